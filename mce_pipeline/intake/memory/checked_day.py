"""A day that has passed its checks, kept with enough of the working to check a change alone."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property

import polars as pl

from mce_pipeline.errors import BlockedError
from mce_pipeline.intake import selection
from mce_pipeline.intake.checks.day import in_force_suites
from mce_pipeline.intake.checks.findings import Fallbacks
from mce_pipeline.intake.checks.rules import Verdict
from mce_pipeline.intake.checks.staged import Staged
from mce_pipeline.intake.memory import plain
from mce_pipeline.intake.memory.frames import with_frames
from mce_pipeline.intake.memory.judge import judge
from mce_pipeline.intake.staging import DayCells, connect, stage_cells
from mce_pipeline.intake.validation import Examination, conclude, examine, faulty_tables, row_suites
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.tables import TABLES


@dataclass(frozen=True)
class _Outcome:
    """Of the rules for one table's rows."""

    failures: list[Verdict]
    rests_on: frozenset[str]  # the tables that those rules looked at

    @property
    def refusals(self) -> list[tuple[object, ...]]:
        return [_signature(verdict) for verdict in self.failures if verdict.severity != "warning"]

    @cached_property
    def rejected(self) -> set[int]:
        rejections = (verdict for verdict in self.failures if verdict.severity == "rejected")
        return {each for v in rejections for each in v.suite.rows["submission"].gather(v.failed).to_list()}

    def split(self, rows: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
        """The rows that stand, and those of rejected submissions."""
        if not self.rejected:
            return rows, rows.clear()
        is_rejected = rows["submission"].is_in(list(self.rejected))
        return rows.filter(~is_rejected), rows.filter(is_rejected)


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
        """`cells` are this day's own, perhaps with other parameters or history. Raises BlockedError."""
        return self._changed_alone(frames, cells) or self.of(
            self.inputs.trading_date, cells, {**self._frames, **frames}
        )

    def _changed_alone(self, frames: Mapping[str, pl.DataFrame], cells: DayCells) -> "CheckedDay | None":
        """None if the change could alter what else is in force, or has an error. The whole way says which."""
        before = self._examined
        if not all(plain.is_plain(TABLES[name], frame) for name, frame in frames.items()):
            return None
        rows = {
            name: plain.staged_rows(TABLES[name], frame, before.staged[name].schema)
            for name, frame in frames.items()
        }
        tables = before.staged.tables | rows | {"history": cells.history}
        staged = replace(before.staged, parameters=cells.parameters, tables=tables)
        if not self._has_the_same_names_and_periods(staged, rows):
            return None
        coverage, outcomes = _without(before.coverage, rows), dict(self._outcomes)
        new_parameters = cells.parameters is not self._cells.parameters
        for name, outcome in self._outcomes.items():
            if new_parameters or not outcome.rests_on.isdisjoint(rows):
                outcomes[name] = _outcome(name, staged, coverage)
                if name not in rows and outcomes[name].refusals != outcome.refusals:
                    return None
        if not all(_needs_no_sql(outcomes[name], rows[name]) for name in rows):
            return None
        split = {name: outcomes[name].split(rows[name]) for name in rows}
        fallbacks = self._fallbacks({name: rejected for name, (_, rejected) in split.items()})
        periods = self._periods(fallbacks)
        in_force = {
            name: plain.rows_in_force(TABLES[name], kept, periods) for name, (kept, _) in split.items()
        }
        examined = replace(
            before,
            staged=staged,
            reading_findings={name: f for name, f in before.reading_findings.items() if name not in rows},
            coverage=coverage,
            verdicts=[verdict for verdict in before.verdicts if verdict.suite.table not in rows],
            tables=before.tables | selection.tidied(in_force) | {"periods": periods},
            in_force=_without(before.in_force, rows),
            fallbacks=fallbacks,
        )
        failures = [verdict for outcome in outcomes.values() for verdict in outcome.failures]
        inputs = _concluded(replace(examined, verdicts=[*examined.verdicts, *failures]))
        return CheckedDay(inputs, cells, {**self._frames, **frames}, examined, outcomes)

    def _has_the_same_names_and_periods(self, staged: Staged, rows: Tables) -> bool:
        before = self._examined.staged
        if "demand" in rows:
            given = rows["demand"]["period"]
            periods = set(range(1, PERIODS_PER_DAY + 1)) if given.has_nulls() else set(given.unique())
            if periods != set(self.inputs.periods):
                return False
        return staged.parameters.reserve.keys() == before.parameters.reserve.keys() and all(
            set(rows[name][column.name].drop_nulls()) == set(before[name][column.name].drop_nulls())
            for name in rows
            for column in TABLES[name].columns
            if column.registers
        )

    def _fallbacks(self, rejected: Tables) -> Fallbacks:
        """`rejected` holds the rejected rows of each replaced table. Nothing stands in for them."""
        gone = {submission for name in rejected for submission in self._outcomes[name].rejected}
        fallbacks = {each: used for each, used in self._examined.fallbacks.items() if each not in gone}
        periods = self.inputs.periods
        for rows in (rows for rows in rejected.values() if rows.height):
            for submission, period in rows.select("submission", "period").unique().iter_rows():
                fallbacks[submission] = {p: selection.NOTHING for p in periods if period in (p, None)}
        return fallbacks

    def _periods(self, fallbacks: Fallbacks) -> pl.DataFrame:
        periods = self._examined.tables["periods"]
        change = Counter(period for used in fallbacks.values() for period in used)
        change.subtract(period for used in self._examined.fallbacks.values() for period in used)
        more = pl.Series([change[period] for period in periods["period"].to_list()], dtype=pl.Int64)
        return periods.with_columns(periods["rejected_submissions"] + more)


def _needs_no_sql(outcome: _Outcome, rows: pl.DataFrame) -> bool:
    """An unknown name may only be in another case, and an every-period offer may stand in for another."""
    refused = [verdict for verdict in outcome.failures if verdict.severity != "warning"]
    return not refused or (
        all(v.severity == "rejected" and not v.rule.name.startswith("unknown_") for v in refused)
        and rows["period"].null_count() in (0, rows.height)
    )


class _Watched(dict[str, pl.DataFrame]):
    """Notes which tables are looked at, so that no list of what each rule needs can fall out of date."""

    def __init__(self, tables: Tables) -> None:
        super().__init__(tables)
        self.seen: set[str] = set()

    def __getitem__(self, name: str) -> pl.DataFrame:
        self.seen.add(name)
        return super().__getitem__(name)


def _outcome(name: str, staged: Staged, coverage: pl.DataFrame) -> _Outcome:
    tables = _Watched(staged.tables)
    failures = judge(row_suites(replace(staged, tables=tables), coverage, [name]))
    return _Outcome(failures, frozenset({name, *tables.seen}))


def _signature(verdict: Verdict) -> tuple[object, ...]:
    return verdict.suite.table, verdict.rule.name, verdict.rule.column, tuple(verdict.failed)


def _without(submissions: pl.DataFrame, tables: Tables) -> pl.DataFrame:
    return (
        submissions.filter(~pl.col("table_name").is_in(list(tables))) if submissions.height else submissions
    )


def _concluded(examined: Examination) -> DayInputs:
    faulty = faulty_tables(examined.reading_findings, examined.verdicts)
    of_the_day = judge(in_force_suites(examined.staged, examined.tables, examined.in_force, faulty))
    validation = conclude(examined, of_the_day)
    if validation.inputs is None:
        raise BlockedError(validation.summary(), validation.findings)
    return validation.inputs
