"""A day's Data Docs: one page of Great Expectations' results, split again by rule.

The template is ours, because its own pages fetch scripts and a tracked logo, and its renderers are private.
"""

from collections.abc import Mapping
from datetime import date
from importlib.resources import files
from pathlib import Path
from typing import NamedTuple

import jinja2

from mce_pipeline.intake.checks.rules import Verdict
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.wording import counted

_FINDINGS_SHOWN = 100  # for each rule


class _Failure(NamedTuple):
    table: str
    findings: list[Finding]
    summary: str


def write_data_docs(
    folder: Path,
    day: date,
    outcomes: list[tuple[Verdict, list[Finding]]],
    reading: Mapping[str, list[Finding]],
) -> None:
    """Writes `folder`/index.html. `reading` holds what was found before there were rows to check."""
    failures = []
    for verdict, findings in outcomes:
        if findings:
            summary = f"{len(verdict.failed):,} of {counted(verdict.checked, 'row')} failed."
            failures.append(_Failure(verdict.suite.table, findings, summary))
    passed = len(outcomes) - len(failures)
    for table, findings in reading.items():
        for kind in dict.fromkeys((finding.severity, finding.rule) for finding in findings):
            alike = [finding for finding in findings if (finding.severity, finding.rule) == kind]
            summary = f"{counted(len(alike), 'finding')} in reading the files."
            failures.append(_Failure(table, alike, summary))
    source = files(__package__).joinpath("data_docs.html").read_text(encoding="utf-8")
    template = jinja2.Template(source, autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    page = template.render(day=day, passed=passed, failures=failures, most=_FINDINGS_SHOWN)
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "index.html").write_text(page, encoding="utf-8")
