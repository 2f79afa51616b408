"""Which offers and bids enter a period's program. Each one that is set aside gets a finding."""

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, flags_at, scatter
from mce_pipeline.clearing.preprocessing.registry import Facilities
from mce_pipeline.clearing.preprocessing.submissions import Offers, Stack
from mce_pipeline.clearing.tolerances import TOLERANCE_MW
from mce_pipeline.market.findings import Finding


class Eligibility:
    def __init__(self, period: int, facilities: Facilities, in_service: Flags, start_mw: Floats) -> None:
        self.findings: list[Finding] = []
        self._period = period
        self._facilities = facilities
        self._in_service = in_service
        self._start_mw = start_mw

    def energy(self, stack: Stack, what: str) -> Stack:
        stack = self._of_facilities_in_service(stack, what)
        offers = stack.offers
        has_rates = np.isfinite(offers.ramp_up_mw) | np.isfinite(offers.ramp_down_mw)
        unknown = np.isnan(self._start_mw[offers.facility]) & ~self._facilities.is_intertie[offers.facility]
        message = "has no start, from initial_conditions or from the period before"
        self._warn(offers[has_rates & unknown], "no_start", message, "no ramping limits (D.19)")
        return stack

    def reserve(self, stack: Stack, energy: Stack) -> Stack:
        stack = self._of_facilities_in_service(stack, "reserve offer")
        able = flags_at(energy.offers.facility, len(self._facilities)) | self._facilities.is_load
        return self._keep(stack, able, "reserve offer", "no_energy_offer", "has no energy offer")

    def regulation(self, stack: Stack, energy: Stack) -> Stack:
        what = "regulation offer"
        facilities = self._facilities
        stack = self._of_facilities_in_service(stack, what)
        offered_mw = scatter(energy.offers.total_mw, energy.offers.facility, len(facilities))
        stack = self._keep(stack, ~np.isnan(offered_mw), what, "no_energy_offer", "has no energy offer")
        # Storage is held within its range instead (D.18.1.6, D.18.1.7).
        reaches = (offered_mw > facilities.regulation_min_mw + TOLERANCE_MW) | facilities.is_storage
        why = "offers no more energy than its RegulationMin"
        stack = self._keep(stack, reaches, what, "energy_offer_below_regulation_min", why)
        below = self._start_mw < facilities.regulation_min_mw - TOLERANCE_MW
        above = self._start_mw > facilities.regulation_max_mw + TOLERANCE_MW
        why = "starts outside RegulationMin to RegulationMax"
        within = ~(below | above) | facilities.is_storage
        return self._keep(stack, within, what, "start_outside_regulation_range", why)

    def _of_facilities_in_service(self, stack: Stack, what: str) -> Stack:
        return self._keep(stack, self._in_service, what, "out_of_service", "is out of service")

    def _keep(self, stack: Stack, able: Flags, what: str, rule: str, why: str) -> Stack:
        kept = able[stack.offers.facility]
        self._warn(stack.offers[~kept], rule, f"{why}, so its {what} is set aside", f"no {what}")
        return stack.only(kept)

    def _warn(self, offers: Offers, rule: str, message: str, used_instead: str) -> None:
        for i, name in enumerate(offers.name):
            row = offers.row[i]
            finding = Finding(
                period=self._period,
                severity="warning",
                file=offers.file[i],
                sheet=offers.sheet[i],
                row=None if np.isnan(row) else int(row),
                column="facility",
                value=name,
                rule=rule,
                facility=name,
                participant=self._facilities.participant[offers.facility[i]],
                used_instead=used_instead,
                message=f"{name} {message}",
            )
            self.findings.append(finding)
