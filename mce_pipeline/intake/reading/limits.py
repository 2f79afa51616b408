"""How large an input may be. A day of Singapore's offers is about 1 MB and 30,000 rows."""

from mce_pipeline.intake.reading.faults import FileFaultError

MAX_FILE_BYTES = 100_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_FORMATTED_BYTES = 4_000_000_000  # of one xlsx sheet, with its empty formatted cells
MAX_ZIPPED_FILES = 10_000
MAX_ROWS = 1_000_000  # counted after period ranges and wide rows are spread out
MAX_CELLS = 30_000_000
MAX_TEXT_CELLS = 10_000  # around the tables of one sheet


def refuse_above(limit: int, count: int, what: str) -> None:
    if count > limit:
        raise FileFaultError("too_large", f"It has more than the limit of {limit:,} {what}")
