"""From a staged day to its inputs in force, with everything that was found on the way."""

import json
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from itertools import chain
from pathlib import Path

import polars as pl
from duckdb import DuckDBPyConnection

from mce_pipeline.intake import selection
from mce_pipeline.intake.checks import quick_judge
from mce_pipeline.intake.checks.day import in_force_suites, presence_suites
from mce_pipeline.intake.checks.findings import Fallbacks, findings_of, in_reading_order, with_sender
from mce_pipeline.intake.checks.register import register_suites
from mce_pipeline.intake.checks.rules import Suite, Verdict
from mce_pipeline.intake.checks.staged import Staged
from mce_pipeline.intake.checks.submissions import submission_suites
from mce_pipeline.intake.files.folder import CHECKED
from mce_pipeline.intake.staging import connect, fetch, stage
from mce_pipeline.market.findings import Finding, findings_frame, findings_in
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.tables import TABLES
from mce_pipeline.sql import read_sql

_ERRORS_QUOTED = 20

Judging = Callable[[Iterable[Suite]], list[Verdict]]


@dataclass(frozen=True)
class Check:
    """How one table fared."""

    passed: bool  # nothing in it was rejected or blocks the day
    blocking: bool
    rows: int
    expectations: int
    findings: pl.DataFrame


@dataclass(frozen=True)
class Validation:
    inputs: DayInputs | None  # None: the day is blocked
    findings: pl.DataFrame
    checks: dict[str, Check]
    found: Sequence[Finding] = ()  # the same findings, with their `rows`

    @property
    def blocked(self) -> bool:
        return self.inputs is None

    def summary(self) -> str:
        """What blocks the day."""
        errors = self.findings.filter(severity="error")
        if errors.is_empty():
            return "Nothing blocks the day."
        lines = [f"The day is blocked by {errors.height} error(s):", *_quoted(errors)]
        rejected = self.findings.filter(severity="rejected")
        if "no_energy_offer" in errors["rule"] and rejected.height:  # these are the likely cause
            lines += ["These were rejected:", *_quoted(rejected)]
        return "\n".join(lines)


def _quoted(findings: pl.DataFrame) -> list[str]:
    lines = [f"  {finding}" for finding in findings_in(findings.head(_ERRORS_QUOTED))]
    if findings.height > _ERRORS_QUOTED:
        lines.append(f"  and {findings.height - _ERRORS_QUOTED} more, which `mce validate` lists.")
    return lines


@dataclass(frozen=True)
class Examination:
    """The staged rows, each judged, and those of them that are in force."""

    staged: Staged
    reading_findings: dict[str, list[Finding]]
    coverage: pl.DataFrame  # of the submissions that say when they were sent
    verdicts: list[Verdict]
    tables: Tables
    in_force: pl.DataFrame  # of `coverage`
    fallbacks: Fallbacks


def take_in(market: Path, day: date, data_docs: Path | None = None) -> Validation:
    """Stages a day in memory, and has Great Expectations judge it."""
    with connect() as connection:
        stage(market, day, connection)
        return validate(connection, day, data_docs)


def take_in_quickly(market: Path, day: date) -> Validation:
    """Gives the findings and inputs of `take_in`, judged by Polars."""
    with connect() as connection:
        stage(market, day, connection)
        return validate_with(quick_judge.judge, connection, day)


def validate(connection: DuckDBPyConnection, day: date, data_docs: Path | None = None) -> Validation:
    """Has Great Expectations judge a staged day. If there are findings, writes `data_docs`/index.html."""
    from mce_pipeline.intake.checks.expectations import Judge  # seconds to import

    return validate_with(Judge(), connection, day, data_docs)


def validate_with(
    judge: Judging, connection: DuckDBPyConnection, day: date, data_docs: Path | None = None
) -> Validation:
    """Checks everything in one pass."""
    return judge_the_day(examine(connection, day, judge), judge, data_docs)


def judge_the_day(examined: Examination, judge: Judging, data_docs: Path | None = None) -> Validation:
    """Checks what the tables in force add up to, and concludes."""
    faulty = faulty_tables(examined.reading_findings, examined.verdicts)
    suites = in_force_suites(examined.staged, examined.tables, examined.in_force, faulty)
    return conclude(examined, judge(suites), data_docs)


def examine(
    connection: DuckDBPyConnection, day: date, judge: Judging, *, every_period: bool = False
) -> Examination:
    """Judges every staged row, and selects the rows in force: in the periods with demand, or in every one."""
    found = _reading_findings(connection)
    faulty = faulty_tables(found, [])
    staged = _load(connection, day, faulty)
    has_folder = fetch(connection, "SELECT has_folder FROM day").item()
    coverage = selection.timed_coverage(connection, day, every_period)
    verdicts = judge([*presence_suites(staged, has_folder, faulty), *row_suites(staged, coverage, TABLES)])
    tables, in_force = selection.select(connection, staged, verdicts)
    return Examination(staged, found, coverage, verdicts, tables, in_force, selection.fallbacks(connection))


def row_suites(staged: Staged, coverage: pl.DataFrame, names: Collection[str]) -> list[Suite]:
    """Every rule for the rows of these tables."""
    return [*register_suites(staged, names), *submission_suites(staged, coverage, names)]


def faulty_tables(found: dict[str, list[Finding]], verdicts: list[Verdict]) -> set[str]:
    """Returns the tables with an error, whether in reading them or in their rows."""
    unread = {name for name, findings in found.items() if any(f.severity == "error" for f in findings)}
    failed = {verdict.suite.table for verdict in verdicts if verdict.failed and verdict.severity == "error"}
    return unread | failed


def conclude(examined: Examination, of_the_day: list[Verdict], data_docs: Path | None = None) -> Validation:
    """Turns the verdicts into findings, and gives the inputs in force unless one of them blocks the day.

    `of_the_day` are the verdicts on what the tables in force add up to.
    """
    staged = examined.staged
    verdicts = [*examined.verdicts, *of_the_day]
    found = _findings_by_table(examined, verdicts, data_docs)
    in_order = in_reading_order(chain.from_iterable(found.values()))
    everything = findings_frame(in_order)
    expectations = Counter(verdict.suite.table for verdict in verdicts)
    checks = {name: _check(staged, name, found[name], expectations[name]) for name in CHECKED}
    if any(check.blocking for check in checks.values()):
        return Validation(None, everything, checks, in_order)
    tables = {**examined.tables, "findings": everything, "history": staged["history"]}
    return Validation(DayInputs(staged.day, staged.parameters, tables), everything, checks, in_order)


def _findings_by_table(
    examined: Examination, verdicts: list[Verdict], data_docs: Path | None
) -> dict[str, list[Finding]]:
    staged = examined.staged
    participants = dict(staged["facilities"].select("facility", "participant").iter_rows())
    outcomes = [(each, list(findings_of(each, participants, examined.fallbacks))) for each in verdicts]
    anything_found = examined.reading_findings or any(verdict.failed for verdict in verdicts)
    if data_docs is not None and anything_found:
        from mce_pipeline.intake.checks.data_docs import write_data_docs

        write_data_docs(data_docs, staged.day, outcomes, examined.reading_findings)
    found = {name: list(examined.reading_findings.get(name, [])) for name in CHECKED}
    for verdict, findings in outcomes:
        found[verdict.suite.table] += findings
    senders = staged.names.get("participant", [])
    return {name: [with_sender(finding, senders) for finding in found[name]] for name in CHECKED}


def _reading_findings(connection: DuckDBPyConnection) -> dict[str, list[Finding]]:
    frame = fetch(connection, "FROM reading_findings")
    found = defaultdict(list)
    for name, finding in zip(frame["table_name"], findings_in(frame), strict=True):
        found[name].append(finding)
    return found


def _load(connection: DuckDBPyConnection, day: date, faulty: set[str]) -> Staged:
    values = json.loads(fetch(connection, "SELECT parameters FROM day").item())
    tables = {name: fetch(connection, f"FROM {name}") for name in ("sources", "history")}
    for name, table in TABLES.items():
        query = f"FROM {name} ORDER BY position"
        if table.kind == "submission":
            query = read_sql("select_submission_rows", table=name)
        tables[name] = fetch(connection, query)
    names = connection.execute("SELECT kind, list(name ORDER BY name) FROM names GROUP BY kind").fetchall()
    missing = {name for name, table in TABLES.items() if table.required and tables[name].is_empty()}
    return Staged(day, Parameters.model_validate(values), tables, dict(names), frozenset(faulty | missing))


def _check(staged: Staged, name: str, findings: list[Finding], expectations: int) -> Check:
    severities = {finding.severity for finding in findings}
    return Check(
        passed=severities <= {"warning"},
        blocking="error" in severities,
        rows=staged[name].height if name in TABLES else 0,
        expectations=expectations,
        findings=findings_frame(in_reading_order(findings)),
    )
