"""A market and its store, with each thing that an actor can do and each surface that can be read."""

import json

from mce_pipeline.day.publishing.actors import Actor
from mce_pipeline.day.publishing.pending_repricing import recover
from mce_pipeline.day.publishing.showing import show_states
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.running.steps import run_stage
from mce_pipeline.day.settings import Authorisation, Folders, Method, Settings
from mce_pipeline.day.stages import CAP, RAW
from mce_pipeline.day.watching.survey import survey
from mce_pipeline.errors import BlockedError
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import mce

AUTHORISATIONS = {
    Actor.PERSON: Authorisation("Mei"),
    Actor.BACKFILL: Authorisation("the UI", backfill=True),
    Actor.AUTOMATION: Authorisation("changed_files", hold_above=1000),
    Actor.REVISER: Authorisation("Raj", "New meters"),
}
_computed = {}


def run_stage_once(run, stage):
    """Computes a stage once for each set of inputs, since these tests clear the same few days many times."""
    if stage in (RAW, CAP):
        run_stage(run, stage)
        return
    key = (stage.name, run.day, *sorted(run.draft.lineage(stage.needs).items()))
    if key not in _computed:
        try:
            run_stage(run, stage)
            _computed[key] = (run.draft[stage.name], run.draft.record(stage.name).facts)
        except BlockedError as error:
            _computed[key] = error
    if isinstance(_computed[key], BlockedError):
        raise _computed[key]
    tables, facts = _computed[key]
    run.draft.put(stage, tables, facts=facts)


class Desk:
    def __init__(self, folder):
        self.folder = folder
        self.market = folder / "market"
        self.store = Store.open(folder / "store")
        self.delivered = folder / "delivered"

    def run(self, actor=Actor.PERSON, day=DAY):
        folders = Folders(self.market, self.store.root)
        settings = Settings(folders, Method(RunOptions("highs")), AUTHORISATIONS[actor], pages=False)
        return run_days(settings, [day], jobs=1)[0]

    def tick(self):
        """Does what the service's sensors do, short of starting a run."""
        recover(self.store, alerts=True)
        show_states(self.store, survey(self.market, self.store), delivering=True, budget_s=600)

    def say(self, command, *arguments, status=0):
        return mce(command, "--store", self.store.root, *arguments, status=status).output

    def status(self):
        return json.loads(self.say("status", "--json"))

    def exported(self, first=DAY, last=DAY):
        out = self.folder / "export"
        self.say("export", "--date", first, "--to", last, "--out", out, "--format", "emc")
        return json.loads((out / "manifest.json").read_text())["revisions"]

    def notice(self, day=DAY):
        path = self.delivered / str(day) / "state.json"
        return json.loads(path.read_text()) if path.exists() else None
