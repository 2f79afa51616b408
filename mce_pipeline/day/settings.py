"""What a run is told: where things are, how to clear, who asks, and what is being replayed."""

import getpass
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from mce_pipeline.day.publishing.actors import Actor
from mce_pipeline.errors import InputError, MceError
from mce_pipeline.market.options import RunOptions, SolverChoice
from mce_pipeline.store.labels import HELD, SETTLEMENT, checked_label, label_for

if TYPE_CHECKING:  # every command imports this module, and not every one needs Polars
    from mce_pipeline.day.inputs.chain import Handover
    from mce_pipeline.market.findings import Finding

# Since Singapore's clocks last moved. A mistyped year would make endless partitions.
YEARS = range(1982, 2100)
_Number = TypeVar("_Number", int, float)


def require_trading_days(days: Iterable[date]) -> None:
    if unlikely := [day for day in days if day.year not in YEARS]:
        raise InputError(f"{unlikely[0]} cannot be a trading day: years run from {YEARS[0]} to {YEARS[-1]}.")


def login_name() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return "unknown"


@dataclass(frozen=True)
class Folders:
    """Where things are."""

    market: Path
    store: Path


@dataclass(frozen=True)
class Method:
    """How a day is cleared."""

    options: RunOptions = field(default_factory=RunOptions)
    label: str | None = None  # None: the one that the options imply
    scenario: Path | None = None  # a what-if's file, to lay over the inputs in force
    stays_chained: bool = False  # whether a day that was chained is so again, whatever `options` says
    awaits_input: bool = False  # whether standing data alone is not enough, as for the schedule

    def __post_init__(self) -> None:
        if self.scenario is not None and self.series == SETTLEMENT:
            raise MceError("A scenario needs a label of its own: it is never published for settlement.")

    @property
    def series(self) -> str:
        """The label that revisions are published under."""
        return label_for(self.options) if self.label is None else checked_label(self.label)


@dataclass(frozen=True)
class Authorisation:
    """Who asks for a run, and so what it may replace."""

    by: str | None = None  # None: whoever is logged in
    reason: str | None = None  # a person's, without which no final day is replaced
    hold_above: float | None = None  # the dollars that automation may move. None: a person's run
    backfill: bool = False  # whether it is one day of a backfill in the UI

    @property
    def actor(self) -> Actor:
        if self.reason is not None:
            return Actor.REVISER
        if self.hold_above is not None:
            return Actor.AUTOMATION
        return Actor.BACKFILL if self.backfill else Actor.PERSON


@dataclass(frozen=True)
class Replay:
    """What a reproduction takes from its revision, in place of the clock and the store's other days."""

    earlier_days: Path  # the price cap's record of them
    timing_warnings: "tuple[Finding, ...]"
    handover: "Handover | None"  # None: the revision was not chained


@dataclass(frozen=True)
class Settings:
    folders: Folders
    method: Method = field(default_factory=Method)
    authorisation: Authorisation = Authorisation()
    replay: Replay | None = None  # None: not a reproduction
    alerts: bool = True
    pages: bool = True  # whether the report and Data Docs are written

    def __post_init__(self) -> None:
        if self.method.label == HELD and self.replay is None:
            raise InputError(f"{HELD!r} cannot be a run's label: it is kept for results that were held.")

    @property
    def alerting(self) -> bool:
        return self.alerts and self.method.series == SETTLEMENT


@dataclass(frozen=True)
class Service:
    """What `mce ui` hands to the processes that load the definitions, by way of the environment."""

    settings: Settings
    schedule: str = "0 6 * * *"  # cron, in Singapore time
    quiet_s: int = 60  # how long files must stay as they are before the sensor acts on them
    hold_above: float = 1_000_000.0  # the dollars that automation may move in a published day
    finalise_after_days: int | None = None

    def to_environment(self) -> dict[str, str]:
        folders = self.settings.folders
        options = self.settings.method.options
        finalise_after = "" if self.finalise_after_days is None else str(self.finalise_after_days)
        environment = {
            "MCE_MARKET": str(folders.market.resolve()),
            "MCE_STORE": str(folders.store.resolve()),
            "MCE_SOLVER": options.solver,
            "MCE_TIME_LIMIT": str(options.time_limit_s),
            "MCE_CHAIN": str(options.chain).lower(),
            "MCE_SCHEDULE": self.schedule,
            "MCE_QUIET_SECONDS": str(self.quiet_s),
            "MCE_HOLD_ABOVE": str(self.hold_above),
            "MCE_FINALISE_AFTER_DAYS": finalise_after,
        }
        if delivery := os.environ.get("MCE_DELIVERY_FOLDER", "").strip():
            # The servers run in another folder.
            environment["MCE_DELIVERY_FOLDER"] = str(Path(delivery).expanduser().absolute())
        return environment

    @classmethod
    def from_environment(cls, given: Mapping[str, str]) -> "Service":
        if not (given.get("MCE_MARKET") and given.get("MCE_STORE")):
            raise MceError("Set both MCE_MARKET and MCE_STORE, or neither for the demo.")
        folders = Folders(Path(given["MCE_MARKET"]), Path(given["MCE_STORE"]))
        method = Method(_options_in(given))
        hold_above = _amount(given, "MCE_HOLD_ABOVE", float)
        return cls(
            Settings(folders, method),
            schedule=given.get("MCE_SCHEDULE", cls.schedule),
            quiet_s=int(given.get("MCE_QUIET_SECONDS", cls.quiet_s)),
            hold_above=cls.hold_above if hold_above is None else hold_above,
            finalise_after_days=_amount(given, "MCE_FINALISE_AFTER_DAYS", int),
        )


def _options_in(given: Mapping[str, str]) -> RunOptions:
    solver = given.get("MCE_SOLVER", RunOptions.solver)
    if solver not in ("auto", "gurobi", "highs"):
        raise MceError(f"MCE_SOLVER is {solver!r}; it must be auto, gurobi or highs.")
    chain = given.get("MCE_CHAIN", "").lower() or "false"
    if chain not in ("true", "false"):
        raise MceError(f"MCE_CHAIN is {given['MCE_CHAIN']!r}; it must be true or false.")
    time_limit_s = float(given.get("MCE_TIME_LIMIT", RunOptions.time_limit_s))
    return RunOptions(cast(SolverChoice, solver), time_limit_s=time_limit_s, chain=chain == "true")


def _amount(given: Mapping[str, str], name: str, kind: Callable[[str], _Number]) -> _Number | None:
    """Returns the variable's value, or None if it is not set."""
    if not given.get(name):
        return None
    with suppress(ValueError):
        amount = kind(given[name])
        if amount >= 0:
            return amount
    wanted = "a whole number" if kind is int else "a number"
    raise MceError(f"{name} is {given[name]!r}; it must be {wanted}, not negative.")
