"""A market folder to result tables, in one call."""

import os
from dataclasses import replace
from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.day.in_memory import InMemoryDay, read_inputs
from mce_pipeline.day.inputs.chain import broken_chain, handover_from, with_starts
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Folders, Method, Settings
from mce_pipeline.errors import InputError, MceError, describe_error, status_of
from mce_pipeline.market.calendar import ONE_DAY, days_between
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.options import RunOptions, RunType, SolverChoice
from mce_pipeline.market.results import RESULTS
from mce_pipeline.pricing.cap import RECORD_SCHEMA
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.labels import SETTLEMENT, label_for
from mce_pipeline.study.arguments import as_day, as_market_folder, as_options


def clear_market(
    market: str | os.PathLike[str],
    day: date | str,
    to: date | str | None = None,
    *,
    store: str | os.PathLike[str] | None = None,
    solver: SolverChoice = "auto",
    relax_lines: bool = False,
    run_type: RunType = "real_time",
    chain: bool = False,
) -> dict[str, pl.DataFrame]:
    """Clears a market folder, as `mce run` does, and returns the result tables by name.

    Args:
        market: The market folder.
        day: The trading day, as a date or as YYYY-MM-DD.
        to: The last day of a range. Each table then holds every day.
        store: A store to publish in, and to take the price cap's earlier days from. Without one, nothing is
            kept and no alert is sent.
        solver: "auto" takes Gurobi where its licence takes the model, else HiGHS.
        relax_lines: Re-run without the network lines' limits (D.16.4).
        run_type: A "forecast" run accepts a loss correction that has not converged (D.22.5.1).
        chain: Start each day where the day before ended. The first takes its starts from the store, if any.

    Raises:
        MceError: An argument is wrong, or a day was blocked or failed. The message names each such day,
            and `__cause__` is the error that stopped the first.
    """
    first = as_day(day)
    last = first if to is None else as_day(to)
    if last < first:
        raise InputError(f"to={last} is before day={first}.")
    folder = as_market_folder(market)
    options = replace(as_options(solver, relax_lines, run_type), chain=chain)
    days = days_between(first, last)
    if store:
        results = _published(Settings(Folders(folder, Path(store)), Method(options)), days)
    else:
        results = _in_memory(folder, days, options)
    return {name: pl.concat([day[name] for day in results], how="diagonal_relaxed") for name in RESULTS}


def _in_memory(market: Path, days: list[date], options: RunOptions) -> list[Tables]:
    results = []
    failures = []
    earlier = pl.DataFrame(schema=RECORD_SCHEMA)
    handover = handover_from(None, days[0])
    for day in days:
        try:
            inputs = read_inputs(market, day)
            if options.chain:
                inputs = with_starts(inputs, handover)
            cleared = InMemoryDay(inputs, options, earlier)
            cleared.require_intact()
        except Exception as error:
            failure = Outcome(day, label_for(options), status_of(error), describe_error(error), cause=error)
            failures.append(failure)
            handover = broken_chain(day, failure.status)
        else:
            results.append(cleared.results())
            earlier = pl.concat([earlier, cleared.table("cap", "record")])
            handover = handover_from(cleared, day + ONE_DAY)
    _raise_for(failures)
    return results


def _published(settings: Settings, days: list[date]) -> list[Tables]:
    outcomes = run_days(settings, days, jobs=1)
    store = Store.open(settings.folders.store)
    for outcome in outcomes:
        if outcome.revision is not None and outcome.label == SETTLEMENT:
            for day in (outcome.trading_date, *outcome.other_days_repriced):
                replace_file(store.unrecorded / str(day), b"")
    _raise_for([outcome for outcome in outcomes if not outcome.ok])
    return [store.find(day, settings.method.series).results() for day in days]


def _raise_for(failures: list[Outcome]) -> None:
    """Raises one error that names every day that failed. Its cause is that of the first."""
    if failures:
        lines = [f"{failure.trading_date} {failure.status}: {failure.message}" for failure in failures]
        raise MceError("\n".join(lines)) from failures[0].cause
