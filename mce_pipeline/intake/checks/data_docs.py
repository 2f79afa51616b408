"""Great Expectations' Data Docs: a page for each table that has findings, with one result for each rule."""

import html
import re
import shutil
from collections import defaultdict
from collections.abc import Mapping
from datetime import UTC, date, datetime
from pathlib import Path

import great_expectations as gx
from great_expectations.core import (
    ExpectationSuiteValidationResult,
    ExpectationValidationResult,
    RunIdentifier,
)
from great_expectations.data_context.types.resource_identifiers import (
    ExpectationSuiteIdentifier,
    ValidationResultIdentifier,
)

from mce_pipeline.intake.checks.expectations import expectation_for, new_context
from mce_pipeline.intake.checks.rules import Form, Verdict
from mce_pipeline.market.findings import Finding

_FINDINGS_SHOWN = 50  # for each rule


def write_data_docs(
    folder: Path,
    day: date,
    outcomes: list[tuple[Verdict, list[Finding]]],
    reading: Mapping[str, list[Finding]],
) -> None:
    """`reading` holds the faults that were met before there were rows to check."""
    results = defaultdict(list)
    for verdict, findings in outcomes:
        if findings:
            results[verdict.suite.table].append(
                _result(verdict.rule.expect.form, findings, verdict.checked, len(verdict.failed))
            )
    for table, findings in reading.items():
        results[table] += [_result("present", [finding], 1, 1) for finding in findings]
    context = new_context()
    backend = {"class_name": "TupleFilesystemStoreBackend", "base_directory": str(folder.resolve())}
    context.add_data_docs_site(
        "day",
        {
            "class_name": "SiteBuilder",
            "store_backend": backend,
            "site_index_builder": {"class_name": "DefaultSiteIndexBuilder"},
        },
    )
    run = RunIdentifier(run_name=day.isoformat(), run_time=datetime.now(UTC))
    for table, table_results in results.items():
        key = ValidationResultIdentifier(ExpectationSuiteIdentifier(table), run, day.isoformat())
        context.validation_results_store.set(key, _page(table, table_results, run))
    context.build_data_docs()


def _page(table, results, run):
    return ExpectationSuiteValidationResult(
        success=False,
        results=results,
        suite_name=table,
        statistics={
            "evaluated_expectations": len(results),
            "successful_expectations": 0,
            "unsuccessful_expectations": len(results),
            "success_percent": 0,
        },
        meta={
            "run_id": run,
            "great_expectations_version": gx.__version__,
            "expectation_suite_name": table,
            "active_batch_definition": {"data_asset_name": table},
            "batch_markers": {},
            "batch_spec": {},
        },
    )


def _result(form, findings, checked, failed):
    e = expectation_for(form, findings[0].column or "file")
    e.description = findings[0].rule
    return ExpectationValidationResult(
        success=False,
        expectation_config=e.configuration,
        result={
            "element_count": checked,
            "unexpected_count": failed,
            "unexpected_percent": 100 * failed / checked,
            "partial_unexpected_list": [str(f) + "<b>x</b> $$ $a {{1+1}}" for f in findings],
        },
    )
