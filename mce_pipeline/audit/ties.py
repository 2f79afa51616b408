"""The choice among equally cheap schedules, as far as one simple move would show it to be wrong.

No energy is burnt that a block at $0 could simply leave unmade. And where one tied block could take over from
another with nothing else changing, they share evenly (D.20A).
"""

from typing import NamedTuple

import numpy as np

from mce_pipeline.audit.expression import Variable
from mce_pipeline.audit.grid import Array, summed, taken
from mce_pipeline.audit.islands import Islands
from mce_pipeline.audit.market import Stack
from mce_pipeline.audit.program import Rows
from mce_pipeline.audit.proof import Proof, Worths, worth_in
from mce_pipeline.audit.verdict import EXACT, MW, Ledger

_BINDS_MW = 10 * MW.most
_CLEAR_MW = 100 * MW.most
_SAME_PART = 1e-5
_CEILINGS = ("D.17.2.4", "D.18.1.3", "D.19.1.1")  # a facility that gives way only moves clear of these


class _Kind(NamedTuple):
    """Blocks that can tie with one another."""

    clause: str
    name: str
    stack: Stack
    quantity: Variable
    sign: int  # of the blocks' sizes


def check_ties(proof: Proof, ledger: Ledger) -> None:
    m = proof.market
    s = proof.schedule
    # The engine says so where it gave up comparing tied settings of the switches.
    given_up = s.tables["findings"].filter(rule="ties_not_exhausted")["period"].to_list()
    searched = ~np.isin(m.periods.names, given_up)[:, None, None]
    kinds = (
        _Kind("D.20A.1", "energy", m.energy, s.generation, 1),
        _Kind("D.20A.1", "charging", m.energy, s.generation, -1),
        _Kind("D.20A.2", "reserve", m.reserve, s.raw_reserve, 1),
        _Kind("D.20A.3", "regulation", m.regulation, s.regulation, 1),
    )
    ties = [_tied(kind.stack, kind.sign) & searched for kind in kinds]
    above_curve_mw = s.loss.value - m.lines.loss_mw(s.curve_flow.value)
    burning = (above_curve_mw > _CLEAR_MW) & m.lines.physical
    burning &= searched & (not m.first_readings)
    if not burning.any() and not any(tied.any() for tied in ties):
        return

    parts = _worths_at_random_weights(proof)
    if burning.any():
        needless = burning & _could_lose_less(proof, parts)
        name = "no loss above the curve that costs nothing to avoid"
        ledger.check("D.20A", name, needless, EXACT, m.lines.axis, burning)
    for kind, tied in zip(kinds, ties, strict=True):
        _check_shares(proof, parts, kind, tied, ledger)


def _worths_at_random_weights(proof: Proof) -> Worths:
    """Weighs the binding rows at random. Two blocks are then worth the same only if they enter all alike."""
    draws = np.random.default_rng(0)

    def weight_of(rows: Rows) -> Array:
        binds = rows.slack_mw < _BINDS_MW
        return np.where(binds, draws.uniform(1, 2, binds.shape), 0.0)

    parts, _ = proof.weighed(weight_of)
    return parts


def _check_shares(proof: Proof, parts: Worths, kind: _Kind, tied: Array, ledger: Ledger) -> None:
    stack = kind.stack
    blocks = proof.blocks[stack.service]
    ceilings = [part for rows, part in parts[kind.quantity].items() if rows.clause in _CEILINGS]
    held = taken(sum(ceilings, np.zeros(stack.enters.shape)), stack.facility)
    signature = (worth_in(parts, blocks) - held).round(9)
    uneven = _uneven(stack, tied, kind.sign * blocks.value, signature, at_ceiling=held != 0)
    ledger.check(kind.clause, f"tied {kind.name} blocks share evenly", uneven, EXACT, stack.blocks, tied)


def _could_lose_less(proof: Proof, parts: Worths) -> Array:
    """Returns the lines whose island has a $0 block that could come down, with nothing to hold the flows."""
    m = proof.market
    s = proof.schedule
    lines = proof.market.lines
    places = proof.market.placements
    held = np.zeros(s.generation.value.shape, dtype=bool)
    for rows, part in parts[s.generation].items():
        only_balances = rows is proof.node_balance or rows.defines is s.generation
        if not only_balances and rows.clause not in _CEILINGS:
            held |= part != 0
    free = (m.energy.price == 0) & (proof.blocks[m.energy.service].value > _CLEAR_MW)
    gives_way = (summed(free, m.energy.facility, len(m.facilities)) > 0) & ~held & ~m.is_storage
    at_node = summed(taken(gives_way, places.facility) & places.connected, places.node, len(m.nodes))
    islands = Islands(lines.live, lines.start, lines.end, len(m.nodes))
    at_free_node = np.where(abs(s.energy_price) < 1e-8, at_node, 0.0)
    within_reach = taken(islands.totals(at_free_node) > 0, lines.start)
    could: Array = within_reach & ~_flows_are_pinned(proof)
    return could


def _flows_are_pinned(proof: Proof) -> Array:
    """Returns the periods in which some limit may hold the flows as they are."""
    s = proof.schedule
    lines = proof.market.lines
    flow_mw = s.curve_flow.value
    at_an_end = np.minimum(flow_mw - s.curve_min_mw, s.curve_max_mw - flow_mw) < _CLEAR_MW
    steep = abs(lines.slope(flow_mw)) > 0.25  # less flow there might not mean less generation
    off_curve = abs(s.flow.value - flow_mw) > MW.most
    pinned: Array = (lines.physical & (at_an_end | steep | off_curve)).any(axis=1, keepdims=True)
    for clause in ("D.16.2.1", "D.16.2.2", "D.20.1.1"):
        binds = proof.program[clause].slack_mw < _CLEAR_MW
        pinned = pinned | binds.any(axis=1, keepdims=True)
    return pinned


def _tied(stack: Stack, sign: int) -> Array:
    """Returns the blocks of this sign that have the price of another."""
    tied = sign * stack.size_mw > 0
    tie = _tie_numbers(stack, tied)
    tied[np.nonzero(tied)] = np.bincount(tie)[tie] > 1
    return tied


def _tie_numbers(stack: Stack, among: Array) -> Array:
    """Gives one number to the blocks of one period, class and price."""
    period, _, reserve_class = np.nonzero(among)
    return _numbered(period, reserve_class, stack.price[among])


def _uneven(stack: Stack, tied: Array, scheduled_mw: Array, signature: Array, at_ceiling: Array) -> Array:
    """Returns the blocks that could lower D.20A.4's penalty by giving way to one that is just like them."""
    uneven = np.zeros(tied.shape, dtype=bool)
    cell = np.nonzero(tied)
    size_mw = abs(stack.size_mw[cell])
    scheduled_mw = scheduled_mw[cell]
    tie = _tie_numbers(stack, tied)
    others = np.bincount(tie)[tie] - 1
    # On one scale, each tie's blocks lie apart from the others', in order of the part scheduled.
    position = 2 * tie + np.clip(scheduled_mw / size_mw, 0, 1)
    ordered = np.sort(position)
    near = np.maximum(_SAME_PART, MW.most / size_mw).clip(max=0.4)
    below = np.searchsorted(ordered, position - near) - np.searchsorted(ordered, 2 * tie - 0.5)
    above = np.searchsorted(ordered, 2 * tie + 1.5) - np.searchsorted(ordered, position + near)
    # What one MW less, or more, of each block adds to the penalty.
    less = np.where(scheduled_mw > _BINDS_MW, (others - 2 * below) / size_mw, np.inf)
    has_room = (size_mw - scheduled_mw > _BINDS_MW) & ~at_ceiling[cell]
    more = np.where(has_room, (others - 2 * above) / size_mw, np.inf)
    alike = _numbered(tie, signature[cell])
    best_taker = np.full(len(alike), np.inf)
    np.minimum.at(best_taker, alike, more)
    uneven[cell] = less + best_taker[alike] < -1e-4 / size_mw
    return uneven


def _numbered(*keys: Array) -> Array:
    """Gives one number to each distinct combination of the keys."""
    order = np.lexsort(keys)
    new = np.zeros(len(order), dtype=bool)
    for key in keys:
        new[1:] |= key[order][1:] != key[order][:-1]
    number = np.empty(len(order), np.int64)
    number[order] = np.cumsum(new)
    return number
