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
from mce_pipeline.store.attempts import Attempt, last_attempt
from mce_pipeline.store.catalog import Store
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
        findings = findings_in(revision.table("inputs", "findings").filter(pl.col("rule").is_in(CHAIN_RULES)))
        return cls(revision.table("inputs", CARRIED), findings)


def handover(store: Store, market: Path, day: date, label: str) -> Handover:
    """An error among its findings blocks the day, unless the day needs no start from it."""
    before = day - ONE_DAY
    revision, attempt = _latest(store, before, label)
    failed = attempt is not None and not attempt.ok and attempt.status != "held"
    if attempt is not None and failed and not (revision and revision.is_final):
        message = (
            f"It would start where {before} ended, but the last run of that day ended as "
            f"{attempt.status.replace('_', ' ')}. Clear that day first, or clear this one unchained"
        )
        return Handover(_ends(None), [Finding(severity="error", rule="chain_broken", message=message)])
    if revision is not None:
        revision.require_intact()
    if revision is None or PERIODS_PER_DAY not in revision.result("periods")["period"]:
        lack = f"{before} has not been cleared" if revision is None else f"{before} has no period 48"
        message = f"{lack}, so the chain begins here, with no start carried over"
        return Handover(_ends(None), [Finding(severity="warning", rule="chain_begins", message=message)])
    messages = (
        f"It starts where {revision} ended, though {doubt}"
        for doubt in _doubts(store, market, revision, attempt)
    )
    return Handover(
        _ends(revision), [Finding(severity="warning", rule="chain_stale", message=m) for m in messages]
    )


def with_starts(inputs: DayInputs, given: Handover) -> DayInputs:
    """The market's own initial_conditions win. A scenario's start is only for where nothing is carried."""
    carried, findings = _looked_up(_wanted(inputs), given.ends), given.findings
    if 1 not in inputs.periods:
        message = "The day has no period 1, so no start is carried over"
        findings = [Finding(severity="warning", rule="chain_begins", message=message)]
    elif carried.is_empty():
        findings = []
    found = pl.concat([findings_frame(findings), inputs["findings"]])
    if errors := [finding for finding in findings if finding.severity == "error"]:
        raise BlockedError(str(errors[0]), found)
    conditions = inputs["initial_conditions"]
    for (start,), rows in carried.drop_nulls("value").group_by("start", maintain_order=True):
        rows = rows.select("facility", pl.lit(1, pl.Int64).alias("period"), pl.col("value").alias(str(start)))
        conditions = conditions.update(rows, on=["facility", "period"], how="full")
    conditions = conditions.sort("period", "facility")
    return replace(
        inputs, tables=inputs.tables | {"initial_conditions": conditions, "findings": found, CARRIED: carried}
    )


def start_has_moved(store: Store, revision: Revision) -> bool:
    """Whether a chained day would start elsewhere if it were cleared now."""
    if not revision.options.chain:
        return False
    carried = revision.table("inputs", CARRIED)
    before, _ = _latest(store, revision.day - ONE_DAY, revision.label)
    return not _looked_up(carried, _ends(before)).equals(carried)


def same_starts(inputs: Tables, revision: Revision) -> bool:
    if CARRIED not in inputs or not revision.options.chain:
        return CARRIED not in inputs and not revision.options.chain
    return inputs[CARRIED].equals(revision.table("inputs", CARRIED))


def was_chained(store: Store, day: date, label: str) -> bool:
    """Whether its revision was, or its last run, which may have published nothing."""
    revision, attempt = store.current(day, label), last_attempt(store, day, label)
    with suppress(MceError):  # a damaged revision must not stop the run that would replace it
        if revision is not None and revision.options.chain:
            return True
    return attempt is not None and attempt.chained


def _latest(store: Store, day: date, label: str) -> tuple[Revision | None, Attempt | None]:
    """A labelled series takes a day that it has never run from settlement."""
    revision, attempt = store.current(day, label), last_attempt(store, day, label)
    if revision is None and attempt is None and label != SETTLEMENT:
        return _latest(store, day, SETTLEMENT)
    return revision, attempt


def _doubts(store: Store, market: Path, revision: Revision, attempt: Attempt | None) -> Iterator[str]:
    if attempt is not None and attempt.status == "held":
        yield "newer results for that day are held"
    elif not revision.is_final and differing(
        revision.manifest.raw_files, market_hashes(market, revision.day)
    ):
        yield "that day's files have changed since"
    elif not revision.is_final and start_has_moved(store, revision):
        yield "that day's own start has moved since"
    settled, ran_at = store.current(revision.day), attempt.ended_at if attempt else revision.read_at
    if revision.label != SETTLEMENT and settled is not None and settled.read_at > ran_at:
        yield "that day has been cleared for settlement since"


def _wanted(inputs: DayInputs) -> pl.DataFrame:
    """The starts that period 1 can use, and that the market's own files do not give."""
    submitted = [inputs[name].filter(period=1)["facility"] for name in ("energy_offers", "energy_bids")]
    users = {"start_mw": pl.concat(submitted).unique(), "start_soc": inputs["storage"]["facility"]}
    given = inputs["initial_conditions"].filter(pl.col("file").ne_missing(SCENARIO_FILE), period=1)
    wanted = (
        names.to_frame()
        .join(given.drop_nulls(start), on="facility", how="anti")
        .with_columns(start=pl.lit(start))
        for start, names in users.items()
    )
    return pl.concat(wanted)


def _ends(revision: Revision | None) -> pl.DataFrame:
    """As from one period to the next: a generator with no offer is at 0, and a load with no bid unknown."""
    if revision is None:
        return pl.DataFrame(schema=_SCHEMA)

    def at_midnight(table: str) -> pl.DataFrame:
        return revision.table("corrected", table).filter(period=PERIODS_PER_DAY)

    buyers = revision.table("inputs", "facilities").filter(pl.col("kind").is_in(["load", "export"]))
    silent = buyers.join(at_midnight("blocks").filter(service="bid"), on="facility", how="anti")
    ends = {
        "start_mw": (at_midnight("facilities").join(silent, on="facility", how="anti"), "energy_mw"),
        "start_soc": (at_midnight("storage"), "end_soc"),
    }
    return pl.concat(
        rows.select("facility", start=pl.lit(start), value=pl.col(end).round(9) + 0.0)
        for start, (rows, end) in ends.items()
    )


def _looked_up(wanted: pl.DataFrame, ends: pl.DataFrame) -> pl.DataFrame:
    return wanted.select(_KEY).join(ends, on=_KEY, how="left").sort(_KEY)
