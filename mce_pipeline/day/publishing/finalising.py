"""Makes a day final, after which only a person with a stated reason can change it."""

from datetime import UTC, date, datetime
from typing import NamedTuple

import polars as pl

from mce_pipeline.day.inputs.chain import start_has_moved
from mce_pipeline.day.publishing.reports import refresh_report
from mce_pipeline.day.publishing.repricing import cap_is_current
from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.findings import format_periods
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file, sync
from mce_pipeline.store.finality import FINAL, Finality
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import current_revision_lock
from mce_pipeline.store.revision import Revision


def finalise(store: Store, day: date, by: str, reason: str | None = None) -> Revision:
    """Finalises a day, and returns its final revision. A day that is final already is left as it is."""
    store.find(day, SETTLEMENT)
    with current_revision_lock(store, day):
        revision = store.find(day, SETTLEMENT)
        if not revision.is_final:
            revision.require_intact()
            has_reason = bool(reason and reason.strip())
            found = [] if has_reason else doubts(store, revision)
            if found:
                raise MceError(f"It needs a stated reason, because {' and '.join(found)}.")
            now = datetime.now(UTC)
            record = Finality(revision=revision.number, finalised_at=now, finalised_by=by, reason=reason)
            store.raise_format()
            replace_file(revision.path.parent / FINAL, record.to_bytes())
            sync(revision.path.parent)
    refresh_report(store, day, SETTLEMENT)
    return revision


def doubts(store: Store, revision: Revision) -> list[str]:
    """What a person should know before settling on this revision."""
    periods = revision.result("periods")
    found = []
    if periods.height < PERIODS_PER_DAY:
        found.append(f"it is incomplete ({periods.height} of {PERIODS_PER_DAY} periods)")
    if revision.unfinished:
        found.append("it was cleared before it had ended")
    halted = pl.any_horizontal(pl.col("status", "counterfactual_status") == "loss_correction_halted")
    if provisional := periods.filter(halted)["period"].to_list():
        found.append(f"its prices are provisional in {format_periods(provisional)}")
    if not cap_is_current(store, revision):
        found.append("it has not been re-priced since an earlier day changed")
    if start_has_moved(store, revision):
        found.append("it no longer starts where the day before ends")
    return found


class Finalising(NamedTuple):
    is_final: bool
    line: str


def finalise_and_say(store: Store, day: date, by: str, reason: str | None) -> Finalising:
    """Tries to finalise a day. Returns whether it is now final, and a line about it."""
    began = datetime.now(UTC)
    try:
        revision = finalise(store, day, by, reason)
    except MceError as error:
        return Finalising(False, f"{day}  not final  {error}")
    record = revision.finality
    assert record is not None
    notes = [f"revision {revision.number}"]
    if record.finalised_at < began:
        notes.append(f"finalised already, by {record.finalised_by}")
    attempt = last_attempt(store, day, SETTLEMENT)
    if attempt is not None and not attempt.ok:
        notes.append(f"its last run ended as {attempt.status.replace('_', ' ')}, and is not in it")
    return Finalising(True, f"{day}  final      {'; '.join(notes)}")
