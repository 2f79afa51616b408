"""Keeps chained days in order when they are launched together and may start in any order.

A run cannot wait for an earlier day's, which may be queued behind it. So it clears that day itself.
"""

import uuid
from collections.abc import Container, Iterator
from dataclasses import dataclass
from datetime import date, datetime
from functools import partial

from mce_pipeline.day.running.progress import Progress
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.running.steps import run_all
from mce_pipeline.day.settings import Settings
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.revision import Revision


@dataclass(frozen=True)
class Batch:
    days: Container[date]
    began: datetime
    awaits_input: bool = False


def clear_earlier_days(run: DayRun, batch: Batch, settings: Settings) -> Iterator[Revision]:
    """Those of the batch that lead up to this day and have not had their turn. Yields what it publishes."""
    day = run.day
    while day - ONE_DAY in batch.days:
        day -= ONE_DAY
    while day < run.day:
        earlier = DayRun(settings, day, str(uuid.uuid4()))
        if not _has_had_its_turn(earlier, batch):
            run.progress(Progress(run.day, f"clearing {day} first"))
            earlier.contain(partial(_take_its_turn, earlier, batch))  # the next day finds any fault
            if (attempt := earlier.attempt) is not None and attempt.status == "published":
                yield from (run.store.find(each, run.label) for each in (day, *attempt.repriced))
        day += ONE_DAY


def _take_its_turn(run: DayRun, batch: Batch) -> None:
    run.take_turn()
    if not _has_had_its_turn(run, batch):  # another run may have had the lock
        run_all(run, batch.awaits_input)


def _has_had_its_turn(run: DayRun, batch: Batch) -> bool:
    attempt = last_attempt(run.store, run.day, run.label)
    return (
        attempt is not None
        and attempt.ended_at >= batch.began
        and attempt.status != "interrupted"
        and attempt.chained == run.settings.options.chain
    )
