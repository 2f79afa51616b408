"""Market folders written for a test, and taken through the whole of intake."""

import io
import textwrap

import openpyxl

from mce_pipeline.intake import validation
from mce_pipeline.intake.files.folder import collect
from mce_pipeline.market.findings import findings_in
from tests.builders import DAY

STANDING, TODAY = "standing/2026-01-01", f"days/{DAY}"
OFFER_HEADER = "facility,period,block,price,quantity_mw"
SOUND = {
    f"{STANDING}/nodes.csv": "node\nA",
    f"{STANDING}/facilities.csv": "facility,participant,kind,node,max_mw\nG1,P1,generator,A,100",
    f"{TODAY}/energy_offers.csv": f"{OFFER_HEADER}\nG1,,1,50,100",
    f"{TODAY}/demand.csv": "period,load_mw\n1,60\n2,60",
}


def write(market, files):
    """None leaves a file out."""
    for name, content in files.items():
        if content is not None:
            (market / name).parent.mkdir(parents=True, exist_ok=True)
            data = content if isinstance(content, bytes) else textwrap.dedent(content).lstrip("\n").encode()
            (market / name).write_bytes(data)
    return market


def take_in(market, scratch, data_docs=None):
    """Judged by Polars unless Data Docs are wanted. `test_judges.py` holds the two judges equal."""
    collect(market, DAY, scratch / "raw")
    if data_docs is None:
        return validation.take_in_quickly(scratch / "raw", DAY)
    return validation.take_in(scratch / "raw", DAY, data_docs)


def checked(scratch, changes, data_docs=None):
    return take_in(write(scratch / "market", {**SOUND, **changes}), scratch, data_docs)


def found(validation, **wanted):
    return findings_in(validation.findings.filter(**wanted) if wanted else validation.findings)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return saved(book)


def saved(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()
