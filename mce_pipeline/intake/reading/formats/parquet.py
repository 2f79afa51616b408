"""Parquet files. Their values go through text, so that they meet the same rules as any other cell."""

import pyarrow as pa
import pyarrow.parquet as pq

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.grid import Grid


def read_parquet(data: bytes) -> Grid:
    try:
        return Grid(_rows(pq.ParquetFile(pa.BufferReader(data))), first_row=0)  # the first record is row 1
    except (pa.ArrowException, OSError, ValueError) as error:
        raise FileFaultError("unreadable_file", f"It is not a readable Parquet table ({error})") from error


def _rows(file: pq.ParquetFile) -> list[tuple[str, ...]]:
    about = file.metadata
    limits.refuse_above(limits.MAX_ROWS, about.num_rows, "rows")
    limits.refuse_above(limits.MAX_CELLS, about.num_rows * about.num_columns, "cells")
    declared = sum(about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    limits.refuse_above(limits.MAX_UNPACKED_BYTES, declared, "bytes when unpacked")
    names = [field.name for field in file.schema_arrow if not field.name.startswith("__index_level_")]
    rows = [tuple(names)]
    unpacked = 0
    for batch in file.iter_batches(batch_size=1000, columns=names):
        unpacked += batch.nbytes  # a value that repeats is declared only once
        limits.refuse_above(limits.MAX_UNPACKED_BYTES, unpacked, "bytes when unpacked")
        rows.extend(zip(*map(_texts, batch.columns), strict=True))
    return rows


def _texts(column: pa.Array) -> list[str]:
    if pa.types.is_nested(column.type):
        return ["" if value is None else str(value) for value in column.to_pylist()]
    texts: list[str] = column.cast(pa.string()).fill_null("").to_pylist()
    return texts
