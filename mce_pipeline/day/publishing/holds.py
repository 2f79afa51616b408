"""Which results wait for a person, and the candidates that are kept for that person to look at."""

from contextlib import suppress
from dataclasses import replace

import polars as pl

from mce_pipeline.day.inputs.chain import CHAIN_RULES
from mce_pipeline.day.inputs.market_files import differing
from mce_pipeline.day.inputs.timing import TIMING_RULES
from mce_pipeline.day.publishing.actors import Permission, permission
from mce_pipeline.day.publishing.announcement import money_between
from mce_pipeline.day.publishing.comparable import paired_tables
from mce_pipeline.day.publishing.cut_files import cut_files
from mce_pipeline.day.publishing.draft import Draft
from mce_pipeline.day.publishing.publication import Origin, publish, same_as
from mce_pipeline.day.settings import Authorisation
from mce_pipeline.errors import MceError
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.senders import FROM
from mce_pipeline.market.tables import TABLES
from mce_pipeline.market.wording import listed, money
from mce_pipeline.store.attempts import waiting_candidate
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import HELD
from mce_pipeline.store.manifest import Hold
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.state import DayState

FINAL_DAY = "The day is final"
_HOW_IT_WAS_SOLVED = ("solver", "solver_reason", "solves")


def why_hold(draft: Draft, current: Revision, state: DayState, authorisation: Authorisation) -> str | None:
    """Says why the draft may not replace the current revision, if it may not."""
    allowed = permission(authorisation.actor, state.standing)
    if allowed in (Permission.PUBLISHES, Permission.RELEASES):
        return None
    if state.final:
        return FINAL_DAY
    if allowed is Permission.HOLDS:
        if state.hold is not None and _is_what_was_held(draft, current, state.hold):
            return state.hold.reason
        return "An earlier run was held, and a backfill releases no hold"
    assert authorisation.hold_above is not None
    return _why_an_accident(draft, current, authorisation.hold_above)


def _is_what_was_held(draft: Draft, current: Revision, hold: Hold) -> bool:
    with suppress(MceError):  # a damaged candidate is replaced
        return same_as(draft, current.store.revision(current.day, HELD, hold.candidate))
    return False


def _why_an_accident(draft: Draft, current: Revision, hold_above: float) -> str | None:
    if current.damaged():
        return "The revision that it would replace is damaged, so what it changes is not known"
    before = current.inputs()
    after = draft.inputs()
    files = draft.record("raw").facts["files"]
    faults = []
    if lost := set(before.periods) - set(after.periods):
        faults.append(f"loses {format_periods(lost)}")
    if tables := _lost_tables(before, after, set(files)):
        faults.append(f"loses the day's own {listed(tables)}")
    if not faults:  # what it loses says more than which file was cut
        changed = differing(current.manifest.raw_files, files)
        if cut := cut_files(current.raw, draft.raw_folder(), changed):
            faults.append(f"has only the first part of {listed(cut)}, which may have been cut short")
    if not current.unfinished:  # a day that was still going on is expected to grow
        moved = money_between(current, draft.results()).total
        if moved > hold_above:
            allowed = money(hold_above)
            faults.append(f"moves {money(moved)}, where automation may move {allowed}")
    return f"It {' and '.join(faults)}" if faults else None


def _lost_tables(before: DayInputs, after: DayInputs, files: set[str]) -> list[str]:
    """Returns the tables that the day's folder no longer supplies, at all or for a facility."""
    is_days_own = pl.col("file").str.contains(f"^({FROM}/[^/]+/)?days/")
    lost = []
    for name, table in TABLES.items():
        then = before[name].filter(is_days_own)
        now = after[name].filter(is_days_own)
        if then.height and now.is_empty():
            lost.append(name)
        elif table.kind == "submission":
            file_has_gone = then.filter(~pl.col("file").is_in(list(files)))
            if facilities := set(file_has_gone["facility"]) - set(now["facility"]):
                lost.append(f"{name} of {listed(sorted(facilities))}")
    return lost


def results_unchanged(draft: Draft, revision: Revision) -> bool:
    """Whether a final day's results stand, whatever the files look like and however they were run."""

    def substance(name: str, table: pl.DataFrame) -> pl.DataFrame:
        if name == "findings":
            return table.filter(~pl.col("rule").is_in([*TIMING_RULES, *CHAIN_RULES]))
        return table.drop(_HOW_IT_WAS_SOLVED, strict=False)

    if revision.damaged():
        return False
    pairs = paired_tables(revision, draft.results())
    return all(substance(name, then).equals(substance(name, now)) for name, then, now in pairs)


def keep_candidate(store: Store, draft: Draft, origin: Origin, why: str) -> Revision:
    """Publishes the draft under the label for held results, where nothing is settled on it."""
    origin = replace(origin, label=HELD, stated_reason=why)
    waiting = waiting_candidate(store, origin.day)
    with suppress(MceError):  # a damaged candidate is replaced
        if waiting is not None and waiting.manifest.stated_reason == why and same_as(draft, waiting):
            return waiting
    while True:
        candidate = publish(store, draft, origin, after=store.current(origin.day, HELD))
        if candidate is not None:
            return candidate
