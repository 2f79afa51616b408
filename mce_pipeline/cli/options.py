"""Arguments and options that several commands share."""

from contextlib import suppress
from datetime import date, datetime
from pathlib import Path
from typing import cast

import click

from mce_pipeline.errors import InputError, MceError
from mce_pipeline.market.calendar import PERIOD_MINUTES, PERIODS_PER_DAY
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.labels import checked_label
from mce_pipeline.store.moved import has_moved


def to_day(ctx: click.Context, param: click.Parameter, value: str | None) -> date | None:
    if value is None:
        return None
    try:
        return date.fromisoformat(value)
    except ValueError:
        raise click.BadParameter(f"{value!r} is not a date written as YYYY-MM-DD") from None


def _to_period(ctx: click.Context, param: click.Parameter, value: str) -> int:
    if ":" not in value:
        return click.IntRange(1, PERIODS_PER_DAY).convert(cast(int, value), param, ctx)  # it parses text too
    try:
        time = datetime.strptime(value.strip(), "%H:%M")
    except ValueError:
        raise click.BadParameter(f"{value!r} is not a time from 00:00 to 23:59") from None
    return (time.hour * 60 + time.minute) // PERIOD_MINUTES + 1


def to_label(ctx: click.Context, param: click.Parameter, value: str | None) -> str | None:
    try:
        return None if value is None else checked_label(value)
    except InputError as error:
        raise click.BadParameter(str(error)) from None


def to_words(ctx: click.Context, param: click.Parameter, value: str | None) -> str | None:
    if value is None:
        return None
    if not value.strip():
        raise click.BadParameter("it cannot be empty")
    return value.strip().encode(errors="backslashreplace").decode()


def to_store(ctx: click.Context, param: click.Parameter, value: Path | None) -> Path | None:
    """Mends the views of a store that has been moved, so that whichever command comes first does it."""
    if value is not None and has_moved(value):
        from mce_pipeline.store.catalog import Store
        from mce_pipeline.store.views import refresh_views

        with suppress(OSError, MceError):  # a reader need not be able to write; other faults are told later
            refresh_views(Store.open(value))
    return value


def last_day(day: date, to: date | None) -> date:
    if to is not None and to < day:
        raise click.UsageError(f"--to {to} is before --date {day}")
    return to or day


FOLDER = click.Path(file_okay=False, path_type=Path)
MARKET = click.Path(exists=True, file_okay=False, path_type=Path)
INPUT_FILE = click.Path(exists=True, dir_okay=False, path_type=Path)
OUTPUT_FILE = click.Path(dir_okay=False, path_type=Path)

market_argument = click.argument("market", type=MARKET)
date_option = click.option(
    "--date", "day", required=True, metavar="DAY", callback=to_day, help="The trading day, as YYYY-MM-DD."
)
to_option = click.option("--to", metavar="DAY", callback=to_day, help="The last day of a range.")
period_option = click.option(
    "--period",
    required=True,
    metavar="N|HH:MM",
    callback=_to_period,
    help="1 to 48, or a Singapore time in the period. Period 1 starts at 00:00.",
)
store_option = click.option(
    "--store",
    type=FOLDER,
    default="mce-store",
    envvar="MCE_STORE",
    callback=to_store,
    show_default=True,
    show_envvar=True,
    help="The folder of published revisions.",
)
solver_option = click.option(
    "--solver",
    type=click.Choice(["auto", "gurobi", "highs"]),
    default="auto",
    show_default=True,
    help="auto uses Gurobi if its licence allows, and otherwise HiGHS.",
)
label_option = click.option(
    "--label",
    metavar="NAME",
    callback=to_label,
    help="The series of revisions: settlement (the default), forecast, relaxed_lines or one of your own.",
)
revision_option = click.option(
    "--revision", "number", type=click.IntRange(min=1), help="A revision's number. The default is the latest."
)
by_option = click.option(
    "--by", metavar="NAME", callback=to_words, help="Who is recorded as doing it. The default is your login."
)
chain_option = click.option(
    "--chain", is_flag=True, help="Clear days in order, each starting where the day before ended."
)
jobs_option = click.option(
    "--jobs", type=click.IntRange(min=1), help="Days to clear side by side. The default is one for each core."
)
time_limit_option = click.option(
    "--time-limit",
    "time_limit_s",
    type=click.FloatRange(min=0, min_open=True),
    default=RunOptions.time_limit_s,
    show_default=True,
    metavar="SECONDS",
    help="A period with no proven optimum in this time fails its day.",
)
