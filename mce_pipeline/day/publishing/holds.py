"""Which results wait for a person, and the candidates that are kept for that person to look at."""

from dataclasses import replace

import polars as pl

from mce_pipeline.day.inputs.chain import CHAIN_RULES
from mce_pipeline.day.inputs.timing import TIMING_RULES
from mce_pipeline.day.publishing.announcement import money_between
from mce_pipeline.day.publishing.comparable import paired_tables
from mce_pipeline.day.publishing.draft import Draft
from mce_pipeline.day.publishing.publication import Origin, publish, same_as
from mce_pipeline.day.settings import Authorisation
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.tables import TABLES
from mce_pipeline.market.wording import listed, money
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import HELD
from mce_pipeline.store.revision import Revision

FINAL_DAY = "The day is final"
_HOW_IT_WAS_SOLVED = ("solver", "solver_reason", "solves")


def why_hold(draft: Draft, current: Revision, authorisation: Authorisation) -> str | None:
    """Why the draft may not replace the current revision, if it may not."""
    if authorisation.reason is not None:
        return None
    if current.is_final:
        return FINAL_DAY
    if authorisation.hold_above is None:
        return None
    if current.damaged():
        return "The revision that it would replace is damaged, so what it changes is not known"
    before = current.inputs()
    after = draft.inputs()
    faults = []
    if lost := set(before.periods) - set(after.periods):
        faults.append(f"loses {format_periods(lost)}")
    if tables := _lost_tables(before, after, set(draft.record("raw").facts["files"])):
        faults.append(f"loses the day's own {listed(tables)}")
    if not current.unfinished:  # a day that was still going on is expected to grow
        moved = money_between(current, draft.results()).total
        if moved > authorisation.hold_above:
            allowed = money(authorisation.hold_above)
            faults.append(f"moves {money(moved)}, where automation may move {allowed}")
    return f"It {' and '.join(faults)}" if faults else None


def _lost_tables(before: DayInputs, after: DayInputs, files: set[str]) -> list[str]:
    """Returns the tables that the day's folder no longer supplies, at all or for a facility."""
    is_days_own = pl.col("file").str.starts_with("days/")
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
    while True:
        latest = store.current(origin.day, HELD)
        if latest is not None and same_as(draft, latest) and latest.manifest.stated_reason == why:
            return latest
        if candidate := publish(store, draft, origin, after=latest):
            return candidate
