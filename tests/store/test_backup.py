import shutil
import sqlite3
import threading
from contextlib import closing

import duckdb
import pytest

from mce_pipeline.alerts.notify import alert_failed
from mce_pipeline.day.publishing.delivery import begin_deliveries, deliver
from mce_pipeline.day.publishing.pending_repricing import begin_repricing, recover
from mce_pipeline.store.attempts import waiting_candidate
from mce_pipeline.store.backup import staging
from mce_pipeline.store.backup.update import back_up
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from tests.builders import DAY
from tests.pipeline.markets import day, mce, revision_numbers, run, write_demand
from tests.store.revisions import altered_draft, priced_at, publish_draft

pytestmark = pytest.mark.slow


@pytest.fixture
def live(cleared):
    return Store.open(cleared)


@pytest.fixture
def out(tmp_path):
    return tmp_path / "it's a [backup]"


def add_revision(store, trading_date=DAY):
    return publish_draft(store, altered_draft(store, store.find(trading_date), **priced_at(55)))


def folders_in_views(root):
    with duckdb.connect(root / "results.duckdb", read_only=True) as views:
        assert views.sql("SELECT count(*) FROM periods").fetchall() == [(16,)]
        return [folder for (folder,) in views.sql("SELECT folder FROM revisions").fetchall()]


def test_a_backup_owes_and_holds_what_its_store_did(market, live, out, tmp_path, monkeypatch):
    mce("finalise", "--store", live.root, "--date", DAY, "--reason", "It has eight periods")
    write_demand(market, DAY, dear=[1])
    assert run(market, live.root)[0].status == "held"
    monkeypatch.setenv("MCE_DELIVERY_FOLDER", str(tmp_path / "delivered"))
    begin_deliveries(live)
    add_revision(live, day(1))
    begin_repricing(live, day(1), "settlement", "a-test").close()
    monkeypatch.setenv("MCE_ALERT_SLACK_URL", "not a URL")
    alert_failed(live.root, day(2), "The solver gave up")
    status = mce("status", market, "--store", live.root).stdout.replace(str(live.root), "STORE")

    mce("backup", "--store", live.root, "--out", out)
    shutil.rmtree(live.root)
    assert all(folder.startswith(str(out)) for folder in folders_in_views(out))
    assert mce("status", market, "--store", out).stdout.replace(str(out), "STORE") == status
    copy = Store.open(out)
    assert copy.find(DAY).is_final and waiting_candidate(copy, DAY).damaged() == []
    assert len(list(out.glob("alerts/outbox/slack/*.json"))) == 1
    assert [place.name for place in deliver(copy).places] == ["revision-0002"]
    assert len(list(out.glob("errands/*.lock"))) == 1
    recover(copy, alerts=False)
    assert list(out.glob("errands/*.lock")) == []


def test_the_next_backup_copies_what_is_new_and_drops_what_is_no_longer_owed(live, out):
    pending = begin_repricing(live, DAY, "settlement", "a-test")
    assert back_up(live, out).new_revisions == 2
    assert back_up(live, out).copied_bytes == 0
    (out / "notes").mkdir()
    (out / "notes" / "mine.txt").touch()
    pending.finish()
    add_revision(live)
    again = back_up(live, out)
    assert (again.revisions, again.new_revisions, again.other_files) == (3, 1, 0)
    assert list(out.glob("errands/*")) == [] and (out / "notes" / "mine.txt").exists()


def test_the_copy_is_of_one_instant_while_a_writer_never_rests(live, out):
    """The writer moves one debt from file to file, so any instant has it in one of them, or in two."""
    stop = threading.Event()

    def write():
        number = 0
        while not stop.is_set():
            pending = begin_repricing(live, DAY, "settlement", "a-test")
            replace_file(live.root / "debts" / str(number + 1), b"owed")
            (live.root / "debts" / str(number)).unlink()
            pending.finish()
            number += 1

    replace_file(live.root / "debts" / "0", b"owed")
    writer = threading.Thread(target=write)
    writer.start()
    try:
        for _ in range(5):
            back_up(live, out)
            debts = sorted(int(path.name) for path in (out / "debts").iterdir())
            assert debts in ([debts[0]], [debts[0], debts[0] + 1])
    finally:
        stop.set()
        writer.join()


def test_history_that_is_in_use_is_copied_whole(live, out):
    with closing(sqlite3.connect(live.dagster_home / "history" / "runs.db", isolation_level=None)) as history:
        history.execute("PRAGMA journal_mode = WAL")
        history.execute("UPDATE runs SET status = 'CANCELED'")
        back_up(live, out)
    with closing(sqlite3.connect(out / "dagster" / "history" / "runs.db")) as history:
        assert history.execute("SELECT status FROM runs").fetchall() == [("CANCELED",)] * 2


def test_a_backup_that_fails_leaves_the_last_one(live, out, monkeypatch):
    back_up(live, out)
    add_revision(live)
    replace_file(live.root / "seen" / "new", b"")

    def full_disk(self, name):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(staging.Staging, "stage_revision", full_disk)
    assert "No space left" in mce("backup", "--store", live.root, "--out", out, status=1).output
    assert revision_numbers(out) == {DAY: [1], day(1): [1]} and not (out / "seen" / "new").exists()


def test_nothing_is_written_over_and_damage_is_named(live, market, out):
    def refusal(store, folder):
        return mce("backup", "--store", store, "--out", folder, status=1).output

    assert "is not a backup" in refusal(live.root, market)
    assert "must lie apart" in refusal(live.root, live.root / "copy")
    (live.find(day(1)).path / "results" / "nodes.parquet").write_bytes(b"")
    assert "0001 does not match its checksums: results/nodes.parquet" in refusal(live.root, out)
    assert "is not a backup" in refusal(out, live.root)
    add_revision(Store.open(out))
    assert f"{DAY}/0002/manifest.json is not the same" in refusal(live.root, out)
    assert revision_numbers(out) == {DAY: [1, 2], day(1): [1]}


def test_any_command_mends_the_views_of_a_moved_store(market, cleared):
    assert not any(folder.startswith(str(cleared)) for folder in folders_in_views(cleared))
    mce("status", market, "--store", cleared)
    assert all(folder.startswith(str(cleared)) for folder in folders_in_views(cleared))
