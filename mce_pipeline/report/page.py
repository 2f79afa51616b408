"""The page of one day."""

from collections.abc import Mapping
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from mce_pipeline.audit.verdict import Verdict
from mce_pipeline.errors import InputError
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.totals import balanced_totals
from mce_pipeline.market.wording import counted
from mce_pipeline.report import day_series, links, listings, money, period_series, standing, summary
from mce_pipeline.report.rendering import write_page
from mce_pipeline.store.cleared_day import ClearedDay
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.state import DayState

_SCRIPTS = ("day_charts.js", "period_charts.js", "controls.js")


def write_report(
    revision: ClearedDay,
    out: Path,
    period: int | None = None,
    shared: Path | None = None,
    states: Mapping[date, DayState] = {},
) -> None:
    """Writes the page of a day. It opens at `period`: by default that of the highest RUSEP.

    `shared` is a folder that keeps the plotting library. With none, the page stands alone.
    `states` holds the day's state, if it has one.
    """
    results = revision.results()
    cleared = results["periods"]["period"]
    if period is not None and period not in cleared:
        raise InputError(f"{revision} has no period {period}. It has {format_periods(cleared)}.")
    bound = day_series.binding(results)
    figures = _figures(results, revision.table("inputs", "facilities"), bound)
    figures["period"] = period or summary.dearest_period(results)
    verdict = Verdict.from_tables(revision.stage("audit"))
    published = revision if isinstance(revision, Revision) else None
    write_page(
        "page.html",
        out,
        _SCRIPTS,
        figures,
        shared,
        revision=revision,
        is_published=published is not None,
        is_settlement=published is not None and published.label == SETTLEMENT,
        caveats=standing.caveats([published], states) if published else [],
        stamp=standing.stamp(published, states) if published else "",
        when_seen=standing.when_seen(states),
        neighbours=links.neighbours(published.store, published.day, published.label, out)
        if published
        else "",
        tiles=summary.tiles(results),
        events=summary.events(results, revision.table("inputs", "outages"), bound),
        node_count=figures["node_count"],
        services_priced=any(results["periods"]["regulation_price"])
        or any(results["reserve_classes"]["price"]),
        storage_count=results["storage"]["facility"].n_unique(),
        binding_count=bound["name"].n_unique(),
        prices_spread=figures["spread"]["lowest"] != figures["spread"]["highest"],
        money=money.by_party(balanced_totals(results)),
        finding_count=summary.count_findings(results["findings"]),
        violation_count=counted(results["violations"].height, "violation"),
        findings=listings.findings(results),
        violations=listings.violations(results),
        verdict=verdict,
        audited=listings.audited(verdict),
        provenance=listings.provenance(revision),
        input_files=listings.input_files(revision),
    )


def _figures(results: Tables, facilities: pl.DataFrame, bound: pl.DataFrame) -> dict[str, Any]:
    return {
        "periods": results["periods"]["period"].to_list(),
        "prices": day_series.prices(results),
        "reserves": day_series.reserve_prices(results),
        "dispatch": day_series.dispatch(results, facilities),
        "storage": day_series.storage(results),
        "spread": day_series.nodal_spread(results),
        "binding": day_series.binding_series(bound),
        "stacks": period_series.offer_stacks(results),
        "nodes": period_series.nodal_prices(results),
        "node_count": results["nodes"]["node"].n_unique(),
    }
