"""D.21: every overshoot is declared in its violation group, and is paid for."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from mce_pipeline.audit.clauses.shortfalls import Shortfall
from mce_pipeline.audit.grid import SYSTEM, Array, Axis, Sheet, summed, taken
from mce_pipeline.audit.program import Rows, filled
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.verdict import EXACT, MONEY, MW, NOISE_MW, Ledger
from mce_pipeline.market.parameters import PenaltyBlock


@dataclass(frozen=True)
class Groups:
    """The violation groups of one kind."""

    kind: str
    clause: str
    over: Axis
    blocks: list[PenaltyBlock]
    rows: list[Rows]
    declared: Sheet

    def gathered(self, rows: Rows, values: Array) -> Array:
        """Sums a figure of each row into the group that pays for the row."""
        return summed(values.sum(axis=2, keepdims=True), rows.charges[self.kind], len(self.over))

    @property
    def overshoot_mw(self) -> Array:
        by_clause = [self.gathered(rows, rows.overshoot_mw) for rows in self.rows]
        return sum(by_clause, np.zeros(self.declared.shape))

    def by_block(self, quantity_mw: Array) -> list[tuple[PenaltyBlock, Array]]:
        parts = filled(quantity_mw, [block.max_mw for block in self.blocks])
        return list(zip(self.blocks, parts, strict=True))

    @property
    def penalty(self) -> Array:
        """What each group's declared violation costs (D.21.8)."""
        parts = self.by_block(self.declared.stated("violation_mw"))
        return sum((block.price * part for block, part in parts), np.zeros(self.declared.shape))

    def price_at(self, beyond_mw: float) -> Array:
        """Returns the penalty on the MW this far beyond each group's violation: inf past its last block."""
        ends_mw = np.cumsum([block.max_mw for block in self.blocks])
        prices = np.array([*(block.price for block in self.blocks), np.inf])
        return prices[np.searchsorted(ends_mw, self.overshoot_mw + beyond_mw)]

    def naming(self, clause: str) -> Array:
        """Returns the groups that declare a violation of the clause."""
        named = np.zeros(self.declared.shape, dtype=bool)
        if self.declared.present.any():
            listed = self.declared.texts("clauses")[self.declared.present]
            named[self.declared.present] = [clause in (text or "").split() for text in listed]
        return named


def violation_groups(proof: Proof) -> list[Groups]:
    m = proof.market
    penalties = m.parameters.violations

    def of_kind(kind: str, clause: str, over: Axis, blocks: list[PenaltyBlock]) -> Groups:
        charged = [rows for rows in proof.program.rows if kind in rows.charges]
        declared = Sheet(_declared(proof, kind), m.periods, over, by="element")
        return Groups(kind, clause, over, blocks, charged, declared)

    return [
        of_kind("line", "D.21.2" if m.lines.relaxed else "D.21.1", m.lines.axis, penalties.line),
        of_kind("facility", "D.21.5", m.facilities, penalties.facility),
        of_kind("security", "D.21.6", m.constraints, penalties.security),
    ]


def check_constraints(proof: Proof, groups: list[Groups], ledger: Ledger) -> None:
    """Checks every row and bound. A row may overshoot by what its group declares under its clause."""
    for rows in proof.program.rows:
        residual = rows.overshoot_mw
        paying = [each for each in groups if each.kind in rows.charges]
        for each in paying:
            allowed_mw = each.declared.stated("violation_mw") * each.naming(rows.clause)
            residual = residual - taken(allowed_mw, rows.charges[each.kind])
        ledger.check(rows.clause, rows.name, residual, MW, rows.over, rows.where)
    for column in proof.program.columns:
        value = column.variable.value
        outside_mw = np.maximum(column.lower - value, value - column.upper)
        ledger.check(column.clause, column.name, outside_mw, MW, column.over, column.where | (value != 0))


def check_penalties(proof: Proof, groups: list[Groups], ledger: Ledger) -> None:
    for each in groups:
        declared = each.declared
        name = f"{each.kind} violations"
        violation_mw = declared.stated("violation_mw")
        ledger.rows(name, declared, violation_mw > 0)
        ledger.check(each.clause, name, abs(each.overshoot_mw - violation_mw), MW, each.over)
        beyond_mw = violation_mw - sum(block.max_mw for block in each.blocks)
        ledger.check("D.21.7", f"blocks of {name}", beyond_mw, MW, each.over, declared.present)
        unpaid = abs(declared.stated("penalty") - each.penalty)
        ledger.check("D.21.8", f"penalty of {name}", unpaid, MONEY, each.over, declared.present)
    m = proof.market
    by_class = _declared(proof, "reserve").rename({"element": "reserve_class"})
    reserve = Sheet(by_class, m.periods, SYSTEM, m.classes)
    _check_shortfall("D.21.3", "reserve", proof.reserve_shortfall, reserve, ledger)
    regulation = Sheet(_declared(proof, "regulation"), m.periods, SYSTEM)
    _check_shortfall("D.21.4", "regulation", proof.regulation_shortfall, regulation, ledger)


def _check_shortfall(
    clause: str, service: str, shortfall: Shortfall, declared: Sheet, ledger: Ledger
) -> None:
    short_mw = shortfall.total.value
    name = f"{service} shortfall"
    most_rows = np.where(short_mw > 0, 1, 0)
    ledger.check("tables", f"rows of {name}s", declared.count > most_rows, EXACT)
    ledger.check(clause, name, abs(declared.stated("violation_mw") - short_mw), MW)
    unpaid = abs(declared.stated("penalty") - shortfall.penalty) - 2 * NOISE_MW * np.max(shortfall.prices)
    ledger.check("D.21.8", f"penalty of the {name}", unpaid, MONEY)


def _declared(proof: Proof, kind: str) -> pl.DataFrame:
    return proof.schedule.tables["violations"].filter(pl.col("kind") == kind)
