"""What every page shares: its template's environment, its figures as JSON, and plotly.js."""

import json
from collections.abc import Mapping, Sequence
from functools import cache
from importlib import resources
from pathlib import Path
from typing import Any

import jinja2
from plotly.offline import get_plotlyjs, get_plotlyjs_version

from mce_pipeline.report import limits
from mce_pipeline.report.links import address_of
from mce_pipeline.store.files import replace_file


def write_page(
    template: str,
    out: Path,
    scripts: Sequence[str],
    figures: Mapping[str, Any],
    shared: Path | None,
    **values: Any,
) -> None:
    """Fills in a template, and writes it with its style, scripts and figures.

    `shared` is a folder that keeps one plotly.js for many pages. With none, the page holds its own.
    """
    page = (
        _environment()
        .get_template(template)
        .render(
            {"caveats": [], "when_seen": None, **values},
            limits=limits,
            style=_resource("page.css"),
            # With no "<" in it, nothing in the JSON can end the element that holds it.
            figures=json.dumps(figures, separators=(",", ":"), ensure_ascii=False).replace("<", "\\u003c"),
            plotly_link=shared and address_of(_shared_plotly(shared), out),
            plotly=None if shared else get_plotlyjs(),
            script="\n".join(map(_resource, ("drawing.js", *scripts))),
        )
    )
    replace_file(out, page.encode())


def _shared_plotly(folder: Path) -> Path:
    """Saves plotly.js under its version, so that older pages keep the one they were written for."""
    path = folder / f"plotly-{get_plotlyjs_version()}.min.js"
    if not path.exists():
        replace_file(path, get_plotlyjs().encode())
    return path


@cache
def _environment() -> jinja2.Environment:
    loader = jinja2.FunctionLoader(_resource)
    return jinja2.Environment(
        loader=loader, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True
    )


def _resource(name: str) -> str:
    return resources.files("mce_pipeline.report").joinpath(name).read_text(encoding="utf-8")
