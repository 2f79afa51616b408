"""D.24: every price, from the duals and the schedule."""

import numpy as np

from mce_pipeline.audit.grid import SYSTEM, Array, Sheet, summed, taken, total
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.verdict import NOISE_MW
from mce_pipeline.market.calendar import PERIOD_HOURS


def weighted_mean(price: Array, weight: Array, among: Array | bool = True) -> Array:
    """Returns the weighted mean over the elements, or the plain mean where the weights sum to zero."""
    weightless = abs(total(weight * among)) < NOISE_MW
    weight = np.where(weightless, 1.0, weight) * among
    mean: Array = total(np.where(among, weight * price, 0.0)) / total(weight)
    return mean


class ReferencePrices:
    """The prices that the temporary price cap never touches."""

    def __init__(self, proof: Proof) -> None:
        limits = proof.market.parameters.energy
        s = proof.schedule
        self.deficit_mw = s.node.stated("deficit_mw")
        self.weight_mw = proof.purchases.load_served.value - self.deficit_mw  # D.24.6
        self.energised = proof.market.energised
        self.at_node = np.where(self.energised, s.energy_price, np.nan)
        self.rnsp = np.clip(self.at_node, limits.price_min, limits.price_max)  # D.24.2A
        self.rusep = weighted_mean(self.rnsp, self.weight_mw, self.energised)  # D.24.6A


class Prices(ReferencePrices):
    """The prices that settle. `cap` is the threshold where the cap is in effect, and inf elsewhere."""

    def __init__(self, proof: Proof, cap: Array) -> None:
        super().__init__(proof)
        m = proof.market
        s = proof.schedule
        parameters = proof.market.parameters
        self._proof = proof
        energy = parameters.energy
        regulation = parameters.regulation
        self.scale = np.minimum(cap / energy.price_max, 1.0)
        self.nsp = self._limited(self.at_node, energy.price_min, energy.price_max)  # D.24.2
        self.usep = weighted_mean(self.nsp, self.weight_mw, self.energised)  # D.24.6
        self.at_facility = self._at_facility()
        unlimited = np.where(m.is_load, np.nan, self.at_facility)
        placed = self._limited(unlimited, energy.price_min, energy.price_max)
        generating = m.energy.enters & ~m.is_storage & ~np.isnan(placed)
        pseudo = weighted_mean(placed, s.generation.value, generating)  # D.24.1.3
        self.mep = np.where(m.facility.holds("kind", "pseudo"), pseudo, placed)
        self.reserve = self._limited(  # D.24.3
            s.reserve_class.stated("price"), m.of_classes("price_min"), m.of_classes("price_max")
        )
        self.regulation = self._limited(  # D.24.4
            s.period.stated("regulation_price"), regulation.price_min, regulation.price_max
        )
        self.marginal_effectiveness = self._marginal_effectiveness()
        self.mrp = self.reserve * self.marginal_effectiveness  # D.24.7

    def _limited(self, price: Array, lower: Array | float, upper: Array | float) -> Array:
        """Holds a price within its limits (D.24.5), and under the cap (D.24.5A)."""
        limited: Array = np.maximum(np.minimum(price, upper * self.scale), lower)
        return limited

    def _at_facility(self) -> Array:
        """Returns each facility's raw price (D.24.1.1, D.24.1.2): NaN with no energised unit connected."""
        m = self._proof.market
        places = m.placements
        count = len(m.facilities)
        live = places.connected & taken(m.energised, places.node)
        weight = places.proportion * live
        has_weights = summed(weight, places.facility, count) > 0
        weight = np.where(taken(has_weights, places.facility), weight, live)
        at_unit = taken(self._proof.schedule.energy_price, places.node)
        priced = summed(weight * at_unit, places.facility, count)
        price: Array = priced / summed(weight, places.facility, count)
        return price

    def _marginal_effectiveness(self) -> Array:
        """Returns the effectiveness of each group's last block in use, or else of its first."""
        m = self._proof.market
        in_use = self._proof.schedule.group_block.stated("response_mw") > NOISE_MW
        effectiveness = m.group_block.numbers("effectiveness")
        marginal = np.full((len(m.periods), len(m.groups), len(m.classes)), np.nan)
        for block, group in enumerate(m.group_blocks.within(m.groups)):
            counts = in_use[:, block] | np.isnan(marginal[:, group])
            marginal[:, group] = np.where(counts, effectiveness[:, block], marginal[:, group])
        return marginal

    @property
    def heur(self) -> Array:
        """The hourly energy uplift rebate (D.25.1.13)."""
        s = self._proof.schedule
        m = self._proof.market
        is_paid = m.energy.enters & ~np.isnan(self.mep)
        paid = total(np.where(is_paid, self.mep * s.generation.value * PERIOD_HOURS, 0.0))
        purchase_mw = s.period.stated("total_purchase_mw")
        purchase_mwh = purchase_mw * PERIOD_HOURS
        return np.where(purchase_mw > NOISE_MW, (paid - self.usep * purchase_mwh) / purchase_mwh, np.nan)

    def cusep(self, counterfactual: Proof | None) -> Array:
        """Returns CUSEP (D.24.8, D.24.9, D.24.9A). Without the cap, USEP is RUSEP."""
        cusep = np.full(self.rusep.shape, np.nan)
        if counterfactual is not None:
            other = ReferencePrices(counterfactual)
            voll = self._proof.market.parameters.voll
            at = self._proof.market.periods.positions(counterfactual.market.periods.keys)
            limit = cents(np.array(0.9 * voll))
            at_the_limit = (cents(other.rusep) == limit) & (cents(self.rusep[at]) == limit)
            short = total(other.deficit_mw) > NOISE_MW
            cusep[at] = np.where(at_the_limit & short, voll, other.rusep)
        return cusep

    @property
    def regulatory_load_mwh(self) -> Array:
        m = self._proof.market
        return Sheet(m.inputs["demand"], m.periods, SYSTEM).totals("regulatory_load_mwh")

    def lcp(self, cusep: Array, rusep: Array) -> Array:
        """Returns the load curtailment price (D.24.10) that follows from these two prices."""
        settings = self._proof.market.parameters.load_curtailment
        curtailed_mw = total(self._proof.purchases.curtailed.value)
        purchase_mwh = self._proof.schedule.period.stated("total_purchase_mw") * PERIOD_HOURS
        exposed_mwh = np.maximum(purchase_mwh - self.regulatory_load_mwh, 0)
        saving = np.fmax(cusep - rusep, 0)
        price = saving * settings.share * exposed_mwh / (curtailed_mw * PERIOD_HOURS)
        return np.where(curtailed_mw > NOISE_MW, np.minimum(price, settings.price_max), 0.0)

    def behind_lcp(self, counterfactual: Proof | None, cusep: Array, rusep: Array) -> tuple[Array, Array]:
        """Returns the CUSEP and RUSEP from which LCP is made, given the two as they were published.

        A solution of store format 1 or 2, which has no flag for regulation, took them unrounded.
        """
        if self._proof.schedule.period.frame["regulation_price_unique"].is_null().all():
            return self.cusep(counterfactual), self.rusep
        return cusep, rusep


def cents(price: Array) -> Array:
    """Rounds dollars half up, to whole cents."""
    rounded: Array = np.sign(price) * np.floor((abs(price) + 1e-8) * 100 + 0.5)
    return rounded
