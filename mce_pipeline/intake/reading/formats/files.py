"""Opens a file by what it holds, whatever its name says."""

from pathlib import Path

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.delimited import Recogniser, read_delimited
from mce_pipeline.intake.reading.formats.text import read_bytes
from mce_pipeline.intake.reading.grid import Grid

_ZIP = b"PK\x03\x04"
_PARQUET = b"PAR1"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def open_grids(path: Path, recognise: Recogniser, data: bytes | None = None) -> list[Grid]:
    """One grid, or one for each sheet. Raises FileFaultError."""
    if data is None:
        data = read_bytes(path)
    suffix = path.suffix.lower()
    if not data:
        raise FileFaultError("empty_file", "The file is empty, or could not be opened")
    if data.startswith((_ZIP, _OLD_OFFICE)) or suffix in (".xlsx", ".xlsm", ".xlsb", ".ods"):
        from mce_pipeline.intake.reading.formats.workbooks.opening import read_workbook  # slow to import

        return read_workbook(data, zipped=not data.startswith(_OLD_OFFICE))
    if suffix == ".parquet" or (data.startswith(_PARQUET) and data.endswith(_PARQUET)):
        from mce_pipeline.intake.reading.formats.parquet import read_parquet

        return [read_parquet(data)]
    return [read_delimited(data, recognise)]
