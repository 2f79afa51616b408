"""D.12B: the state of charge with which each storage facility starts a period."""

import numpy as np

from mce_pipeline.clearing.arrays import Floats
from mce_pipeline.clearing.preprocessing.registry import Registry
from mce_pipeline.market.findings import Finding


def start_soc(period: int, registry: Registry, known_soc: Floats) -> tuple[Floats, list[Finding]]:
    """Each storage facility's start, and a finding for each that has none.

    `known_soc` is by facility, and NaN where nothing gives it.
    """
    stores = registry.stores
    soc = known_soc[stores.id]
    unknown = np.isnan(soc)
    findings = [
        Finding(
            period=period,
            severity="warning",
            value=name,
            rule="no_start_soc",
            facility=name,
            participant=registry.facilities.participant[facility],
            used_instead=f"its min_soc of {min_soc:g} (D.12B)",
            message=f"{name} has no state of charge, from initial_conditions or from the period before",
        )
        for name, facility, min_soc in zip(
            stores.name[unknown], stores.id[unknown], stores.min_soc[unknown], strict=True
        )
    ]
    soc = np.where(unknown, stores.min_soc, soc)
    return soc.clip(stores.min_soc, stores.max_soc), findings
