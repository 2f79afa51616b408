"""Which market is run into which store, and how."""

import getpass
import os
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar, cast

from mce_pipeline.errors import InputError, MceError
from mce_pipeline.market.options import RunOptions, SolverChoice
from mce_pipeline.store.labels import SETTLEMENT, checked_label, label_for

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
class Authorisation:
    """Who is behind a run, and so what it may replace."""

    by: str | None = None  # None: whoever is logged in
    reason: str | None = None  # a person's, without which no final day is replaced
    hold_above: float | None = None  # the dollars that automation may move. None: a person's run


@dataclass(frozen=True)
class Settings:
    market: Path
    store: Path
    options: RunOptions = field(default_factory=RunOptions)
    label: str | None = None  # None: the one that the options imply
    alerts: bool = True
    pages: bool = True  # whether the report and Data Docs are written
    earlier: Path | None = None  # a table to use for the price cap's earlier days, in place of the store's
    scenario: Path | None = None  # a what-if's file, to lay over the inputs in force
    authorisation: Authorisation = Authorisation()
    stays_chained: bool = False  # whether a day that was chained is so again, whatever `options` says
    timing: "tuple[Finding, ...] | None" = None  # a revision's warnings from the clock, to reproduce it with
    handover: "Handover | None" = None  # a chained revision's, in place of the store's day before

    def __post_init__(self) -> None:
        if self.scenario is not None and self.series == SETTLEMENT:
            raise MceError("A scenario needs a label of its own: it is never published for settlement.")

    @property
    def series(self) -> str:
        """The label that revisions are published under."""
        return label_for(self.options) if self.label is None else checked_label(self.label)

    @property
    def alerting(self) -> bool:
        return self.alerts and self.series == SETTLEMENT


@dataclass(frozen=True)
class Service:
    """What `mce ui` hands to the processes that load the definitions, by way of the environment."""

    settings: Settings
    schedule: str = "0 6 * * *"  # cron, in Singapore time
    quiet_s: int = 60  # how long files must stay as they are before the sensor acts on them
    hold_above: float = 1_000_000.0  # the dollars that automation may move in a published day
    finalise_after_days: int | None = None

    def to_environment(self) -> dict[str, str]:
        delivery = os.environ.get("MCE_DELIVERY_FOLDER", "").strip()
        return {
            "MCE_MARKET": str(self.settings.market.resolve()),
            "MCE_STORE": str(self.settings.store.resolve()),
            "MCE_SOLVER": self.settings.options.solver,
            "MCE_TIME_LIMIT": str(self.settings.options.time_limit_s),
            "MCE_CHAIN": str(self.settings.options.chain).lower(),
            "MCE_SCHEDULE": self.schedule,
            "MCE_QUIET_SECONDS": str(self.quiet_s),
            # The servers run in another folder.
            **({"MCE_DELIVERY_FOLDER": str(Path(delivery).expanduser().absolute())} if delivery else {}),
            "MCE_HOLD_ABOVE": str(self.hold_above),
            "MCE_FINALISE_AFTER_DAYS": ""
            if self.finalise_after_days is None
            else str(self.finalise_after_days),
        }

    @classmethod
    def from_environment(cls, given: Mapping[str, str]) -> "Service":
        if not (given.get("MCE_MARKET") and given.get("MCE_STORE")):
            raise MceError("Set both MCE_MARKET and MCE_STORE, or neither for the demo.")
        solver = given.get("MCE_SOLVER", RunOptions.solver)
        if solver not in ("auto", "gurobi", "highs"):
            raise MceError(f"MCE_SOLVER is {solver!r}; it must be auto, gurobi or highs.")
        if (chain := given.get("MCE_CHAIN", "").lower() or "false") not in ("true", "false"):
            raise MceError(f"MCE_CHAIN is {given['MCE_CHAIN']!r}; it must be true or false.")
        time_limit_s = float(given.get("MCE_TIME_LIMIT", RunOptions.time_limit_s))
        options = RunOptions(cast(SolverChoice, solver), time_limit_s=time_limit_s, chain=chain == "true")
        return cls(
            Settings(Path(given["MCE_MARKET"]), Path(given["MCE_STORE"]), options),
            given.get("MCE_SCHEDULE", cls.schedule),
            int(given.get("MCE_QUIET_SECONDS", cls.quiet_s)),
            _amount(given, "MCE_HOLD_ABOVE", float) if given.get("MCE_HOLD_ABOVE") else cls.hold_above,
            _amount(given, "MCE_FINALISE_AFTER_DAYS", int) if given.get("MCE_FINALISE_AFTER_DAYS") else None,
        )


def _amount(given: Mapping[str, str], name: str, kind: Callable[[str], _Number]) -> _Number:
    with suppress(ValueError):
        if (amount := kind(given[name])) >= 0:
            return amount
    raise MceError(f"{name} is {given[name]!r}; it must be a {'whole ' * (kind is int)}number, not negative.")
