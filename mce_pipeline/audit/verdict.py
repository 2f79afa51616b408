"""What an audit found: the worst residual of each check."""

import re
from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from mce_pipeline.audit.grid import SYSTEM, Array, Axis, Sheet
from mce_pipeline.market.inputs import Tables

CLAUSE_SCHEMA = pl.Schema(
    {
        "clause": pl.String,
        "check": pl.String,
        "solution": pl.String,  # schedule, counterfactual or published
        "checked": pl.Int64,
        "breaches": pl.Int64,
        "worst": pl.Float64,  # inf where a figure is missing
        "tolerance": pl.Float64,
        "unit": pl.String,
        "period": pl.Int64,  # where the worst is; empty where it is 0
        "element": pl.String,
    }
)


@dataclass(frozen=True)
class Tolerance:
    most: float
    unit: str


MW = Tolerance(1e-4, "MW")  # a tenth of the last published digit
PRICE = Tolerance(1e-3, "$/MWh")  # likewise
MONEY = Tolerance(0.01, "$/h")
EXACT = Tolerance(0.0, "")  # the residual is 1 for a fault
NOISE_MW = 1e-6  # a quantity under this is zero, wherever a rule asks whether one is above zero


@dataclass(frozen=True)
class Verdict:
    clauses: pl.DataFrame
    notes: list[str]  # reported, but no breach

    @classmethod
    def of(cls, entries: list[dict[str, Any]], notes: list[str]) -> "Verdict":
        ordered = sorted(entries, key=lambda entry: _rules_order(entry["clause"]))
        return cls(pl.DataFrame(ordered, schema=CLAUSE_SCHEMA), notes)

    @classmethod
    def from_tables(cls, tables: Tables) -> "Verdict":
        return cls(tables["clauses"], tables["notes"]["note"].to_list())

    def tables(self) -> Tables:
        return {"clauses": self.clauses, "notes": pl.DataFrame({"note": self.notes}, {"note": pl.String})}

    @property
    def breached(self) -> pl.DataFrame:
        return self.clauses.filter(pl.col("breaches") > 0)

    @property
    def passed(self) -> bool:
        return self.breached.is_empty()

    def by_clause(self) -> pl.DataFrame:
        """Returns a row for each clause: its counts summed, and its check that comes nearest to a breach."""
        nearest = (pl.col("worst") / pl.col("tolerance")).fill_nan(0.0).arg_max()
        return self.clauses.group_by("clause", maintain_order=True).agg(
            pl.col("check", "solution").get(nearest),
            pl.col("checked", "breaches").sum(),
            pl.col("worst", "tolerance", "unit", "period", "element").get(nearest),
        )

    def summary(self, most: int = 5) -> str:
        if self.passed:
            checked = self.clauses["checked"].sum()
            clauses = self.clauses["clause"].n_unique()
            return f"The audit passed: {checked:,} checks under {clauses} headings, and no breach."
        rows = self.breached.rows(named=True)
        breaches = [_describe_breach(row) for row in rows[:most]]
        if len(rows) > most:
            breaches.append(f"and {len(rows) - most} more")
        return f"The audit failed: {'; '.join(breaches)}."


def place_of(row: dict[str, Any]) -> str:
    """Says where a check's worst residual is."""
    parts = []
    if row["solution"] == "counterfactual":
        parts.append("counterfactual")
    if row["period"]:
        parts.append(f"period {row['period']}")
    if row["element"]:
        parts.append(row["element"])
    return ", ".join(parts)


def residual_of(row: dict[str, Any]) -> str:
    if not row["unit"]:
        return "wrong" if row["worst"] else "0"
    return f"{row['worst']:.4g} {row['unit']}" if np.isfinite(row["worst"]) else "missing"


def _describe_breach(row: dict[str, Any]) -> str:
    residual = residual_of(row)
    fault = f"is out by {residual}" if residual[0].isdigit() else f"is {residual}"
    words = f"{row['clause']} ({row['check']}) {fault}"
    place = place_of(row)
    return f"{words} at {place}" if place else words


def _rules_order(clause: str) -> list[tuple[int, str]]:
    """Sorts clauses by their numbers, and the headings that have none after them."""
    numbers = re.findall(r"(\d+)([A-Z]?)", clause)
    return [(int(number), letter) for number, letter in numbers] or [(99, clause)]


class Ledger:
    """Gathers the checks of one solution, or of the published tables."""

    def __init__(self, solution: str, periods: Axis, classes: Axis) -> None:
        self.entries: list[dict[str, Any]] = []
        self._solution = solution
        self._periods = periods
        self._classes = classes

    def check(
        self,
        clause: str,
        check: str,
        residual: Array,
        tolerance: Tolerance,
        over: Axis = SYSTEM,
        where: Array | bool = True,
    ) -> None:
        """Records a check. A residual above the tolerance is a breach, and so is one that is no number."""
        residual = np.maximum(residual, 0.0)
        if where is not True:
            residual = np.where(where, residual, 0.0)
        checked = int(np.count_nonzero(where)) * residual.size // max(np.size(where), 1)
        if not checked:
            return
        cell = residual.argmax()  # the first NaN, if there is one
        worst = np.inf if np.isnan(residual.flat[cell]) else float(residual.flat[cell])
        breaches = 0 if worst <= tolerance.most else int((~(residual <= tolerance.most)).sum())
        entry = self._add(clause, check, checked, breaches, worst, tolerance)
        if worst:
            period, member, c = np.unravel_index(cell, residual.shape)
            reserve_class = self._classes.label(c) if residual.shape[2] > 1 else ""
            element = f"{over.label(member)} {reserve_class}".strip()
            entry["period"] = self._periods.keys[period][0]
            entry["element"] = element or None

    def rows(self, table: str, sheet: Sheet, expected: Array | bool = True) -> None:
        """Checks that the table has one row for each key that is expected, and no other."""
        wrong = sheet.count != expected
        self.check("tables", f"rows of {table}", wrong, EXACT, sheet.over, wrong | expected)
        if sheet.strays:
            self.count("tables", f"rows of {table} that belong to nothing", sheet.strays, sheet.strays)

    def count(self, clause: str, check: str, checked: int, faults: int, element: str | None = None) -> None:
        """Records a check that belongs to no period."""
        worst = 1.0 if faults > 0 else 0.0
        entry = self._add(clause, check, checked, faults, worst, EXACT)
        entry["element"] = element

    def _add(
        self, clause: str, check: str, checked: int, breaches: int, worst: float, tolerance: Tolerance
    ) -> dict[str, Any]:
        entry = {
            "clause": clause,
            "check": check,
            "solution": self._solution,
            "checked": checked,
            "breaches": breaches,
            "worst": worst,
            "tolerance": tolerance.most,
            "unit": tolerance.unit,
            "period": None,
            "element": None,
        }
        self.entries.append(entry)
        return entry
