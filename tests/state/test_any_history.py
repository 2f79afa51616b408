"""Edits, runs by each actor, finalising, revising, kills and backups, in any order.

Three things hold throughout: a final day changes only by `revise`; no held result becomes current unless a
person is told so; and every surface tells the same state. Set HISTORIES to try more of them.
"""

import os
import re
import shutil
from contextlib import contextmanager

import pytest
from hypothesis import Phase, assume, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from mce_pipeline.day.publishing.actors import Actor
from mce_pipeline.day.publishing.finalising import Request, finalise_and_say
from mce_pipeline.day.watching import survey
from mce_pipeline.store.backup.update import back_up
from mce_pipeline.store.manifest import MANIFEST
from tests.builders import DAY
from tests.operations import disk
from tests.pipeline.markets import alerts_in, day, mce, write_demand
from tests.state.desk import AUTHORISATIONS

pytestmark = pytest.mark.slow

DAYS = [DAY, day(1)]
# A spike moves more money than automation may, and on the first day it changes the second day's price cap.
EDITS = {"as it was": {}, "small": {"cheap_mw": 51}, "spike": {"dear": [47, 48]}, "broken": {"cheap_mw": "x"}}
days = st.sampled_from(DAYS)
runners = st.sampled_from([*AUTHORISATIONS, None])
requests = st.sampled_from(
    [Request("Mei"), Request("Mei", "Agreed"), Request("Mei", "Agreed", 1), Request("age", actor=Actor.AGE)]
)
kills = st.none() | st.integers(0, 12)
# A change that outlasts a kill: a rename or removal, other than of a draft or a lock.
_LASTING = re.compile(r"os\.(rename|remove) (?!.*/(work|locks|[^/]*\.draft)/[^ ]*$)")
_BANNER = re.compile(r"<b>\d{4}-\d\d-\d\d: ([^<]*)\.</b>")


def copy_desk(source, target):
    def copy(old, new):
        return os.link(old, new) if "/revisions/" in old else shutil.copy2(old, new)

    shutil.copytree(source, target, copy_function=copy)


@contextmanager
def killed(desk, after):
    """Leaves the disk as kill -9 would after that many lasting changes. The list says whether it did."""
    left = desk.folder.with_name("killed")
    changes = []
    kill = []

    def count(change):
        if _LASTING.match(change):
            if len(changes) == after:
                copy_desk(desk.folder, left)
                kill.append(change)
            changes.append(change)

    with disk.watching(desk.folder, count):
        yield kill
    if kill:
        shutil.rmtree(desk.folder)
        left.rename(desk.folder)


def demand_in(market, each):
    return (market / "days" / str(each) / "demand.csv").read_bytes()


class History(RuleBasedStateMachine):
    """It keeps its own account of what is final, held and released, and never asks the state for it."""

    def __init__(self, desk):
        super().__init__()
        self.desk = desk
        self.runs = 0
        self.backed_up = 0  # after how many runs
        self.final = set()
        self.held = set()  # the days whose own run was held, and has not been overtaken
        self.releases = set()  # the day and number of each revision that ended one of those holds
        self.manifests = self.read_manifests()

    def teardown(self):
        shutil.rmtree(self.desk.folder.with_name("backup"), ignore_errors=True)

    def read_manifests(self):
        revisions = [revision for each in DAYS for revision in self.desk.store.revisions(each)]
        return {(r.day, r.number): (r.path / MANIFEST).read_bytes() for r in revisions}

    def new_revisions(self):
        before = self.manifests
        self.manifests = self.read_manifests()
        assert before.items() <= self.manifests.items()
        added = self.manifests.keys() - before.keys()
        return [self.desk.store.revision(each, "settlement", number) for each, number in added]

    def files_have_changed(self, each):
        return demand_in(self.desk.market, each) != demand_in(self.desk.store.find(each).raw, each)

    @initialize(each=days, is_final=st.booleans(), variety=st.integers(0, 99))
    def begin_with_a_hold(self, each, is_final, variety):
        """Most of what can go wrong follows a hold, and a short history would seldom come to one."""
        assume(variety)  # Hypothesis begins with its simplest history, which is one step over and over
        if is_final:
            self.finalise(DAYS[-1], Request("Mei"), kill_after=None)
        self.edit_and_run([(each, "spike", Actor.AUTOMATION, None)])
        self.run(each, Actor.BACKFILL, kill_after=None)

    @rule(
        turns=st.lists(st.tuples(days, st.sampled_from(list(EDITS)), runners, kills), min_size=2, max_size=3)
    )
    def edit_and_run(self, turns):
        for each, change, actor, kill_after in turns:
            write_demand(self.desk.market, each, **EDITS[change])
            if actor is not None:
                self.run(each, actor, kill_after)

    @rule(each=days, actor=st.sampled_from(list(AUTHORISATIONS)), kill_after=kills)
    def run(self, each, actor, kill_after):
        store = self.desk.store
        self.runs += 1
        candidates = store.revisions(each, "held")
        with killed(self.desk, kill_after) as kill:
            outcome = self.desk.run(actor, each)
        own = [revision for revision in self.new_revisions() if self.is_a_runs_own(revision)]
        for revision in own:
            assert revision.day == each
            assert each not in self.final or actor is Actor.REVISER
            if each in self.held:
                assert actor is not Actor.BACKFILL
                assert kill or outcome.released is not None
                self.releases.add((each, revision.number))
        if actor is Actor.AUTOMATION and own:
            was_spiked = b"150" in demand_in(store.find(each, number=own[0].number - 1).raw, each)
            assert was_spiked == (b"150" in demand_in(own[0].raw, each))
        kept = [new for new in store.revisions(each, "held") if new not in candidates]
        if any(new.manifest.reason != "repriced" for new in kept) or (outcome.status == "held" and not kill):
            self.held.add(each)
        elif own or outcome.status == "unchanged":  # a killed run may have got as far as dropping the hold
            self.held.discard(each)

    def is_a_runs_own(self, revision):
        """Checks a re-priced revision, which may bring in no new files and may not touch a final day."""
        if revision.manifest.reason != "repriced":
            return True
        before = self.desk.store.find(revision.day, number=revision.number - 1)
        assert revision.manifest.raw_files == before.manifest.raw_files
        assert revision.day not in self.final
        return False

    @rule(each=days, request=requests, kill_after=st.none() | st.integers(0, 2))
    def finalise(self, each, request, kill_after):
        store = self.desk.store
        shown = self.desk.status()["days"][DAYS.index(each)]
        with killed(self.desk, kill_after) as kill:
            said = finalise_and_say(store, each, request)
        is_the_one_seen = request.revision in (None, shown["revision"])
        may = is_the_one_seen and bool(each in self.final or request.reason or not shown["conditions"])
        assert said.ok == may, said.line
        if may and (not kill or store.find(each).is_final):
            self.final.add(each)

    @rule()
    def tick(self):
        """After the sensors' round, the files that stay on show and the alerts have caught up too."""
        self.desk.tick()
        assert not any(map(self.is_a_runs_own, self.new_revisions()))
        for each, shown in zip(DAYS, self.desk.status()["days"], strict=True):
            assert not shown["awaits_repricing"]
            banner = _BANNER.findall(self.desk.store.report_path(each).read_text())
            assert banner == shown["conditions"][:1]
            notice = self.desk.notice(each) or {"conditions": []}
            assert notice["conditions"] == shown["conditions"]
        told = set()
        for alert in alerts_in(self.desk.store.root):
            for item in (item for group in alert["groups"] for item in group["items"]):
                if item["kind"] == "revised" and "It releases a hold" in item["text"]:
                    told.add((alert["trading_date"], item["details"]["replaces"] + 1))
        assert {(str(each), number) for each, number in self.releases} <= told

    @precondition(lambda self: self.backed_up != self.runs)
    @rule(restore=st.booleans())
    def back_up(self, restore):
        self.backed_up = self.runs
        copy = back_up(self.desk.store, self.desk.folder.with_name("backup")).store
        in_the_copy = mce("status", "--store", copy.root, "--json").stdout
        assert in_the_copy.replace(str(copy.root), str(self.desk.store.root)) == self.desk.say(
            "status", "--json"
        )
        if restore:
            shutil.rmtree(self.desk.store.root)
            copy.root.rename(self.desk.store.root)

    @invariant()
    def every_surface_tells_the_same_state(self):
        assert self.new_revisions() == []  # only a run or the sensors publish, and they have looked
        whole = self.desk.status()
        self.desk.say("status", "--check", status=int(whole["needs_person"]))
        lines = self.desk.say("status").splitlines()
        for each, shown, line, exported in zip(
            DAYS, whole["days"], lines, self.desk.exported(*DAYS), strict=True
        ):
            assert line.startswith(f"{each}  {shown['state']:<11}  revision {shown['revision']}")
            facts = ("state", "conditions", "revision", "final")
            assert [exported[fact] for fact in facts] == [shown[fact] for fact in facts]
            assert shown["final"] == (each in self.final)
            assert shown["out_of_date"] == self.files_have_changed(each)
            assert shown["held"] or each not in self.held
            assert shown["needs_person"] or shown["accepted"] or not shown["conditions"]


def test_any_history(desk, tmp_path, monkeypatch):
    monkeypatch.setenv("MCE_DELIVERY_FOLDER", str(desk.delivered))
    monkeypatch.setattr(survey, "_YOUNG_S", -1)  # so that the status comes from what the survey remembers

    desk.run()  # so that the store knows its market
    desk.say("deliver", "--date", DAYS[0], "--to", DAYS[-1])
    copy_desk(desk.folder, tmp_path / "start")

    def begin():
        shutil.rmtree(desk.folder)
        copy_desk(tmp_path / "start", desk.folder)
        return History(desk)

    histories = int(os.environ.get("HISTORIES", "3"))
    limits = settings(max_examples=histories, stateful_step_count=14, phases=[Phase.generate])
    run_state_machine_as_test(begin, settings=limits)
