"""Rows that are in no clause, and cut off no schedule.

A big-M row says little while its switch is a fraction. Each row here is true with the switch at 0 and at 1,
and says more in between, so that few switches are left to branch on. All are lifted before prices are read.
"""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Ints, Rows, ranks_within, scatter
from mce_pipeline.clearing.formulation.energy import Generation, Switched
from mce_pipeline.clearing.formulation.ramping import RampLimits
from mce_pipeline.clearing.formulation.regulation import Regulation
from mce_pipeline.clearing.formulation.reserve import Reserve
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.preprocessing.submissions import Stack
from mce_pipeline.clearing.program.builder import Builder
from mce_pipeline.clearing.program.linear import Linear


@dataclass(frozen=True)
class _Limit:
    """By facility: while `on`, Generation keeps to one side of `mw` (NaN: none), but for `relief`."""

    name: str
    mw: Floats
    on: Linear
    relief: Linear  # the limit's slack, less any regulation that must fit inside it
    band_mw: Floats | float = 0.0  # the most that this regulation can be


def tighten(
    builder: Builder,
    period: Period,
    generation: Generation,
    reserve: Reserve,
    regulation: Regulation,
    ramps: RampLimits,
) -> None:
    facilities = period.registry.facilities
    count = period.facility_count
    stable = generation.minimum_stable_load
    low_load = reserve.low_load
    regulating = regulation.eligibility
    always = Linear.zeros(count) + 1.0
    nothing = Linear.zeros(count)

    def where(g: Ints, mw: Floats) -> Floats:
        return scatter(mw[g], g, count)

    g = stable.offers.facility
    on = stable.switch.sum_by(g, count)
    excess = stable.excess.sum_by(g, count)
    deficit = stable.deficit.sum_by(g, count)
    committed = _Limit("MSL", where(g, facilities.minimum_stable_load_mw), on, deficit)
    _blocks_need(builder, "energy", period.energy, generation.blocks, g, stable.switch, excess[g])
    _cannot_stop(builder, stable, ramps)

    g = low_load.generators.facility
    r = low_load.offers.id
    loaded = _Limit("LowLoad", where(g, facilities.low_load_mw), low_load.switch.sum_by(g, count), nothing)
    _blocks_need(
        builder, "reserve", period.reserve, reserve.blocks, r, low_load.switch_of_offer, Linear.zeros(len(r))
    )

    g = regulating.offers.facility
    on = regulating.switch.sum_by(g, count)
    band_mw = scatter(regulating.offers.total_mw, g, count)
    below = regulating.deficit.sum_by(g, count) - regulation.by_facility
    above = regulating.excess.sum_by(g, count) - regulation.by_facility
    over_min = _Limit("RegulationMin", where(g, facilities.regulation_min_mw), on, below, band_mw)
    under_max = _Limit("RegulationMax", where(g, facilities.regulation_max_mw), on, above, band_mw)
    no_slack = Linear.zeros(len(g))
    _blocks_need(builder, "regulation", period.regulation, regulation.blocks, g, regulating.switch, no_slack)

    floors = [_Limit("EndMin", ramps.end_min_mw, always, ramps.excess_down), committed, loaded, over_min]
    for number, floor in enumerate(floors[1:], start=1):
        _floor_by_block(builder, period, generation, floor)
        for beneath in floors[:number]:
            _floor_on_floor(builder, generation.by_facility, floor, beneath)
    _ceiling(builder, period, generation, under_max, ramps)


def _blocks_need(
    builder: Builder, name: str, stack: Stack, variable: Linear, owners: Ints, switch: Linear, slack: Linear
) -> None:
    """A switch at 0 allows nothing, block by block."""
    k = np.flatnonzero(np.isin(stack.blocks.owner, owners))
    i = np.searchsorted(owners, stack.blocks.owner[k])
    allowed = stack.blocks.quantity_mw[k] * switch[i] + slack[i]
    builder.cut(f"{name} by block", Rows(stack.blocks.id[k]), variable[k] <= allowed)


def _cannot_stop(builder: Builder, stable: Switched, ramps: RampLimits) -> None:
    """A unit that cannot ramp down to 0 MW breaks one rule or the other by being off."""
    i = np.flatnonzero(ramps.end_min_mw[stable.offers.facility] > 0)
    g = stable.offers.facility[i]
    breach = ramps.excess_down[g] + stable.excess[i]
    builder.cut("cannot stop", Rows(g), breach >= ramps.end_min_mw[g] * (1.0 - stable.switch[i]))


def _floor_by_block(builder: Builder, period: Period, generation: Generation, floor: _Limit) -> None:
    """What the cheaper blocks cannot give towards a floor, the dearer ones must."""
    blocks = period.energy.blocks
    k = np.flatnonzero((blocks.rank > 0) & (blocks.below_mw < (floor.mw + floor.band_mw)[blocks.owner]))
    g = blocks.owner[k]
    dearer = (generation.by_facility + floor.relief)[g] - _blocks_before(generation, k, blocks.rank[k])
    needed = (floor.mw[g] - blocks.below_mw[k]) * floor.on[g]
    builder.cut(f"{floor.name} by block", Rows(blocks.id[k]), dearer >= needed)


def _floor_on_floor(builder: Builder, generation: Linear, floor: _Limit, beneath: _Limit) -> None:
    """With the upper floor off the lower still holds, so the upper adds only the step between them."""
    g = np.flatnonzero(beneath.mw < floor.mw + floor.band_mw)
    held = generation + floor.relief + beneath.relief
    needed = beneath.mw * beneath.on + (floor.mw - beneath.mw) * floor.on
    builder.cut(f"{floor.name} on {beneath.name}", Rows(g), (needed - held)[g] <= 0)


def _ceiling(
    builder: Builder, period: Period, generation: Generation, ceiling: _Limit, ramps: RampLimits
) -> None:
    """With the ceiling off, the cheaper blocks still have their sizes and the ramp still holds."""
    blocks = period.energy.blocks
    reach_mw = ceiling.mw - ceiling.band_mw
    k = np.flatnonzero((blocks.rank > 0) & (blocks.below_mw > reach_mw[blocks.owner]))
    g = blocks.owner[k]
    cheaper = _blocks_before(generation, k, blocks.rank[k]) - ceiling.relief[g]
    allowed = blocks.below_mw[k] + (ceiling.mw[g] - blocks.below_mw[k]) * ceiling.on[g]
    builder.cut(f"{ceiling.name} by block", Rows(blocks.id[k]), cheaper <= allowed)

    g = np.flatnonzero(ramps.end_max_mw > reach_mw)
    held = generation.by_facility - ramps.excess_up - ceiling.relief
    allowed = ramps.end_max_mw + (ceiling.mw - ramps.end_max_mw) * ceiling.on
    builder.cut(f"{ceiling.name} under EndMax", Rows(g), (held - allowed)[g] <= 0)


def _blocks_before(generation: Generation, block: Ints, rank: Ints) -> Linear:
    """Returns, for each block, the sum of those before it in its offer."""
    earlier = np.repeat(block - rank, rank) + ranks_within(rank)
    return generation.blocks[earlier].sum_by(np.repeat(np.arange(len(block)), rank), len(block))
