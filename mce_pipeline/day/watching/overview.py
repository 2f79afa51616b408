"""The state of a whole store: every day's, and what belongs to no one day."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import date
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from mce_pipeline.day.watching.owed import alerts_owed, with_what_is_owed
from mce_pipeline.day.watching.state import day_states, why_unseen
from mce_pipeline.day.watching.survey import survey
from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.attempts import attempted_days
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.deliveries import settled_names
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.market_record import remembered_market
from mce_pipeline.store.state import DayState, alert_remedy


class Gap(NamedTuple):
    """Days between others that have no folder, revision or run."""

    first: date
    last: date


@dataclass(frozen=True)
class Overview:
    store: Store
    market: Path | None
    unseen: str | None  # why the market's files cannot be looked at
    days: list[DayState]
    actions: list[str]  # what a person should do, besides what each day calls for

    @property
    def gaps(self) -> list[Gap]:
        neighbours = pairwise(state.day for state in self.days)
        return [Gap(one + ONE_DAY, other - ONE_DAY) for one, other in neighbours if other - one > ONE_DAY]

    @property
    def needs_person(self) -> bool:
        return bool(self.actions) or any(state.needs_person for state in self.days)

    def between(self, first: date, last: date) -> "Overview":
        return replace(self, days=[state for state in self.days if first <= state.day <= last])


def overview(store: Store, market: Path | None = None) -> Overview:
    market = market.resolve() if market else remembered_market(store)
    unseen = why_unseen(market)
    if market is None or unseen:
        stored = sorted({*store.days(), *attempted_days(store, SETTLEMENT)})
        days = day_states(store, stored, market)
    else:
        days = survey(market, store)
    days = with_what_is_owed(store, days)
    return Overview(store, market, unseen, days, list(_actions(store, unseen, days)))


def _actions(store: Store, unseen: str | None, states: list[DayState]) -> Iterator[str]:
    if unseen:
        yield f"The files cannot be looked at: {unseen}. Name the market's folder, or put it back."
    days = {state.day for state in states}
    for day, owed in alerts_owed(store).items():
        if day not in days:
            yield from (f"{alert_remedy(channel, why)}." for channel, why in owed.items())
    try:
        settled_names(store)
    except MceError as error:
        yield str(error)
