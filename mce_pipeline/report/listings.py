"""The page's tables: findings, violations, the audit and provenance."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import polars as pl

from mce_pipeline.audit.verdict import Verdict, place_of, residual_of
from mce_pipeline.market.calendar import SINGAPORE
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import Tables
from mce_pipeline.report import limits
from mce_pipeline.store.cleared_day import ClearedDay
from mce_pipeline.store.revision import Revision


@dataclass(frozen=True)
class Listing:
    headings: Sequence[str]
    rows: list[list[str]]
    total: int  # rows, shown or not
    sums: list[list[str]]  # the rows at its foot
    links: Mapping[str, str | None]  # by the text of a row's first cell


def listing(
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    total: int,
    sums: Iterable[Sequence[object]] = (),
    links: Mapping[str, str | None] = {},
) -> Listing:
    return Listing(headings, _cells(rows), total, _cells(sums), links)


def _cells(rows: Iterable[Sequence[object]]) -> list[list[str]]:
    return [list(map(_cell, row)) for row in rows]


def _cell(value: object) -> str:
    return "" if value is None else limits.short(str(value), limits.TEXT_CHARACTERS)


def _periods(periods: Sequence[int]) -> str:
    return format_periods(periods).partition(" ")[2]


def findings(results: Tables) -> Listing:
    """Lists the findings, rejections first. One that repeats from period to period has one row."""
    same = ["severity", "facility", "file", "sheet", "row", "column", "value", "message", "used_instead"]
    groups = results["findings"].group_by(same, maintain_order=True)
    distinct = groups.agg(pl.col("period").drop_nulls(), pl.len())
    first = distinct.sort("severity", maintain_order=True).head(limits.TABLE_ROWS)
    says_more = pl.col("value").ne_missing(pl.col("facility")) | pl.col("value").is_null()
    first = first.with_columns(pl.when(says_more).then(name).alias(name) for name in ("column", "value"))
    where = pl.concat_str(
        "file",
        *(f"{name} " + pl.col(name).cast(pl.String) for name in ("sheet", "row", "column", "value")),
        separator=", ",
        ignore_nulls=True,
    )
    shown = first.select(
        "severity", "period", "len", "facility", "message", where.alias("where"), "used_instead"
    )
    rows = ((severity, _periods(periods), *rest) for severity, periods, *rest in shown.iter_rows())
    headings = ("Severity", "Periods", "Count", "Facility", "Finding", "Where", "Used instead")
    return listing(headings, rows, distinct.height)


def violations(results: Tables) -> Listing:
    groups = results["violations"].group_by("kind", "element", "clauses", maintain_order=True)
    worst = groups.agg("period", pl.max("violation_mw")).sort("violation_mw", descending=True)
    rows = (
        (kind, element, _periods(periods), f"{mw:,.3f}", clauses)
        for kind, element, clauses, periods, mw in worst.head(limits.TABLE_ROWS).iter_rows()
    )
    return listing(("Kind", "Element", "Periods", "Most MW", "Clauses"), rows, worst.height)


def audited(verdict: Verdict) -> Listing:
    """Lists the worst residual of each clause, breaches first."""
    clauses = verdict.by_clause().sort(pl.col("breaches") == 0, maintain_order=True)
    rows = []
    for row in clauses.iter_rows(named=True):
        result = "breach" if row["breaches"] else "holds"
        checked = f"{row['checked']:,}"
        rows.append((result, row["clause"], row["check"], checked, residual_of(row), place_of(row)))
    return listing(("Result", "Clause", "Check", "Checked", "Worst residual", "Where"), rows, clauses.height)


def provenance(revision: ClearedDay) -> dict[str, str]:
    if not isinstance(revision, Revision):
        options = ", ".join(f"{name} {value}" for name, value in vars(revision.options).items())
        used = "; ".join(revision.result("periods")["solver"].unique(maintain_order=True))
        return {"Study": f"{revision}, and never published", "Options": options, "Solver": used}
    manifest = revision.manifest
    reason: str = manifest.reason
    if reason == "repriced":
        reason = "re-priced after an earlier day changed"
    if manifest.stated_reason:
        reason += f" by {manifest.published_by or 'a person'}: {manifest.stated_reason}"
    relaxed = ", with line limits relaxed (D.16.4)" if manifest.options.relax_lines else ""
    solvers = (f"{use.solver} ({use.reason})" if use.reason else use.solver for use in manifest.solvers)
    facts = {
        "Revision": f"{revision}, {reason}",
        "Published": f"{manifest.published_at.astimezone(SINGAPORE):%Y-%m-%d %H:%M:%S} Singapore time",
        "Run": f"{manifest.run_id}, {manifest.options.run_type.replace('_', ' ')}{relaxed}",
        "Solver": "; ".join(solvers),
        "Versions": ", ".join(f"{name} {version}" for name, version in manifest.versions.items()),
    }
    if final := revision.finality:
        when = f"{final.finalised_at.astimezone(SINGAPORE):%Y-%m-%d %H:%M:%S} Singapore time"
        facts["Finalised"] = f"{when}, by {final.finalised_by}"
        if final.reason:
            facts["Finalised"] += f": {final.reason}"
    return {name: limits.short(text, limits.TEXT_CHARACTERS) for name, text in facts.items()}


def input_files(revision: ClearedDay) -> Listing:
    files = sorted(revision.manifest.raw_files.items()) if isinstance(revision, Revision) else []
    return listing(("File", "SHA-256"), files[: limits.TABLE_ROWS], len(files))
