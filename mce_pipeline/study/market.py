"""A trading day's market, to change and clear in memory."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date
from pathlib import Path
from typing import Any

import polars as pl

from mce_pipeline.day.in_memory import InMemoryDay
from mce_pipeline.day.inputs.market_files import market_hashes, require_arrival
from mce_pipeline.errors import BlockedError, InputError
from mce_pipeline.intake.memory.checked_day import CheckedDay
from mce_pipeline.intake.memory.frames import no_cells, with_parameters, without_origin
from mce_pipeline.intake.scenario.file import entry_of, read_scenario, require_within
from mce_pipeline.intake.scenario.overlay import apply_scenario
from mce_pipeline.intake.staging import read_cells
from mce_pipeline.market.findings import findings_in, format_periods
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.options import RunType, SolverChoice
from mce_pipeline.market.tables import TABLES
from mce_pipeline.study.arguments import (
    Frame,
    NoSuchTableError,
    PathLike,
    as_changes_mw,
    as_day,
    as_frame,
    as_market_folder,
    as_options,
)
from mce_pipeline.study.display import tally
from mce_pipeline.study.folder import write_folder
from mce_pipeline.study.origin import Origin
from mce_pipeline.study.results import Results
from mce_pipeline.study.sensitivity import sensitivity
from mce_pipeline.study.subset import only_periods


class Market:
    """The inputs in force on one trading day. It has passed the checks of `mce run`, and never changes.

    Args:
        day: The trading day, as a date or as YYYY-MM-DD.
        parameters: What parameters.toml would hold, as nested mappings.
        **tables: Input tables by name, as Polars or pandas frames.

    Raises:
        MceError: The tables have a fault that would block the day. A rejected offer or bid only warns.
    """

    __slots__ = ("_checked", "_inputs", "_origin")
    _checked: CheckedDay
    _inputs: DayInputs  # those of `_checked`, unless a what-if lies over them
    _origin: Origin

    def __init__(
        self, day: date | str, *, parameters: Mapping[str, Any] | None = None, **tables: Frame
    ) -> None:
        frames = _frames(tables)
        self._checked = CheckedDay.of(as_day(day), with_parameters(no_cells(), parameters), frames)
        self._inputs = self._checked.inputs
        self._origin = Origin(self._inputs)
        _warn_of_rejections(self._inputs, None)

    @classmethod
    def read(cls, market: PathLike, day: date | str) -> "Market":
        """One day of a market folder. Its rejections and warnings are in `findings`."""
        folder = as_market_folder(market)
        day = as_day(day)
        try:
            checked = CheckedDay.of(day, read_cells(folder, day), {})
        except BlockedError:
            require_arrival(folder, day, market_hashes(folder, day))
            raise
        return cls._of(checked, checked.inputs, Origin(checked.inputs))

    @classmethod
    def _of(cls, checked: CheckedDay, inputs: DayInputs, origin: Origin) -> "Market":
        market = cls.__new__(cls)
        market._checked = checked
        market._inputs = inputs
        market._origin = origin
        return market

    @property
    def day(self) -> date:
        return self._inputs.trading_date

    @property
    def periods(self) -> list[int]:
        """Those that `demand` covers."""
        return self._inputs.periods

    @property
    def parameters(self) -> dict[str, Any]:
        """A copy of every parameter, defaults included."""
        return self._inputs.parameters.model_dump()

    @property
    def findings(self) -> pl.DataFrame:
        """What the checks rejected or warned of."""
        return self._inputs["findings"].clone()

    def keys(self) -> list[str]:
        """The names of the input tables."""
        return list(TABLES)

    def __iter__(self) -> Iterator[str]:
        return iter(TABLES)

    def __getitem__(self, table: str) -> pl.DataFrame:
        """The table's rows in force, with each period spelt out."""
        if table not in TABLES:
            raise NoSuchTableError(table, TABLES)
        return without_origin(self._inputs[table])

    def replace(self, *, parameters: Mapping[str, Any] | None = None, **tables: Frame) -> "Market":
        """A market with these tables in place of its own, and these parameters laid over its own.

        A frame is the whole table: no standing offer stands behind it.

        Raises:
            MceError: The change would block the day. A rejected offer or bid only warns.
        """
        frames = _frames(tables)
        cells = self._checked.cells
        checked = self._checked.inputs
        if self._inputs is not checked:  # what a what-if has changed is checked now, with the rest
            altered = {name: self[name] for name in TABLES if self._inputs[name] is not checked[name]}
            frames = altered | frames
            cells = replace(cells, parameters=self._inputs.parameters, history=self._inputs["history"])
        changed = self._checked.changed(frames, with_parameters(cells, parameters))
        _warn_of_rejections(changed.inputs, checked)
        return self._of(changed, changed.inputs, self._origin)

    def what_if(self, *changes: Mapping[str, Any] | PathLike) -> "Market":
        """A market with these changes made, in order. Each is a what-if file, or one [[change]] as a mapping.

        Raises:
            MceError: A change is badly written, matches nothing or would make an offer unacceptable.
        """
        entries = []
        for number, change in enumerate(changes, start=1):
            if isinstance(change, str | os.PathLike):
                entries += read_scenario(Path(change))
            elif isinstance(change, Mapping):
                entries.append(entry_of(dict(change), None, f"Change {number}"))
            else:
                raise InputError(
                    f"Change {number} must be a mapping or a file, not a {type(change).__name__}."
                )
        require_within(entries, [self.day])
        return self._of(self._checked, apply_scenario(self._inputs, entries), self._origin)

    def clear(
        self,
        periods: Iterable[int] | None = None,
        *,
        solver: SolverChoice = "auto",
        relax_lines: bool = False,
        run_type: RunType = "real_time",
        audit: bool | None = None,
    ) -> Results:
        """Clears the day, or some of its periods. Nothing is kept, and no alert is sent.

        Args:
            periods: By default, all. With only some, the findings say what was assumed in place of the rest.
            solver: "auto" takes Gurobi where its licence takes the model, else HiGHS.
            relax_lines: Re-run without the network lines' limits (D.16.4).
            run_type: A "forecast" run accepts a loss correction that has not converged (D.22.5.1).
            audit: Whether to audit at once: by default, unless `periods` is given. Results are audited in any
                case before they are explained, compared or reported.

        Raises:
            MceError: An argument is wrong, a period has no proven optimum, or the audit fails.
        """
        options = as_options(solver, relax_lines, run_type)
        if periods is None:
            day = InMemoryDay(self._inputs, options)  # by the very path of `mce run`
        else:
            some = only_periods(self._inputs, periods)
            start = self._origin.start_for(self._inputs, some.periods[0], options)
            day = InMemoryDay(some, options, start=start)
        if audit is None:
            audit = periods is None
        if audit:
            day.require_intact()
        return Results(day)

    def sensitivity(
        self,
        demand: Iterable[float],
        *,
        out: PathLike | None = None,
        from_base: bool = False,
        solver: SolverChoice = "auto",
        relax_lines: bool = False,
        run_type: RunType = "real_time",
    ) -> pl.DataFrame:
        """Clears and audits the day with each change to system demand, as `mce sensitivity` does.

        Args:
            demand: The changes, in MW. A change of 0 is the base case.
            out: A folder in which to write sensitivity.csv, and the fan as sensitivity.html.
            from_base: Start each period from the base case's schedule. By default it starts where the
                changed period before it ended.
            solver, relax_lines, run_type: As for `clear`.

        Returns:
            The energy, reserve and regulation prices, with a row for each period and change.

        Raises:
            MceError: An argument is wrong, a change would make demand negative, or a case does not clear.
        """
        options = as_options(solver, relax_lines, run_type)
        folder = None if out is None else Path(out)
        return sensitivity(self._inputs, as_changes_mw(demand), options, from_base, folder)

    def write(self, market: PathLike) -> None:
        """Saves what is in force in a new or empty folder, which `mce run` clears to the same results."""
        write_folder(self._inputs, Path(market))

    def __repr__(self) -> str:
        sizes = ", ".join(
            f"{name} {self._inputs[name].height:,}" for name in TABLES if self._inputs[name].height
        )
        heading = f"Market of {self.day}, {format_periods(self.periods)}"
        return "\n".join([heading, f"Rows: {sizes}", tally(self._inputs["findings"])])


def _frames(tables: Mapping[str, Frame]) -> Tables:
    for name in tables:
        if name not in TABLES:
            raise NoSuchTableError(name, TABLES)
    return {name: as_frame(name, frame) for name, frame in tables.items()}


def _warn_of_rejections(inputs: DayInputs, before: DayInputs | None) -> None:
    """Warns of new rejections, since the day will clear without offers that the caller has just given."""
    if "rejected" not in inputs["findings"]["severity"].to_list():
        return
    known = set(findings_in(before["findings"])) if before else set()
    rejected = findings_in(inputs["findings"].filter(severity="rejected"))
    new = [finding for finding in rejected if finding not in known]
    if new:
        more = f" The market's findings have {len(new) - 1} more." if len(new) > 1 else ""
        warnings.warn(f"Rejected: {new[0]}{more}", stacklevel=3)
