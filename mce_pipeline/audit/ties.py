"""The choice among equally cheap schedules, as far as one simple move would show it to be wrong.

No energy is burnt that a block at $0 could simply leave unmade. And where one tied block could take over from
another with nothing else changing, they share evenly (D.20A).
"""

import numpy as np

from mce_pipeline.audit.grid import Array, summed, taken, total
from mce_pipeline.audit.islands import Islands
from mce_pipeline.audit.market import Stack
from mce_pipeline.audit.program import Rows
from mce_pipeline.audit.proof import Proof, Worths, worth_in
from mce_pipeline.audit.verdict import EXACT, MW, Ledger

_BINDS_MW = 10 * MW.most
_CLEAR_MW = 100 * MW.most
_SAME_PART = 1e-5
_CEILINGS = ("D.17.2.4", "D.18.1.3", "D.19.1.1")  # a facility that gives way only moves clear of these


def check_ties(proof: Proof, ledger: Ledger) -> None:
    m, s, findings = proof.market, proof.schedule, proof.schedule.tables["findings"]
    # The engine says so where it gave up comparing tied settings of the switches.
    searched = ~np.isin(m.periods.names, findings.filter(rule="ties_not_exhausted")["period"].to_list())
    kinds = (
        ("D.20A.1", "energy", m.energy, s.generation, 1),
        ("D.20A.1", "charging", m.energy, s.generation, -1),  # these tie only with one another
        ("D.20A.2", "reserve", m.reserve, s.raw_reserve, 1),
        ("D.20A.3", "regulation", m.regulation, s.regulation, 1),
    )
    ties = [_tied(stack, sign) & searched[:, None, None] for _, _, stack, _, sign in kinds]
    burning = (s.loss.value - m.lines.loss_mw(s.curve_flow.value) > _CLEAR_MW) & m.lines.physical
    burning &= searched[:, None, None] & (not m.first_readings)
    if not burning.any() and not any(tied.any() for tied in ties):
        return
    draws = np.random.default_rng(0)

    def weight_of(rows: Rows) -> Array:
        binds = rows.slack_mw < _BINDS_MW
        return np.where(binds, draws.uniform(1, 2, binds.shape), 0.0)

    # Under random weights, two blocks are worth the same only if they enter every binding row alike.
    parts, _ = proof.weighed(weight_of)
    if burning.any():
        needless = burning & _could_lose_less(proof, parts)
        ledger.check(
            "D.20A",
            "no loss above the curve that costs nothing to avoid",
            needless,
            EXACT,
            m.lines.axis,
            burning,
        )
    for (clause, kind, stack, quantity, sign), tied in zip(kinds, ties, strict=True):
        blocks, name = proof.blocks[stack.service], f"tied {kind} blocks share evenly"
        ceilings = [part for rows, part in parts[quantity].items() if rows.clause in _CEILINGS]
        held = taken(sum(ceilings, np.zeros(stack.enters.shape)), stack.facility)
        uneven = _uneven(
            stack, tied, sign * blocks.value, (worth_in(parts, blocks) - held).round(9), held != 0
        )
        ledger.check(clause, name, uneven, EXACT, stack.blocks, tied)


def _could_lose_less(proof: Proof, parts: Worths) -> Array:
    """By line: its island has a block at $0 that could come down, and nothing holds the flows as they are."""
    m, s, lines, places = proof.market, proof.schedule, proof.market.lines, proof.market.placements
    held = np.zeros(s.generation.value.shape, dtype=bool)
    for rows, part in parts[s.generation].items():
        if (
            rows is not proof.node_balance
            and rows.defines is not s.generation
            and rows.clause not in _CEILINGS
        ):
            held |= part != 0
    free = (m.energy.price == 0) & (proof.blocks[m.energy.service].value > _CLEAR_MW)
    gives_way = (summed(free, m.energy.facility, len(m.facilities)) > 0) & ~held & ~m.is_storage
    at_node = summed(taken(gives_way, places.facility) & places.connected, places.node, len(m.nodes))
    islands = Islands(lines.live, lines.start, lines.end, len(m.nodes))
    within_reach = taken(islands.totals(at_node * (abs(s.energy_price) < 1e-8)) > 0, lines.start)

    flow_mw = s.curve_flow.value
    at_an_end = np.minimum(flow_mw - s.curve_min_mw, s.curve_max_mw - flow_mw) < _CLEAR_MW
    steep = abs(lines.slope(flow_mw)) > 0.25  # less flow there might not mean less generation
    pinned = total(lines.physical & (at_an_end | steep | (abs(s.flow.value - flow_mw) > MW.most)))
    for clause in ("D.16.2.1", "D.16.2.2", "D.20.1.1"):
        pinned = pinned + total(proof.program[clause].slack_mw < _CLEAR_MW)
    could: Array = within_reach & (pinned == 0)
    return could


def _tied(stack: Stack, sign: int) -> Array:
    tied = sign * stack.size_mw > 0
    cell = np.nonzero(tied)
    tie = _numbered(cell[0], cell[2], stack.price[cell])
    tied[cell] = np.bincount(tie)[tie] > 1
    return tied


def _uneven(stack: Stack, tied: Array, scheduled_mw: Array, signature: Array, at_ceiling: Array) -> Array:
    """The blocks that could lower D.20A.4's penalty by giving way to one that is just like them."""
    uneven, cell = np.zeros(tied.shape, dtype=bool), np.nonzero(tied)
    size_mw, scheduled_mw = abs(stack.size_mw[cell]), scheduled_mw[cell]
    tie = _numbered(cell[0], cell[2], stack.price[cell])
    others = np.bincount(tie)[tie] - 1
    position = 2 * tie + np.clip(scheduled_mw / size_mw, 0, 1)
    ordered, near = np.sort(position), np.maximum(_SAME_PART, MW.most / size_mw).clip(max=0.4)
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
    """One number for each distinct combination."""
    order = np.lexsort(keys)
    new = np.zeros(len(order), dtype=bool)
    for key in keys:
        new[1:] |= key[order][1:] != key[order][:-1]
    number = np.empty(len(order), np.int64)
    number[order] = np.cumsum(new)
    return number
