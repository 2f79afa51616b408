"""A verdict as text."""

from typing import Any, NamedTuple

import polars as pl

from mce_pipeline.audit.verdict import Verdict, place_of, residual_of


class _Line(NamedTuple):
    clause: str
    result: str
    checked: str
    worst: str
    of: str


_HEADER = _Line("Clause", "Result", "Checked", "Worst residual", "Of")


def listing(verdict: Verdict, *, every_check: bool = False) -> str:
    """Lists the worst residual of each clause. Every check that is breached has a line of its own, last."""
    shown = verdict.clauses if every_check else verdict.by_clause()
    shown = pl.concat([shown.filter(pl.col("breaches") == 0), verdict.breached])
    rows = [_HEADER, *map(_cells, shown.iter_rows(named=True))]
    width = {field: max(len(getattr(row, field)) for row in rows) for field in _Line._fields}
    lines = []
    for row in rows:
        cells = [
            row.clause.ljust(width["clause"]),
            row.result.ljust(width["result"]),
            row.checked.rjust(width["checked"]),
            row.worst.rjust(width["worst"]),
            row.of,
        ]
        lines.append("  ".join(cells))
    return "\n".join([*lines, "", *verdict.notes, verdict.summary()])


def _cells(row: dict[str, Any]) -> _Line:
    place = place_of(row)
    return _Line(
        clause=row["clause"],
        result=f"BREACH x {row['breaches']:,}" if row["breaches"] else "ok",
        checked=f"{row['checked']:,}",
        worst=residual_of(row),
        of=f"{row['check']}: {place}" if place else row["check"],
    )
