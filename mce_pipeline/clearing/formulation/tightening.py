"""Rows that are in no clause, and cut off no schedule.

A big-M row says little while its switch is a fraction. Each row here is true with the switch at 0 and at 1,
and says more in between, so that few switches are left to branch on. All are lifted before prices are read.
"""

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints, Rows, ranks_within, scatter
from mce_pipeline.clearing.formulation.energy import Generation
from mce_pipeline.clearing.formulation.ramping import RampLimits
from mce_pipeline.clearing.formulation.regulation import Regulation
from mce_pipeline.clearing.formulation.reserve import Reserve
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.preprocessing.submissions import Offers, Stack
from mce_pipeline.clearing.program.builder import Builder
from mce_pipeline.clearing.program.linear import Linear


def tighten(
    builder: Builder,
    period: Period,
    generation: Generation,
    reserve: Reserve,
    regulation: Regulation,
    ramps: RampLimits,
) -> None:
    facilities, cuts = period.registry.facilities, _Cuts(builder, period, generation, ramps)
    committed, low_load, regulating = generation.minimum_stable_load, reserve.low_load, regulation.eligibility

    g = committed.offers.facility
    cuts.blocks_need(
        "commitment", period.energy, generation.blocks, committed.offers, committed.switch, committed.excess
    )
    cuts.floor(
        "minimum stable load",
        committed.offers,
        committed.switch,
        facilities.minimum_stable_load_mw[g],
        committed.deficit,
    )

    cuts.cannot_stop(committed.offers, committed.switch, committed.excess)

    g, no_slack = low_load.generators.facility, Linear.zeros(len(low_load.generators))
    cuts.blocks_need(
        "reserve", period.reserve, reserve.blocks, low_load.offers, low_load.switch_of_offer, None
    )
    cuts.floor("low load", low_load.generators, low_load.switch, facilities.low_load_mw[g], no_slack)

    offers, g = regulating.offers, regulating.offers.facility
    band = regulation.by_facility[g]
    cuts.blocks_need("regulation", period.regulation, regulation.blocks, offers, regulating.switch, None)
    cuts.floor(
        "regulation",
        offers,
        regulating.switch,
        facilities.regulation_min_mw[g],
        regulating.deficit - band,
        offers.total_mw,
    )
    cuts.ceiling(offers, regulating.switch, facilities.regulation_max_mw[g], regulating.excess - band)


class _Cuts:
    def __init__(self, builder: Builder, period: Period, generation: Generation, ramps: RampLimits) -> None:
        self._builder, self._period, self._generation, self._ramps = builder, period, generation, ramps

    def blocks_need(
        self, name: str, stack: Stack, variable: Linear, offers: Offers, switch: Linear, slack: Linear | None
    ) -> None:
        """A switch at 0 allows nothing, block by block."""
        k = np.flatnonzero(np.isin(stack.blocks.owner, offers.id))
        offer = np.searchsorted(offers.id, stack.blocks.owner[k])
        allowed = stack.blocks.quantity_mw[k] * switch[offer]
        self._builder.cut(
            f"{name} by block",
            Rows(stack.blocks.id[k]),
            variable[k] <= (allowed if slack is None else allowed + slack[offer]),
        )

    def floor(
        self,
        name: str,
        offers: Offers,
        switch: Linear,
        floor_mw: Floats,
        relief: Linear,
        band_mw: Floats | float = 0.0,
    ) -> None:
        """On, Generation + relief >= floor. What the cheaper blocks cannot give, the dearer ones must."""
        blocks, g = self._period.energy.blocks, offers.facility
        reach_mw = scatter(floor_mw + band_mw, g, self._period.facility_count)
        k = np.flatnonzero((blocks.rank > 0) & (blocks.below_mw < reach_mw[blocks.owner]))
        i = np.searchsorted(g, blocks.owner[k])
        dearer = self._generation.by_facility[g[i]] - self._blocks_before(k, blocks.rank[k])
        needed = (floor_mw[i] - blocks.below_mw[k]) * switch[i]
        self._builder.cut(f"{name} floor", Rows(blocks.id[k]), dearer + relief[i] >= needed)

        # Off, the ramp still holds Generation up.
        i = np.flatnonzero(self._ramps.end_min_mw[g] < floor_mw + band_mw)
        end_min_mw = self._ramps.end_min_mw[g[i]]
        held = (self._generation.by_facility + self._ramps.excess_down)[g[i]] + relief[i]
        self._builder.cut(
            f"{name} ramp floor", Rows(g[i]), held >= end_min_mw + (floor_mw[i] - end_min_mw) * switch[i]
        )

    def ceiling(self, offers: Offers, switch: Linear, ceiling_mw: Floats, relief: Linear) -> None:
        """On, Generation - relief <= ceiling. Off, the cheaper blocks are still no larger than they are."""
        blocks, g = self._period.energy.blocks, offers.facility
        reach_mw = scatter(ceiling_mw - offers.total_mw, g, self._period.facility_count)
        k = np.flatnonzero((blocks.rank > 0) & (blocks.below_mw > reach_mw[blocks.owner]))
        i = np.searchsorted(g, blocks.owner[k])
        allowed = blocks.below_mw[k] + (ceiling_mw[i] - blocks.below_mw[k]) * switch[i]
        self._builder.cut(
            "ceiling", Rows(blocks.id[k]), self._blocks_before(k, blocks.rank[k]) - relief[i] <= allowed
        )

        i = np.flatnonzero(self._ramps.end_max_mw[g] > ceiling_mw - offers.total_mw)
        end_max_mw = self._ramps.end_max_mw[g[i]]
        held = (self._generation.by_facility - self._ramps.excess_up)[g[i]] - relief[i]
        self._builder.cut(
            "ramp ceiling", Rows(g[i]), held <= end_max_mw + (ceiling_mw[i] - end_max_mw) * switch[i]
        )

    def cannot_stop(self, offers: Offers, selector: Linear, excess: Linear) -> None:
        """A unit that cannot ramp down to 0 MW breaks one rule or the other by being off."""
        i = np.flatnonzero(self._ramps.end_min_mw[offers.facility] > 0)
        g = offers.facility[i]
        breach = self._ramps.excess_down[g] + excess[i]
        self._builder.cut("cannot stop", Rows(g), breach >= self._ramps.end_min_mw[g] * (1.0 - selector[i]))

    def _blocks_before(self, block: Ints, rank: Ints) -> Linear:
        earlier = np.repeat(block - rank, rank) + ranks_within(rank)
        return self._generation.blocks[earlier].sum_by(np.repeat(np.arange(len(block)), rank), len(block))
