"""Whatever befalls a run, readers see a whole revision and the next run needs no help.

Each test corrects the first of two published days, so that both must be published again.
"""

import errno
import os
import re
import shutil
import signal
import subprocess
import sys

import pytest

from mce_pipeline.clearing import day as clearing
from mce_pipeline.day.publishing.pending_repricing import recover
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Folders, Method, Settings
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import names_in
from mce_pipeline.store.views import query
from tests.builders import DAY
from tests.operations import disk
from tests.pipeline.markets import alerts_in, day, mce, run, write_demand
from tests.waiting import free_port

pytestmark = pytest.mark.slow

OLD, HALF_WAY, NEW = [(1, 0), (1, 0)], [(2, 2), (1, 0)], [(2, 2), (2, 2)]


@pytest.fixture
def corrected(market):
    write_demand(market, DAY, dear=[46, 47])
    return market


def as_readers_see_it(store):
    """Each day's revision and its count of capped periods."""
    held = Store.open(store)
    assert [
        revision.damaged() for d in held.days() for revision in held.revisions(d) if revision.damaged()
    ] == []
    sql = """select revision, count_if(price_cap_active)::int from periods
        group by trading_date, revision order by trading_date"""
    return query(held, sql).rows()


def assert_the_next_run_puts_it_right(market, store):
    mce("run", market, "--date", DAY, "--store", store, "--solver", "highs")
    assert as_readers_see_it(store) == NEW
    assert names_in(store / "errands") == names_in(store / "work" / "settlement") == []
    assert "revision 2" in Store.open(store).report_path(day(1)).read_text(encoding="utf-8")


def test_the_store_is_whole_before_every_single_write(corrected, cleared, tmp_path):
    """What is on the disk at that moment is what kill -9 would leave."""
    store, seen, changes, left_behind = Store.open(cleared), {}, [], []

    def look(change):
        changes.append(change)
        listing = tuple(sorted(map(str, (cleared / "revisions").glob("*/*/*/**/*"))))
        if listing not in seen:
            seen[listing] = as_readers_see_it(cleared)
            left_behind.append(shutil.copytree(cleared, tmp_path / f"killed-{len(seen)}"))

    with disk.watching(store.root, look):
        run(corrected, cleared)
    assert len(changes) > 200
    assert list(seen.values()) == [OLD, HALF_WAY, NEW]
    assert not [change for change in changes if re.match(r"(open|os.remove) \S*/revisions/", change)]

    for killed in left_behind[1:]:  # this much the daemon does by itself
        recover(Store.open(killed), alerts=True)
        assert as_readers_see_it(killed) == NEW
        assert last_attempt(Store.open(killed), DAY, "settlement").revision == 2


def test_kill_9_time_after_time(corrected, cleared):
    shutil.rmtree(cleared / "dagster")
    moments = {
        r"mkdir .*/dagster/schedules": OLD,  # with Dagster's databases half made
        r"open .*/draft/corrected/nodes": OLD,  # holding the day's lock
        rf"rename .*/revisions/settlement/{day(1)}/0002": HALF_WAY,  # between publishing and re-pricing
    }
    for pattern, expected in moments.items():
        arguments = ["run", corrected, "--date", str(DAY), "--store", cleared, "--solver", "highs"]
        ended = subprocess.run([sys.executable, disk.__file__, pattern, *arguments], capture_output=True)
        assert ended.returncode == -signal.SIGKILL, ended.stderr
        assert as_readers_see_it(cleared) == expected
    assert_the_next_run_puts_it_right(corrected, cleared)


def test_a_disk_that_fills_time_after_time(corrected, cleared):
    moments = {
        r"/locks/run-": OLD,
        r"/draft/raw/days": OLD,
        r"/draft/manifest.json": OLD,
        r"/errands/.*/clamped": HALF_WAY,
    }
    for pattern, expected in moments.items():
        full = []

        def fill(change, pattern=pattern, full=full):
            if change.startswith("open") and (full or re.search(pattern, change)):
                full.append(change)
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

        with disk.watching(cleared.resolve(), fill):
            (attempt,) = run(corrected, cleared)
        assert attempt.status == "failed"
        assert "The disk is full" in attempt.message
        assert as_readers_see_it(cleared) == expected
    assert_the_next_run_puts_it_right(corrected, cleared)


def test_two_runs_of_one_day_take_turns(corrected, cleared):
    arguments = ["run", corrected, "--date", str(DAY), "--store", cleared, "--solver", "highs"]
    others = []

    def start_another(progress):
        if progress.done == 1:
            command = [sys.executable, "-m", "mce_pipeline", *arguments]
            others.append(
                subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)
            )
            assert others[0].stderr.readline() == f"{DAY} waiting for another run of this day\n"

    (first,) = run_days(
        Settings(Folders(corrected, cleared), Method(RunOptions("highs"))), [DAY], progress=start_another
    )
    said, _ = others[0].communicate()
    assert (first.status, others[0].returncode) == ("published", 0)
    assert f"{DAY}  unchanged  revision 2" in said
    assert as_readers_see_it(cleared) == NEW


def test_the_solver_s_time_limit_fails_the_day(corrected, cleared):
    said = mce("run", corrected, "--date", DAY, "--store", cleared, "--time-limit", 1e-9, status=1).stdout
    assert f"{DAY}  solver time limit" in said
    assert last_attempt(Store.open(cleared), DAY, "settlement").status == "solver_time_limit"
    assert [alert["kind"] for alert in alerts_in(cleared)] == ["failed"]
    assert as_readers_see_it(cleared) == OLD


def test_a_licence_failure_fails_the_day(corrected, cleared, tmp_path):
    (tmp_path / "gurobi.lic").write_text("not a licence\n")
    command = [sys.executable, "-m", "mce_pipeline", "run", corrected, "--date", str(DAY), "--store", cleared]
    environment = os.environ | {"GRB_LICENSE_FILE": str(tmp_path / "gurobi.lic")}
    ended = subprocess.run([*command, "--solver", "gurobi"], env=environment, capture_output=True, text=True)
    assert ended.returncode == 1
    assert f"{DAY}  solver licence failed" in ended.stdout
    assert "Traceback" not in ended.stderr
    assert [alert["kind"] for alert in alerts_in(cleared)] == ["failed"]
    assert as_readers_see_it(cleared) == OLD


def test_dagster_settings_that_do_not_load_get_a_message(market, cleared):
    (cleared / "dagster" / "dagster.yaml").write_text("run_retrys: true\n")
    for command in (["run", market, "--date", DAY], ["ui", market, "--port", free_port()]):
        said = mce(*command, "--store", cleared, status=1).output
        assert "Dagster cannot start from" in said
        assert "run_retrys" in said


def test_ctrl_c_says_which_days_were_published(corrected, store, monkeypatch):
    clear_day = clearing.clear_day

    def only_the_first(inputs, *arguments):
        return (
            clear_day(inputs, *arguments)
            if inputs.trading_date == DAY
            else signal.raise_signal(signal.SIGINT)
        )

    monkeypatch.setattr(clearing, "clear_day", only_the_first)
    said = mce(
        "run", corrected, "--date", DAY, "--to", day(2), "--store", store, "--jobs", 1, status=1
    ).stdout
    first, second, tally = said.splitlines()
    assert first.startswith(f"{DAY}  published  revision 1")
    assert second.startswith(f"{day(1)}  interrupted")
    assert tally == "Interrupted with 1 of 3 days published. The rest are as they were."


def test_ctrl_c_stops_the_whole_range(corrected, cleared, monkeypatch):
    monkeypatch.setattr(clearing, "clear_day", lambda *arguments: signal.raise_signal(signal.SIGINT))
    said = mce("run", corrected, "--date", DAY, "--to", day(1), "--store", cleared, "--jobs", 1, status=1)
    assert "Aborted" in said.output
    assert "Interrupted with 0 of 2 days published" in said.output
    assert str(day(1)) not in said.output
    assert last_attempt(Store.open(cleared), DAY, "settlement").status == "interrupted"
    assert as_readers_see_it(cleared) == OLD
