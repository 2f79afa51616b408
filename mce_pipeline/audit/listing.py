"""A verdict as text."""

from typing import Any

import polars as pl

from mce_pipeline.audit.verdict import Verdict, place_of, residual_of

_HEADER = ("Clause", "Result", "Checked", "Worst residual", "Of")


def listing(verdict: Verdict, *, every_check: bool = False) -> str:
    """The worst residual of each clause. Every check that is breached has a line of its own, last."""
    shown = verdict.clauses if every_check else verdict.by_clause()
    shown = pl.concat([shown.filter(pl.col("breaches") == 0), verdict.breached])
    rows = [_HEADER, *map(_cells, shown.iter_rows(named=True))]
    clause, result, checked, worst = (max(len(row[n]) for row in rows) for n in range(4))
    lines = [f"{a:<{clause}}  {b:<{result}}  {c:>{checked}}  {d:>{worst}}  {e}" for a, b, c, d, e in rows]
    return "\n".join([*lines, "", *verdict.notes, verdict.summary()])


def _cells(row: dict[str, Any]) -> tuple[str, str, str, str, str]:
    place = place_of(row)
    return (
        row["clause"],
        f"BREACH x {row['breaches']:,}" if row["breaches"] else "ok",
        f"{row['checked']:,}",
        residual_of(row),
        f"{row['check']}: {place}" if place else row["check"],
    )
