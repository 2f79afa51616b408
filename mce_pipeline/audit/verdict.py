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
        """One row for each clause: its counts summed, and its check that comes nearest to a breach."""
        nearness = (pl.col("worst") / pl.col("tolerance")).fill_nan(0.0)
        return self.clauses.group_by("clause", maintain_order=True).agg(
            pl.col(name).sum() if name in ("checked", "breaches") else pl.col(name).get(nearness.arg_max())
            for name in CLAUSE_SCHEMA.names()[1:]
        )

    def summary(self, most: int = 5) -> str:
        if self.passed:
            checked, clauses = self.clauses["checked"].sum(), self.clauses["clause"].n_unique()
            return f"The audit passed: {checked:,} checks under {clauses} headings, and no breach."
        rows = self.breached.rows(named=True)
        more = [f"and {len(rows) - most} more"] if len(rows) > most else []
        return f"The audit failed: {'; '.join([*map(_in_words, rows[:most]), *more])}."


def place_of(row: dict[str, Any]) -> str:
    solution = "counterfactual" if row["solution"] == "counterfactual" else None
    parts = (solution, row["period"] and f"period {row['period']}", row["element"])
    return ", ".join(filter(None, parts))


def residual_of(row: dict[str, Any]) -> str:
    if not row["unit"]:
        return "wrong" if row["worst"] else "0"
    return f"{row['worst']:.4g} {row['unit']}" if np.isfinite(row["worst"]) else "missing"


def _in_words(row: dict[str, Any]) -> str:
    residual, place = residual_of(row), place_of(row)
    fault = f"is out by {residual}" if residual[0].isdigit() else f"is {residual}"
    return f"{row['clause']} ({row['check']}) {fault}{f' at {place}' if place else ''}"


def _rules_order(clause: str) -> list[tuple[int, str]]:
    numbers = re.findall(r"(\d+)([A-Z]?)", clause)
    return [(int(number), letter) for number, letter in numbers] or [(99, clause)]


class Ledger:
    """Gathers the checks of one solution, or of the published tables."""

    def __init__(self, solution: str, periods: Axis, classes: Axis) -> None:
        self.entries: list[dict[str, Any]] = []
        self._solution, self._periods, self._classes = solution, periods, classes

    def check(
        self,
        clause: str,
        check: str,
        residual: Array,
        tolerance: Tolerance,
        over: Axis = SYSTEM,
        where: Array | bool = True,
    ) -> None:
        """A residual above the tolerance is a breach, and so is one that is no number."""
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
            p, e, c = np.unravel_index(cell, residual.shape)
            reserve_class = self._classes.label(c) if residual.shape[2] > 1 else ""
            element = f"{over.label(e)} {reserve_class}".strip()
            entry |= {"period": self._periods.keys[p][0], "element": element or None}

    def rows(self, table: str, sheet: Sheet, expected: Array | bool = True) -> None:
        """The table has one row for each key that is expected, and no other."""
        wrong = sheet.count != expected
        self.check("tables", f"rows of {table}", wrong, EXACT, sheet.over, wrong | expected)
        if sheet.strays:
            self.count("tables", f"rows of {table} that belong to nothing", sheet.strays, sheet.strays)

    def count(self, clause: str, check: str, checked: int, faults: int, element: str | None = None) -> None:
        """A check that belongs to no period."""
        self._add(clause, check, checked, faults, float(faults > 0), EXACT)["element"] = element

    def _add(
        self, clause: str, check: str, checked: int, breaches: int, worst: float, tolerance: Tolerance
    ) -> dict[str, Any]:
        row = (clause, check, self._solution, checked, breaches, worst, tolerance.most, tolerance.unit)
        self.entries.append(dict(zip(CLAUSE_SCHEMA, (*row, None, None), strict=True)))
        return self.entries[-1]
