"""Kill -9 at any write of finalising or revising loses nothing and changes no final day.

What is on the disk just before a write is what the kill would leave, so each such state is copied.
"""

import shutil
import tarfile
from contextlib import contextmanager
from pathlib import Path

import pytest

from mce_pipeline.day.publishing.finalising import Request, finalise
from mce_pipeline.day.publishing.pending_repricing import recover
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Authorisation, Folders, Method, Settings
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.attempts import waiting_candidate
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.manifest import read_versioned
from mce_pipeline.store.views import query
from tests.builders import DAY
from tests.operations import disk
from tests.pipeline.markets import alerts_in, day, revision_numbers, write_demand

pytestmark = pytest.mark.slow

# Whatever lies in these, the next run starts afresh.
_SCRATCH = ("work", "locks", "dagster", "reports", "data_docs")


@contextmanager
def killed_at_every_write(store, into):
    """Yields a list that fills with a copy of the store in each state that it passes through."""
    copies, seen = [], set()

    def look(change):
        kept = (folder for folder in store.iterdir() if folder.name not in _SCRATCH)
        files = (path for top in kept for path in (top, *top.rglob("*")) if ".draft" not in str(path))
        state = frozenset(
            (p, p.stat().st_ino, p.stat().st_size) for p in files if p.is_file() and p.name[0] != "."
        )
        if state not in seen:
            seen.add(state)
            copies.append(
                shutil.copytree(store, into / str(len(copies)), ignore=shutil.ignore_patterns(*_SCRATCH))
            )

    with disk.watching(store.resolve(), look):
        yield copies
    look("the end")


def test_finalising_a_store_of_the_first_release(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "store" / "format_1.tar.xz") as archive:
        archive.extractall(old := tmp_path / "old", filter="data")
    assert query(Store.open(old), "select distinct is_final from revisions").rows() == [(False,)]
    with killed_at_every_write(old, tmp_path / "killed") as copies:
        finalise(Store.open(old), day(1), Request("Mei", "Only the night is cleared"))
    states = [
        (read_versioned(c / "store.json")["format_version"], Store.open(c).find(day(1)).is_final)
        for c in copies
    ]
    assert states == [(1, False), (3, False), (3, True)]
    for killed in map(Store.open, copies):
        assert finalise(killed, day(1), Request("Mei", "Again")).is_final
        assert killed.find(day(1)).damaged() == []


def test_revising_a_final_day_that_would_reprice_another(market, cleared, tmp_path):
    for each in (DAY, day(1)):
        finalise(Store.open(cleared), each, Request("Mei", "Only the night is cleared"))
    write_demand(market, DAY, dear=[46, 47])
    settings = Settings(
        Folders(market, cleared),
        Method(RunOptions("highs")),
        pages=False,
        authorisation=Authorisation("Raj", "New meters"),
    )
    with killed_at_every_write(cleared, tmp_path / "killed") as copies:
        run_days(settings, [DAY])

    published = []
    for killed in copies:
        store = Store.open(killed)
        recover(store, alerts=True)  # as the daemon does
        revisions = [
            r for label in store.labels() for d in store.days(label) for r in store.revisions(d, label)
        ]
        assert [r for r in revisions if r.damaged()] == []
        assert store.find(DAY).is_final
        assert revision_numbers(killed)[day(1)] == [1]
        published.append(store.find(DAY).number == 2)
        told = {alert["id"]: alert for alert in alerts_in(killed)}.values()
        if published[-1]:
            assert store.find(DAY).manifest.stated_reason == "New meters"
            assert waiting_candidate(store, day(1)).number == 1
            assert sorted("New meters" in str(alert) for alert in told) == [False, True]
        else:
            assert not told
    assert published == sorted(published)
    assert not published[0]
    assert sum(published) > 4
