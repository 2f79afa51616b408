"""D.24: every price, from the duals and the schedule."""

import numpy as np

from mce_pipeline.audit.grid import SYSTEM, Array, Sheet, summed, taken, total
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.verdict import NOISE_MW
from mce_pipeline.market.calendar import PERIOD_HOURS


def weighted_mean(price: Array, weight: Array, among: Array | bool = True) -> Array:
    """Where the weights sum to zero, the plain mean."""
    weight = np.where(abs(total(weight * among)) < NOISE_MW, 1.0, weight) * among
    mean: Array = total(np.where(among, weight * price, 0.0)) / total(weight)
    return mean


class ReferencePrices:
    """The prices that the temporary price cap never touches."""

    def __init__(self, proof: Proof) -> None:
        limits, s = proof.market.parameters.energy, proof.schedule
        self.deficit_mw = s.node.stated("deficit_mw")
        self.weight_mw = proof.purchases.load_served.value - self.deficit_mw  # D.24.6
        self.energised = proof.market.energised
        self.at_node = np.where(self.energised, s.energy_price, np.nan)
        self.rnsp = np.clip(self.at_node, limits.price_min, limits.price_max)  # D.24.2A
        self.rusep = weighted_mean(self.rnsp, self.weight_mw, self.energised)  # D.24.6A


class Prices(ReferencePrices):
    """`cap` is the threshold in the periods where the cap is in effect, and inf in the others."""

    def __init__(self, proof: Proof, cap: Array) -> None:
        super().__init__(proof)
        m, s, parameters = proof.market, proof.schedule, proof.market.parameters
        self._proof, energy, regulation = proof, parameters.energy, parameters.regulation
        self.scale = np.minimum(cap / energy.price_max, 1.0)
        self.nsp = self._limited(self.at_node, energy.price_min, energy.price_max)  # D.24.2
        self.usep = weighted_mean(self.nsp, self.weight_mw, self.energised)  # D.24.6
        self.at_facility = self._at_facility()
        placed = self._limited(
            np.where(m.is_load, np.nan, self.at_facility), energy.price_min, energy.price_max
        )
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
        """D.24.5 and D.24.5A."""
        limited: Array = np.maximum(np.minimum(price, upper * self.scale), lower)
        return limited

    def _at_facility(self) -> Array:
        """D.24.1.1 and D.24.1.2. The raw price, which is empty with no energised unit connected."""
        m = self._proof.market
        places, count = m.placements, len(m.facilities)
        live = places.connected & taken(m.energised, places.node)
        weight = places.proportion * live
        weight = np.where(taken(summed(weight, places.facility, count), places.facility) > 0, weight, live)
        priced = summed(
            weight * taken(self._proof.schedule.energy_price, places.node), places.facility, count
        )
        price: Array = priced / summed(weight, places.facility, count)
        return price

    def _marginal_effectiveness(self) -> Array:
        """That of each group's last block in use, or else of its first."""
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
        """D.25.1.13."""
        s, m = self._proof.schedule, self._proof.market
        paid = total(
            np.where(m.energy.enters & ~np.isnan(self.mep), self.mep * s.generation.value * PERIOD_HOURS, 0.0)
        )
        purchase_mw = s.period.stated("total_purchase_mw")
        purchase_mwh = purchase_mw * PERIOD_HOURS
        return np.where(purchase_mw > NOISE_MW, (paid - self.usep * purchase_mwh) / purchase_mwh, np.nan)

    def cusep(self, counterfactual: Proof | None) -> Array:
        """D.24.8, D.24.9 and D.24.9A. Without the cap, USEP is RUSEP."""
        cusep = np.full(self.rusep.shape, np.nan)
        if counterfactual is not None:
            other, voll = ReferencePrices(counterfactual), self._proof.market.parameters.voll
            at = self._proof.market.periods.positions(counterfactual.market.periods.keys)
            limit = cents(np.array(0.9 * voll))
            at_the_limit = (cents(other.rusep) == limit) & (cents(self.rusep[at]) == limit)
            cusep[at] = np.where(at_the_limit & (total(other.deficit_mw) > NOISE_MW), voll, other.rusep)
        return cusep

    @property
    def regulatory_load_mwh(self) -> Array:
        m = self._proof.market
        return Sheet(m.inputs["demand"], m.periods, SYSTEM).totals("regulatory_load_mwh")

    def lcp(self, cusep: Array) -> Array:
        """D.24.10."""
        settings, s = self._proof.market.parameters.load_curtailment, self._proof.schedule
        curtailed_mw = total(self._proof.purchases.curtailed.value)
        exposed_mwh = np.maximum(
            s.period.stated("total_purchase_mw") * PERIOD_HOURS - self.regulatory_load_mwh, 0
        )
        price = np.fmax(cusep - self.rusep, 0) * settings.share * exposed_mwh / (curtailed_mw * PERIOD_HOURS)
        return np.where(curtailed_mw > NOISE_MW, np.minimum(price, settings.price_max), 0.0)


def cents(price: Array) -> Array:
    rounded: Array = np.sign(price) * np.floor((abs(price) + 1e-8) * 100 + 0.5)
    return rounded
