"""The pool of workers, with a run that only says which process took it."""

import os
import signal
from functools import partial

import pytest

from mce_pipeline.day.running import workers
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.running.progress import no_progress
from mce_pipeline.errors import RunStatus
from mce_pipeline.market.calendar import ONE_DAY
from tests.builders import DAY

pytestmark = pytest.mark.slow


def die_once_on_the_first_day(has_died, day, progress):
    if day == DAY and not has_died.exists():
        has_died.touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return Outcome(day, "settlement", RunStatus.PUBLISHED, message=str(os.getpid()))


def test_a_worker_is_replaced_when_it_dies_or_has_taken_its_share_of_days(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_DAYS_A_WORKER", 1)
    days = [DAY + offset * ONE_DAY for offset in range(3)]
    run = partial(die_once_on_the_first_day, tmp_path / "has_died")
    ended = workers.map_days(run, days, 2, no_progress, retries=1)
    assert [outcome.trading_date for outcome in ended] == days
    assert len({outcome.message for outcome in ended}) == 3
