"""A day that has passed its checks, kept with enough of the working to check a change alone."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from typing import NamedTuple

import polars as pl

from mce_pipeline.errors import BlockedError
from mce_pipeline.intake import selection
from mce_pipeline.intake.checks.day import in_force_suites
from mce_pipeline.intake.checks.findings import Fallbacks
from mce_pipeline.intake.checks.quick_judge import judge
from mce_pipeline.intake.checks.rules import Verdict
from mce_pipeline.intake.checks.staged import Staged, tables_read
from mce_pipeline.intake.memory import plain
from mce_pipeline.intake.memory.frames import with_frames
from mce_pipeline.intake.staging import DayCells, connect, stage_cells
from mce_pipeline.intake.validation import Examination, conclude, examine, faulty_tables, row_suites
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.tables import TABLES


class _Signature(NamedTuple):
    """What tells one verdict from another."""

    table: str
    rule: str
    column: str | None
    failed: tuple[int, ...]


@dataclass(frozen=True)
class _Outcome:
    """How one table's rows fared under their rules."""

    failures: list[Verdict]

    @property
    def refusals(self) -> list[_Signature]:
        return [_signature(verdict) for verdict in self.failures if verdict.severity != "warning"]

    @cached_property
    def rejected(self) -> set[int]:
        """The numbers of the rejected submissions."""
        submissions: set[int] = set()
        for verdict in self.failures:
            if verdict.severity == "rejected" and verdict.suite.of_submissions:
                submissions.update(verdict.suite.rows["submission"].gather(verdict.failed).to_list())
        return submissions

    def accepted_rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        if not self.rejected:
            return rows
        return rows.filter(~rows["submission"].is_in(list(self.rejected)))

    def rejected_rows(self, rows: pl.DataFrame) -> pl.DataFrame:
        return rows.filter(rows["submission"].is_in(list(self.rejected)))


@dataclass(frozen=True)
class CheckedDay:
    inputs: DayInputs
    _cells: DayCells
    _frames: Mapping[str, pl.DataFrame]  # these replace the tables of `_cells`
    _examined: Examination  # its verdicts are only those that `_outcomes` does not hold
    _outcomes: Mapping[str, _Outcome]

    @classmethod
    def of(cls, day: date, cells: DayCells, frames: Mapping[str, pl.DataFrame]) -> "CheckedDay":
        """Stages and checks everything. Raises BlockedError."""
        with connect() as connection:
            stage_cells(with_frames(cells, day, frames), connection)
            examined = examine(connection, day, judge)
        inputs = _concluded(examined)
        outcomes = {name: _outcome(name, examined.staged, examined.coverage) for name in TABLES}
        of_rows = {_signature(verdict) for each in outcomes.values() for verdict in each.failures}
        others = [verdict for verdict in examined.verdicts if _signature(verdict) not in of_rows]
        return cls(inputs, cells, frames, replace(examined, verdicts=others), outcomes)

    @property
    def cells(self) -> DayCells:
        return self._cells

    def changed(self, frames: Mapping[str, pl.DataFrame], cells: DayCells) -> "CheckedDay":
        """Returns the day with these tables replaced, and checked. Raises BlockedError.

        `cells` are this day's own, perhaps with other parameters or history.
        """
        if checked := self._changed_alone(frames, cells):
            return checked
        return self.of(self.inputs.trading_date, cells, {**self._frames, **frames})

    def _changed_alone(self, frames: Mapping[str, pl.DataFrame], cells: DayCells) -> "CheckedDay | None":
        """Checks only what the change touches.

        Returns None if it could alter what else is in force, or has an error: the whole check says which.
        """
        if not all(plain.is_plain(TABLES[name], frame) for name, frame in frames.items()):
            return None
        before = self._examined.staged
        rows = {
            name: plain.staged_rows(TABLES[name], frame, before[name].schema)
            for name, frame in frames.items()
        }
        tables = before.tables | rows | {"history": cells.history}
        staged = replace(before, parameters=cells.parameters, tables=tables)
        if not self._has_the_same_names(staged, rows) or not self._has_the_same_periods(rows):
            return None
        coverage = _without(self._examined.coverage, rows)
        outcomes = self._judged_again(staged, coverage, rows)
        if outcomes is None:
            return None
        examined = replace(self._selected_again(rows, outcomes), staged=staged, coverage=coverage)
        failures = [verdict for outcome in outcomes.values() for verdict in outcome.failures]
        inputs = _concluded(replace(examined, verdicts=[*examined.verdicts, *failures]))
        return CheckedDay(inputs, cells, {**self._frames, **frames}, examined, outcomes)

    def _has_the_same_periods(self, rows: Tables) -> bool:
        if "demand" not in rows:
            return True
        given = rows["demand"]["period"]
        periods = set(range(1, PERIODS_PER_DAY + 1)) if given.has_nulls() else set(given.unique())
        return periods == set(self.inputs.periods)

    def _has_the_same_names(self, staged: Staged, rows: Tables) -> bool:
        before = self._examined.staged
        if staged.parameters.reserve.keys() != before.parameters.reserve.keys():
            return False
        return all(
            set(rows[name][column.name].drop_nulls()) == set(before[name][column.name].drop_nulls())
            for name in rows
            for column in TABLES[name].columns
            if column.registers
        )

    def _judged_again(
        self, staged: Staged, coverage: pl.DataFrame, rows: Tables
    ) -> dict[str, _Outcome] | None:
        """Judges the tables whose rules read the new `rows`. Returns None if the SQL must select again."""
        outcomes = dict(self._outcomes)
        new_parameters = staged.parameters is not self._cells.parameters
        for name, before in self._outcomes.items():
            if new_parameters or any(table in rows for table in tables_read(name)):
                outcomes[name] = _outcome(name, staged, coverage)
                if name not in rows and outcomes[name].refusals != before.refusals:
                    return None
        if not all(_needs_no_sql(outcomes[name], rows[name]) for name in rows):
            return None
        return outcomes

    def _selected_again(self, rows: Tables, outcomes: Mapping[str, _Outcome]) -> Examination:
        """Puts the accepted `rows` in force, and forgets what was found in the tables that they replace."""
        before = self._examined
        fallbacks = self._fallbacks(rows, outcomes)
        periods = self._periods(fallbacks)
        in_force = {
            name: plain.rows_in_force(TABLES[name], outcomes[name].accepted_rows(rows[name]), periods)
            for name in rows
        }
        return replace(
            before,
            reading_findings={name: f for name, f in before.reading_findings.items() if name not in rows},
            verdicts=[verdict for verdict in before.verdicts if verdict.suite.table not in rows],
            tables=before.tables | selection.tidied(in_force) | {"periods": periods},
            in_force=_without(before.in_force, rows),
            fallbacks=fallbacks,
        )

    def _fallbacks(self, rows: Tables, outcomes: Mapping[str, _Outcome]) -> Fallbacks:
        """Updates the fallbacks for the replaced tables. Nothing stands in for a frame's rejected rows."""
        gone = {submission for name in rows for submission in self._outcomes[name].rejected}
        fallbacks = {each: used for each, used in self._examined.fallbacks.items() if each not in gone}
        periods = self.inputs.periods
        for name in rows:
            if outcomes[name].rejected:
                rejected = outcomes[name].rejected_rows(rows[name])
                for submission, period in rejected.select("submission", "period").unique().iter_rows():
                    fallbacks[submission] = {p: selection.NOTHING for p in periods if period in (p, None)}
        return fallbacks

    def _periods(self, fallbacks: Fallbacks) -> pl.DataFrame:
        """Returns the periods, with their counts of rejected submissions brought up to date."""
        periods = self._examined.tables["periods"]
        change = Counter(period for used in fallbacks.values() for period in used)
        change.subtract(period for used in self._examined.fallbacks.values() for period in used)
        more = pl.Series([change[period] for period in periods["period"].to_list()], dtype=pl.Int64)
        return periods.with_columns(periods["rejected_submissions"] + more)


def _needs_no_sql(outcome: _Outcome, rows: pl.DataFrame) -> bool:
    """Whether the rows in force are simply those that were not rejected."""
    refused = [verdict for verdict in outcome.failures if verdict.severity != "warning"]
    if not refused:
        return True
    if any(verdict.severity == "error" for verdict in refused):
        return False
    if any(verdict.rule.name.startswith("unknown_") for verdict in refused):
        return False  # the name may only be in another case
    # Otherwise an every-period offer may stand in for a rejected one.
    return rows["period"].null_count() in (0, rows.height)


def _outcome(name: str, staged: Staged, coverage: pl.DataFrame) -> _Outcome:
    return _Outcome(judge(row_suites(staged, coverage, [name])))


def _signature(verdict: Verdict) -> _Signature:
    return _Signature(verdict.suite.table, verdict.rule.name, verdict.rule.column, tuple(verdict.failed))


def _without(submissions: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    if submissions.is_empty():
        return submissions
    return submissions.filter(~pl.col("table_name").is_in(list(tables)))


def _concluded(examined: Examination) -> DayInputs:
    faulty = faulty_tables(examined.reading_findings, examined.verdicts)
    of_the_day = judge(in_force_suites(examined.staged, examined.tables, examined.in_force, faulty))
    validation = conclude(examined, of_the_day)
    if validation.inputs is None:
        raise BlockedError(validation.summary(), validation.findings)
    return validation.inputs
