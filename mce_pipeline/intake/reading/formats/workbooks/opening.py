"""Opens a workbook by what it holds."""

import io
from zipfile import ZipFile

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.workbooks.ods import read_ods
from mce_pipeline.intake.reading.formats.workbooks.package import Package
from mce_pipeline.intake.reading.formats.workbooks.xls import read_xls
from mce_pipeline.intake.reading.formats.workbooks.xlsb import read_xlsb
from mce_pipeline.intake.reading.formats.workbooks.xlsx import read_xlsx
from mce_pipeline.intake.reading.grid import Grid


def read_workbook(data: bytes, zipped: bool) -> list[Grid]:
    """A grid for each sheet. That of a hidden sheet has no rows."""
    try:
        return _read_zipped(data) if zipped else read_xls(data)
    except FileFaultError:
        raise
    except Exception as error:  # a damaged part can give rise to anything
        what = "xlsx, xlsb or ods workbook" if zipped else "xls workbook, or it has a password"
        message = f"It is not a readable {what} ({type(error).__name__}: {error})"
        message += ". It may be damaged or cut short. Save it as xlsx"
        raise FileFaultError("unreadable_file", message) from error


def _read_zipped(data: bytes) -> list[Grid]:
    with ZipFile(io.BytesIO(data)) as archive:
        package = Package(archive)
        if "content.xml" in package:
            return read_ods(package)
        part = next(iter(package.links("", "officeDocument").values()), "xl/workbook.xml")
        return read_xlsb(package, part) if part.endswith(".bin") else read_xlsx(package, part)
