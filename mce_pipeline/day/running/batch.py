"""Keeps chained days in order when they are launched together and may start in any order.

A run cannot wait for an earlier day's, which may be queued behind it. So it clears that day itself.
"""

from collections.abc import Collection, Iterator
from contextlib import closing
from dataclasses import dataclass
from datetime import date, datetime

from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.running.runner import run_day
from mce_pipeline.errors import RunStatus
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.revision import Revision


@dataclass(frozen=True)
class Batch:
    days: Collection[date]
    began: datetime

    def days_leading_to(self, day: date) -> list[date]:
        """Returns the batch's unbroken run of days just before this one, earliest first."""
        days = []
        while day - ONE_DAY in self.days:
            day -= ONE_DAY
            days.append(day)
        return days[::-1]


def clear_earlier_days(run: DayRun, batch: Batch) -> Iterator[Revision]:
    """Clears the days that lead up to this one and have not had their turn. Yields what it publishes."""
    for day in batch.days_leading_to(run.day):
        with closing(DayRun(run.settings, day)) as earlier:
            if _has_had_its_turn(earlier, batch):
                continue
            run.say(f"clearing {day} first")
            earlier.take_turn()
            if _has_had_its_turn(earlier, batch):  # another run may have had the lock
                continue
            outcome = run_day(earlier)  # the next day finds any fault
        if outcome.status is RunStatus.PUBLISHED:
            for published in (day, *outcome.other_days_repriced):
                yield run.store.find(published, run.label)


def _has_had_its_turn(run: DayRun, batch: Batch) -> bool:
    attempt = last_attempt(run.store, run.day, run.label)
    if attempt is None or attempt.status == RunStatus.INTERRUPTED:
        return False
    return attempt.ended_at >= batch.began and attempt.chained == run.options.chain
