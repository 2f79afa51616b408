"""Chained days: period 1 starts where period 48 of the day before ended.

The starts go into the day's `initial_conditions`, so nothing after intake needs to know of another day.
"""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.day.inputs.market_files import differing, market_hashes
from mce_pipeline.errors import BlockedError, MceError
from mce_pipeline.intake.scenario import SCENARIO_FILE
from mce_pipeline.market.calendar import ONE_DAY, PERIODS_PER_DAY
from mce_pipeline.market.findings import Finding, findings_frame, findings_in
from mce_pipeline.market.inputs import CARRIED, DayInputs, Tables
from mce_pipeline.store.attempts import Attempt, last_attempt, standing_hold
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.cleared_day import ClearedDay
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.revision import Revision

CHAIN_RULES = ("chain_begins", "chain_stale")
_KEY = ["facility", "start"]  # `start` names a column of initial_conditions
_SCHEMA = pl.Schema({"facility": pl.String, "start": pl.String, "value": pl.Float64})


@dataclass(frozen=True)
class Handover:
    """What a day gets from the one before."""

    ends: pl.DataFrame
    findings: list[Finding]

    @classmethod
    def kept_in(cls, revision: Revision) -> "Handover":
        findings = revision.table("inputs", "findings").filter(pl.col("rule").is_in(CHAIN_RULES))
        return cls(revision.table("inputs", CARRIED), findings_in(findings))


def handover(store: Store, market: Path, day: date, label: str) -> Handover:
    """Returns where the day before ended, with any doubts about it.

    An error among its findings blocks the day, unless the day needs no start from it.
    """
    before = day - ONE_DAY
    revision, attempt = _latest(store, before, label)
    failed = attempt is not None and not attempt.ok and attempt.status != "held"
    if attempt is not None and failed and not (revision and revision.is_final):
        return broken_chain(before, attempt.status)
    if revision is None:
        return handover_from(None, day)
    handed = handover_from(revision, day)
    if handed.findings:
        return handed
    findings = []
    for doubt in _doubts(store, market, revision, attempt):
        message = f"It starts where {revision} ended, though {doubt}"
        findings.append(Finding(severity="warning", rule="chain_stale", message=message))
    return Handover(handed.ends, findings)


def handover_from(cleared: ClearedDay | None, day: date) -> Handover:
    """Returns where `cleared`, the day before `day`, ended. If it cannot say, a warning begins the chain."""
    before = day - ONE_DAY
    if cleared is None:
        return _chain_begins(f"{before} has not been cleared")
    cleared.require_intact()
    if PERIODS_PER_DAY not in cleared.result("periods")["period"]:
        return _chain_begins(f"{before} has no period 48")
    return Handover(_ends(cleared), [])


def broken_chain(before: date, status: str) -> Handover:
    """Returns what a day gets when the last run of the day before ended with `status`, a failure."""
    message = (
        f"It would start where {before} ended, but the last run of that day ended as "
        f"{status.replace('_', ' ')}. Clear that day first, or clear this one unchained"
    )
    return Handover(_ends(None), [Finding(severity="error", rule="chain_broken", message=message)])


def _chain_begins(why: str) -> Handover:
    message = f"{why}, so the chain begins here, with no start carried over"
    return Handover(_ends(None), [Finding(severity="warning", rule="chain_begins", message=message)])


def with_starts(inputs: DayInputs, given: Handover) -> DayInputs:
    """Adds the starts that the day before hands over to the day's initial_conditions.

    The market's own initial_conditions win. A scenario's start is only for where nothing is carried.
    """
    carried = _looked_up(_wanted(inputs), given.ends)
    findings = given.findings
    if 1 not in inputs.periods:
        message = "The day has no period 1, so no start is carried over"
        findings = [Finding(severity="warning", rule="chain_begins", message=message)]
    elif carried.is_empty():
        findings = []
    found = pl.concat([findings_frame(findings), inputs["findings"]])
    errors = [finding for finding in findings if finding.severity == "error"]
    if errors:
        raise BlockedError(str(errors[0]), found)
    conditions = inputs["initial_conditions"]
    for (start,), rows in carried.drop_nulls("value").group_by("start", maintain_order=True):
        period = pl.lit(1, pl.Int64).alias("period")
        starts = rows.select("facility", period, pl.col("value").alias(str(start)))
        conditions = conditions.update(starts, on=["facility", "period"], how="full")
    conditions = conditions.sort("period", "facility")
    changed = {"initial_conditions": conditions, "findings": found, CARRIED: carried}
    return replace(inputs, tables=inputs.tables | changed)


def start_has_moved(store: Store, revision: Revision) -> bool:
    """Whether a chained day would start elsewhere if it were cleared now."""
    if not revision.options.chain:
        return False
    carried = revision.table("inputs", CARRIED)
    before, _ = _latest(store, revision.day - ONE_DAY, revision.label)
    return not _looked_up(carried, _ends(before)).equals(carried)


def same_starts(inputs: Tables, revision: Revision) -> bool:
    """Whether these inputs carry over from the day before just what the revision did."""
    is_chained = CARRIED in inputs
    if is_chained != revision.options.chain:
        return False
    return not is_chained or inputs[CARRIED].equals(revision.table("inputs", CARRIED))


def was_chained(store: Store, day: date, label: str) -> bool:
    """Whether the day's revision was chained, or its last run, which may have published nothing."""
    revision = store.current(day, label)
    attempt = last_attempt(store, day, label)
    with suppress(MceError):  # a damaged revision must not stop the run that would replace it
        if revision is not None and revision.options.chain:
            return True
    return attempt is not None and attempt.chained


def _latest(store: Store, day: date, label: str) -> tuple[Revision | None, Attempt | None]:
    """Returns the day's revision and last run: settlement's, if the label has never run the day."""
    revision = store.current(day, label)
    attempt = last_attempt(store, day, label)
    if revision is None and attempt is None and label != SETTLEMENT:
        return _latest(store, day, SETTLEMENT)
    return revision, attempt


def _doubts(store: Store, market: Path, revision: Revision, attempt: Attempt | None) -> Iterator[str]:
    if revision.label == SETTLEMENT and standing_hold(store, revision.day):
        yield "newer results for that day are held"
    elif not revision.is_final:
        if differing(revision.manifest.raw_files, market_hashes(market, revision.day)):
            yield "that day's files have changed since"
        elif start_has_moved(store, revision):
            yield "that day's own start has moved since"
    settled = store.current(revision.day)
    ran_at = attempt.ended_at if attempt else revision.read_at
    if revision.label != SETTLEMENT and settled is not None and settled.read_at > ran_at:
        yield "that day has been cleared for settlement since"


def _wanted(inputs: DayInputs) -> pl.DataFrame:
    """The starts that period 1 can use, and that the market's own files do not give."""
    submitted = [inputs[name].filter(period=1)["facility"] for name in ("energy_offers", "energy_bids")]
    users = {"start_mw": pl.concat(submitted).unique(), "start_soc": inputs["storage"]["facility"]}
    given = inputs["initial_conditions"].filter(pl.col("file").ne_missing(SCENARIO_FILE), period=1)
    wanted = []
    for start, facilities in users.items():
        not_given = facilities.to_frame().join(given.drop_nulls(start), on="facility", how="anti")
        wanted.append(not_given.with_columns(start=pl.lit(start)))
    return pl.concat(wanted)


def _ends(revision: ClearedDay | None) -> pl.DataFrame:
    """Returns where each facility ended period 48.

    As from one period to the next, a generator with no offer is at 0, and a load with no bid is unknown.
    """
    if revision is None:
        return pl.DataFrame(schema=_SCHEMA)

    def at_midnight(table: str) -> pl.DataFrame:
        return revision.table("corrected", table).filter(period=PERIODS_PER_DAY)

    buyers = revision.table("inputs", "facilities").filter(pl.col("kind").is_in(["load", "export"]))
    silent = buyers.join(at_midnight("blocks").filter(service="bid"), on="facility", how="anti")
    running = at_midnight("facilities").join(silent, on="facility", how="anti")
    outputs = _as_starts(running, "energy_mw", "start_mw")
    charges = _as_starts(at_midnight("storage"), "end_soc", "start_soc")
    return pl.concat([outputs, charges])


def _as_starts(rows: pl.DataFrame, end: str, start: str) -> pl.DataFrame:
    value = pl.col(end).round(9) + 0.0  # adding 0.0 turns -0.0 into 0.0
    return rows.select("facility", start=pl.lit(start), value=value)


def _looked_up(wanted: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
    return wanted.select(_KEY).join(ends, on=_KEY, how="left").sort(_KEY)
