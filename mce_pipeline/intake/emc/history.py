"""A market folder's history/: the published prices and thresholds that start the price cap."""

from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.intake.emc.usep import merged, read_usep_file
from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.market.findings import Finding

HISTORY_SCHEMA = pl.Schema(
    {
        "trading_date": pl.Date,
        "period": pl.Int64,
        "rusep": pl.Float64,
        "threshold": pl.Float64,
        "price_cap_active": pl.Boolean,
    }
)


def read_history(
    market: Path, files: list[Path], day: date | None = None
) -> tuple[pl.DataFrame, list[Finding]]:
    """Reads the history's files. With `day`, drops later rows, and reports bad rows of that day and its eve.

    A file that cannot be read at all is an error: without it the day could miss a cap that applied.
    """
    downloads = []
    errors = []
    for path in files:
        label = (market / path if market not in path.parents else path).relative_to(market).as_posix()
        try:
            downloads.append(read_usep_file(market / label, label))
        except InputError as error:
            errors.append(Finding(severity="error", file=label, rule="unreadable_file", message=str(error)))
    if not downloads:
        return pl.DataFrame(schema=HISTORY_SCHEMA), errors
    record = merged(downloads)
    rows = record.rows.select(HISTORY_SCHEMA.names())
    faults = record.faults
    if day is not None:
        rows = rows.filter(pl.col("trading_date") <= day)
        faults = [fault for fault in faults if not fault.days or fault.days & {day, day - ONE_DAY}]
    return rows, [*errors, *(fault.finding for fault in faults)]
