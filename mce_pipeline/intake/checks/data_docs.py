"""Great Expectations' Data Docs for one day: a single page, with each rule that failed.

The results are those of the stacked batches, split again by rule. Its site builder is far slower,
and would copy 4 MB of pictures for each day.
"""

import html
import re
from collections.abc import Mapping
from datetime import UTC, date, datetime
from pathlib import Path

import great_expectations as gx
from great_expectations.core import (
    ExpectationSuiteValidationResult,
    ExpectationValidationResult,
    RunIdentifier,
)
from great_expectations.render.renderer.page_renderer import ValidationResultsPageRenderer
from great_expectations.render.view.view import DefaultJinjaPageView

from mce_pipeline.intake.checks.expectations import expectation_for
from mce_pipeline.intake.checks.rules import Form, Verdict
from mce_pipeline.market.findings import Finding

_FINDINGS_SHOWN = 100  # for each rule
# Its pages fetch scripts, styles and a tracked logo from the web. Ours must tell nobody that it was opened.
_REMOTE = re.compile(
    r"<script\b.*?</script>|</?(?:link|img|a)\b[^>]*>|<footer\b.*?</footer>|url\([^)]*\)|@font-face\s*\{[^}]*\}",
    re.DOTALL,
)
_STYLE = """<style>
body { font: 15px/1.4 sans-serif; margin: 1em 2em }
nav, .ge-navigation-sidebar-container, .col-md-2 { display: none }
table { border-collapse: collapse; width: 100% }
th, td { padding: .3em .6em; text-align: left; vertical-align: top }
tr { border-top: 1px solid #ddd } .show-scrollbars { max-height: none; max-width: none; overflow: visible }
.text-danger::before { content: "\\2717"; color: #b00 }
</style></head>"""


def write_data_docs(
    folder: Path,
    day: date,
    outcomes: list[tuple[Verdict, list[Finding]]],
    reading: Mapping[str, list[Finding]],
) -> None:
    """`reading` holds what was found before there were rows to check."""
    results = [
        _result(verdict.suite.table, verdict.rule.expect.form, findings, verdict.checked, len(verdict.failed))
        for verdict, findings in outcomes
        if findings
    ]
    for table, findings in reading.items():
        for kind in dict.fromkeys((finding.severity, finding.rule) for finding in findings):
            alike = [finding for finding in findings if (finding.severity, finding.rule) == kind]
            results.append(_result(table, "present", alike, len(alike), len(alike)))
    passed = sum(not findings for _, findings in outcomes)
    document = ValidationResultsPageRenderer().render(_suite_result(day, results, passed))
    page = DefaultJinjaPageView().render(document, show_how_to_buttons=False)  # type: ignore[no-untyped-call]
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "index.html").write_text(_REMOTE.sub("", page).replace("</head>", _STYLE, 1), encoding="utf-8")


def _result(
    table: str, form: Form, findings: list[Finding], checked: int, failed: int
) -> ExpectationValidationResult:
    expectation = expectation_for(form, observed=table)
    expectation.description = f"{table}: {findings[0].rule} ({findings[0].severity})"
    # It escapes nothing in this list.
    shown = [html.escape(f"{f.facility}: {f}" if f.facility else str(f)) for f in findings[:_FINDINGS_SHOWN]]
    result = {
        "element_count": checked,
        "unexpected_count": failed,
        "unexpected_percent": 100 * failed / checked,
        "partial_unexpected_list": shown,
    }
    return ExpectationValidationResult(
        success=False, expectation_config=expectation.configuration, result=result
    )


def _suite_result(
    day: date, failures: list[ExpectationValidationResult], passed: int
) -> ExpectationSuiteValidationResult:
    evaluated, name = passed + len(failures), f"Inputs for {day}"
    return ExpectationSuiteValidationResult(
        success=False,
        results=failures,
        suite_name=name,
        statistics={
            "evaluated_expectations": evaluated,
            "successful_expectations": passed,
            "unsuccessful_expectations": len(failures),
            "success_percent": 100 * passed / evaluated,
        },
        meta={
            "run_id": RunIdentifier(run_name=day.isoformat(), run_time=datetime.now(UTC)),
            "great_expectations_version": gx.__version__,
            "expectation_suite_name": name,
        },
    )
