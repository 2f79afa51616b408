"""What each storage facility took and gave, and the charge that this leaves it."""

from mce_pipeline.clearing.arrays import Floats, scatter, sum_by
from mce_pipeline.clearing.engine import Solution
from mce_pipeline.clearing.readout.recorder import PeriodRows
from mce_pipeline.market.calendar import PERIOD_HOURS
from mce_pipeline.market.findings import Finding

_PUBLISHED_MW = 5e-4  # less than this is published as 0


def _charge_and_discharge_mw(solution: Solution) -> tuple[Floats, Floats]:
    model = solution.model
    x = solution.dispatch.x
    period = solution.model.period
    g = period.registry.stores.id
    discharge_mw = sum_by(
        period.energy.blocks.owner, x[model.generation.blocks.column], period.facility_count
    )
    return model.charging.by_facility.at(x)[g], discharge_mw[g]


def end_soc(solution: Solution) -> Floats:
    """Returns D.25.1.14's state of charge, by facility. NaN for one that is not storage."""
    period = solution.model.period
    stores = period.registry.stores
    charge_mw, discharge_mw = _charge_and_discharge_mw(solution)
    stored_mw = charge_mw * stores.charging_efficiency - discharge_mw / stores.discharging_efficiency
    soc = period.start_soc + PERIOD_HOURS * stored_mw / stores.capacity_mwh
    return scatter(soc.round(12), stores.id, period.facility_count)


def read_storage(solution: Solution, rows: PeriodRows) -> None:
    period = solution.model.period
    stores = period.registry.stores
    if not len(stores):
        return
    charge_mw, discharge_mw = _charge_and_discharge_mw(solution)
    rows.add(
        "storage",
        facility=stores.name,
        charge_mw=charge_mw,
        discharge_mw=discharge_mw,
        start_soc=period.start_soc,
        end_soc=end_soc(solution)[stores.id],
    )
    rows.findings += [
        Finding(
            period=period.number,
            severity="warning",
            value=name,
            rule="storage_both_ways",
            facility=name,
            participant=period.registry.facilities.participant[facility],
            message=f"{name} is scheduled to charge {in_mw:.3f} MW and to discharge {out_mw:.3f} MW at once",
        )
        for name, facility, in_mw, out_mw in zip(stores.name, stores.id, charge_mw, discharge_mw, strict=True)
        if min(in_mw, out_mw) >= _PUBLISHED_MW
    ]
