"""Warnings that rest on the clock and not on the files: a day cleared early, and a submission seen late."""

from datetime import UTC, date, datetime
from typing import Any

import polars as pl

from mce_pipeline.errors import MceError
from mce_pipeline.intake.stamps import stamped_rows_in
from mce_pipeline.market.calendar import SINGAPORE, day_end, period_start
from mce_pipeline.market.findings import Finding, format_periods
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.tables import TABLES
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import parquet_bytes, read_parquet, replace_file
from mce_pipeline.store.locks import lock_on

TIMING_RULES = ("day_not_ended", "first_seen_late")
_SUBMISSIONS = [table for table in TABLES.values() if table.kind == "submission"]
_PLACE = ["file", "sheet", "row"]


def now() -> datetime:
    return datetime.now(UTC)


def not_ended(day: date, read_at: datetime) -> list[Finding]:
    if read_at >= day_end(day):
        return []
    message = "The day had not ended in Singapore when its files were read, so they may yet change"
    return [Finding(severity="warning", rule="day_not_ended", message=message)]


def note_submissions(store: Store, day: date, rows: pl.DataFrame, seen_at: datetime) -> pl.DataFrame:
    """Records when each stamped row was first seen, and returns that for the rows that are there now.

    Nothing is known of when the rows of the first look came, so those have no time.
    """
    path = store.root / "seen" / f"{day}.parquet"
    with lock_on(store.root / "locks" / "seen.lock"):
        try:
            known = read_parquet(path)
            is_first = False
        except MceError:  # a record that only warns must not stop the day if it is damaged
            known = _first_look(store, day, rows)
            is_first = True
        new = rows.join(known, on="content", how="anti").select("content").unique()
        if new.height or is_first:
            local = seen_at.astimezone(SINGAPORE).replace(tzinfo=None)
            known = pl.concat([known, new.with_columns(first_seen=pl.lit(local, pl.Datetime("us")))])
            replace_file(path, parquet_bytes(known))
    return rows.join(known, on="content").drop_nulls("first_seen")


def seen_late(inputs: DayInputs, sightings: pl.DataFrame) -> list[Finding]:
    """Warns of submissions that were first seen after their periods had begun, though stamped before.

    There is one finding for what a facility sent in one file at one time.
    """
    owners = dict(inputs["facilities"].select("facility", "participant").iter_rows())
    starts = {period: period_start(inputs.trading_date, period) for period in inputs.periods}
    start = pl.col("period").replace_strict(starts, return_dtype=pl.Datetime("us"))
    found = []
    for table in _SUBMISSIONS:
        seen = sightings.filter(table=table.name).group_by(_PLACE).agg(pl.max("first_seen"))
        in_force = inputs[table.name].join(seen, on=_PLACE, nulls_equal=True)
        late = in_force.filter(pl.col("submitted_at") <= start, start < pl.col("first_seen"))
        sent_together = (
            late.sort(*_PLACE, "period")
            .group_by("file", "sheet", *table.key, "first_seen", maintain_order=True)
            .agg("period", pl.first("row", "submitted_at"))
        )
        for row in sent_together.rows(named=True):
            found.append(_late_finding(row, owners.get(row["facility"])))
    return found


def _late_finding(row: dict[str, Any], participant: str | None) -> Finding:
    periods = set(row["period"])
    return Finding(
        period=min(periods) if len(periods) == 1 else None,
        severity="warning",
        facility=row["facility"],
        file=row["file"],
        sheet=row["sheet"],
        row=row["row"],
        column="submitted_at",
        value=f"{row['submitted_at']:%Y-%m-%d %H:%M:%S}",
        rule="first_seen_late",
        participant=participant,
        message=f"It is stamped before {format_periods(periods)} began, "
        f"but was first seen after, at {row['first_seen']:%d %b %Y %H:%M:%S}. It was used",
    )


def _first_look(store: Store, day: date, rows: pl.DataFrame) -> pl.DataFrame:
    """Starts the day's record. If the day was published without one, that revision's files start it."""
    revision = store.current(day)
    if revision is not None and not revision.damaged():
        rows = stamped_rows_in(revision.raw, day)
    return rows.select("content").unique().with_columns(first_seen=pl.lit(None, pl.Datetime("us")))
