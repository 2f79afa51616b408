"""Puts the page together: the figures as JSON, a script that draws them, and plotly.js itself."""

import json
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
import polars as pl
from plotly.offline import get_plotlyjs

from mce_pipeline.audit.verdict import Verdict
from mce_pipeline.errors import InputError
from mce_pipeline.market.findings import in_words
from mce_pipeline.market.inputs import Tables
from mce_pipeline.report import day_series, limits, listings, period_series, summary
from mce_pipeline.store.cleared_day import ClearedDay
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.revision import Revision

_SCRIPTS = ("drawing.js", "day_charts.js", "period_charts.js", "controls.js")


def write_report(revision: ClearedDay, out: Path, period: int | None = None) -> None:
    """`period` is the one that the page opens at: by default that of the highest RUSEP."""
    results = revision.results()
    cleared = results["periods"]["period"]
    if period is not None and period not in cleared:
        raise InputError(f"{revision} has no period {period}. It has {in_words(cleared)}.")
    bound = day_series.binding(results)
    figures = _figures(results, revision.table("inputs", "facilities"), bound)
    figures["period"] = period or summary.dearest_period(results)
    verdict = Verdict.from_tables(revision.stage("audit"))
    page = _template().render(
        revision=revision,
        is_published=isinstance(revision, Revision),
        is_settlement=isinstance(revision, Revision) and revision.label == SETTLEMENT,
        tiles=summary.tiles(results),
        events=summary.events(results, revision.table("inputs", "outages"), bound),
        node_count=figures["node_count"],
        services_priced=any(results["periods"]["regulation_price"])
        or any(results["reserve_classes"]["price"]),
        binding_count=bound["name"].n_unique(),
        limits=limits,
        findings=listings.findings(results),
        violations=listings.violations(results),
        verdict=verdict,
        audited=listings.audited(verdict),
        provenance=listings.provenance(revision),
        input_files=listings.input_files(revision),
        style=_resource("page.css"),
        # With no "<" in it, nothing in the JSON can end the element that holds it.
        figures=json.dumps(figures, separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c"),
        plotly=get_plotlyjs(),
        script="\n".join(map(_resource, _SCRIPTS)),
    )
    replace_file(out, page.encode())


def _figures(results: Tables, facilities: pl.DataFrame, bound: pl.DataFrame) -> dict[str, Any]:
    return {
        "periods": results["periods"]["period"].to_list(),
        "prices": day_series.prices(results),
        "reserves": day_series.reserve_prices(results),
        "dispatch": day_series.dispatch(results, facilities),
        "spread": day_series.nodal_spread(results),
        "binding": day_series.binding_series(bound),
        "stacks": period_series.offer_stacks(results),
        "nodes": period_series.nodal_prices(results),
        "node_count": results["nodes"]["node"].n_unique(),
    }


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    return environment.from_string(_resource("page.html"))


def _resource(name: str) -> str:
    return resources.files("mce_pipeline.report").joinpath(name).read_text(encoding="utf-8")
