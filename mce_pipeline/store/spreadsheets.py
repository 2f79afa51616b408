"""Result tables as CSV and xlsx. A name from a submission must never become a formula."""

import io
from collections.abc import Mapping

import polars as pl

from mce_pipeline.errors import MceError

_XLSX_ROWS = 1_048_575  # below the header
FORMULA = r"^(\s*[=+\-@＝＋－＠]|[\t\r])"  # noqa: RUF001 (spreadsheets take the full-width signs too)
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"
_NOT_IN_XML = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"


def csv_bytes(frame: pl.DataFrame, header: bool = True) -> bytes:
    """Returns the frame as CSV. Text that starts like a formula gets an apostrophe; a number does not."""
    text = pl.col(pl.String)
    risky = text.str.contains(FORMULA) & ~text.str.contains(_NUMBER)
    prefix = pl.when(risky).then(pl.lit("'")).otherwise(pl.lit(""))
    guarded = frame.with_columns(text.str.replace("^", prefix))
    return guarded.write_csv(include_header=header, float_scientific=False).encode()


def xlsx_bytes(tables: Mapping[str, pl.DataFrame]) -> bytes:
    """Returns a workbook with a sheet for each table. Text cells are typed, so need no apostrophe."""
    from openpyxl import Workbook
    from openpyxl.cell import WriteOnlyCell

    for name, frame in tables.items():
        if frame.height > _XLSX_ROWS:
            raise MceError(
                f"{name} has {frame.height:,} rows, and a worksheet holds {_XLSX_ROWS:,}. "
                "Export fewer days, or use CSV or Parquet."
            )
    workbook = Workbook(write_only=True)
    for name, frame in tables.items():
        sheet = workbook.create_sheet(name)
        sheet.freeze_panes = "A2"
        sheet.append(frame.columns)
        writable = frame.with_columns(pl.col(pl.String).str.replace_all(_NOT_IN_XML, "\ufffd"))
        for row in writable.iter_rows():
            cells = list(row)
            for place, value in enumerate(row):
                if isinstance(value, str) and value.startswith(("=", "#")):
                    cells[place] = WriteOnlyCell(sheet, value)
                    cells[place].data_type = "s"
            sheet.append(cells)
    buffer = io.BytesIO()
    workbook.save(buffer)
    return buffer.getvalue()
