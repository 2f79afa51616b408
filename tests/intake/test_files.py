"""One table, saved in the ways that people save it."""

import io
import zipfile
from datetime import datetime
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from mce_pipeline.errors import InputError
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.table import read_grid, read_table
from mce_pipeline.market.tables import TABLES
from tests.intake.markets import saved, workbook

HEADER = ["facility", "period", "block", "price", "quantity_mw"]
CLEAN = (
    "facility,period,block,price,quantity_mw\nSénoko,1,1,-50.5,100\nSénoko,1,2,1250,20\n007,2,1,60.25,80\n"
)
ROWS = [("Sénoko", 1, 1, -50.5, 100), ("Sénoko", 1, 2, 1250, 20), ("007", 2, 1, 60.25, 80)]
BODY = CLEAN.partition("\n")[2]


def read(data, name="offers.csv"):
    data = data.encode() if isinstance(data, str) else data
    return read_table(Path(name), TABLES["energy_offers"].columns, data=data)


def parquet(frame):
    data = io.BytesIO()
    frame.write_parquet(data)
    return data.getvalue()


def rewritten(book, old, new):
    """openpyxl cannot store a formula's value, so the sheet's XML is edited."""
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(book)) as source, zipfile.ZipFile(out, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return out.getvalue()


FORMS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")
    },
    "decomposed accent": CLEAN.replace("é", "e\u0301"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "tab": CLEAN.replace(",", "\t"),
    "semicolon": CLEAN.replace(",", ";").replace(".", ","),
    "sep line": "sep=^\n" + CLEAN.replace(",", "^"),
    "title": "Offers, Monday; final\nFacility:,all\n\n" + CLEAN,
    "empty rows and columns": "," + CLEAN.replace(",", ",,").replace("\n", ",\n,,,\n\n,"),
    "quoted and spaced": "\n".join(" , ".join(f'" {c} "' for c in line.split(",")) for line in CLEAN.split()),
    "headers with units": " FACILITY ,Trading Period,Block No.,Price ($/MWh),Quantity [MW]\n" + BODY,
    "units under the headers": "facility,period,block,price,quantity\n,,,$/MWh,MW\n" + BODY,
    "other order": "\n".join(",".join(reversed(line.split(","))) for line in CLEAN.split()),
    "header repeated": CLEAN.replace("007", ",".join(HEADER) + "\n007"),
    "wide": "facility,period,price_1,quantity_1,Price 2 ($/MWh),Quantity 2 (MW)\n"
    "Sénoko,1,-50.5,100,1250,20\n007,2,60.25,80,0.00,0",
    "xlsx": workbook(Cover=[["Offers"]], Sheet2=[["Monday"], [], HEADER, *ROWS]),
    "parquet": parquet(pl.DataFrame(ROWS, schema=HEADER, orient="row").cast({"price": pl.Float32})),
}


@pytest.mark.parametrize("form", FORMS)
def test_an_ordinary_file_reads_as_the_clean_one(form):
    reading = read(FORMS[form])
    assert (reading.frame.select(HEADER).rows(), reading.findings) == (ROWS, [])


@pytest.mark.parametrize(
    ("form", "rows"),
    [
        ("title", [5, 6, 7]),
        ("sep line", [3, 4, 5]),
        ("wide", [2, 2, 3]),
        ("xlsx", [4, 5, 6]),
        ("parquet", [1, 2, 3]),
    ],
)
def test_rows_are_numbered_as_the_user_sees_them(form, rows):
    assert read(FORMS[form]).frame["row"].to_list() == rows


REFUSALS = {
    "kW in brackets": (CLEAN.replace("quantity_mw", "Quantity (kW)"), "wrong_unit"),
    "kW in the name": (CLEAN.replace("quantity_mw", "quantity_kw"), "wrong_unit"),
    "MWh for MW": (CLEAN.replace("quantity_mw", "quantity_mwh"), "wrong_unit"),
    "cents": (CLEAN.replace("price", "Price c/kWh"), "wrong_unit"),
    "an hourly ramp": (CLEAN.replace("_mw", "_mw,ramp_up_mw_per_hour"), "wrong_unit"),
    "UTC": (CLEAN.replace("_mw", "_mw,Submitted at (UTC)"), "wrong_unit"),
    "kW under the header": ("facility,period,block,price,quantity\n,,,,kW\n" + BODY, "wrong_unit"),
    "kW in the title": ("All quantities in kW\n" + CLEAN, "wrong_unit"),
    "misspelt": (CLEAN.replace("price", "prise"), "'prise' was probably meant as price"),
    "twice": (CLEAN.replace("_mw", "_mw,Price"), "duplicate_column"),
    "half a pair": ("facility,price_1,quantity_1,price_2\nG,1,1,2", "no column quantity_2"),
    "both layouts": ("facility,block,price_1,quantity_1\nG,1,1,2", "mixed_layouts"),
    "no header": (BODY, "no_header"),
    "open quote": (CLEAN.replace("007", '"007'), "row 4: A quotation mark"),
    "cut UTF-16": (CLEAN.encode("utf-16")[:-1], "cut short"),
    "binary": (bytes(range(256)), "not text"),
    "empty": (b"", "empty_file"),
    "damaged xls": (b"\xd0\xcf\x11\xe0rest", "Save it as xlsx"),
    "cut workbook": (FORMS["xlsx"][:900], "not a readable xlsx"),
    "two sheets": (workbook(Old=[HEADER, *ROWS], New=[HEADER, *ROWS]), "ambiguous_sheet"),
}


@pytest.mark.parametrize("form", REFUSALS)
def test_a_doubtful_file_is_refused_with_the_cause(form):
    data, cause = REFUSALS[form]
    with pytest.raises(InputError, match=f"^offers.csv.*{cause}"):
        read(data)


@pytest.mark.parametrize("rest", ["\nG,1,1,1,500,100", ",ramp_up\nG,1,1,1,500,100,\nG,2,1,5,100,"])
def test_an_unquoted_thousands_separator_is_a_fault(rest):
    assert [(f.rule, f.row) for f in read(",".join(HEADER) + rest).findings] == [("too_many_cells", 2)]


@pytest.mark.parametrize(
    ("header", "severity"),
    [
        *((name, "error") for name in ("Start Period", "Half hour", "Timestamp", "Ramp rate")),
        ("Trader", "warning"),
    ],
)
def test_a_column_that_would_narrow_an_offer_is_not_passed_over(header, severity):
    grid = Grid([["facility", "block", "price", "quantity", header], ["G", "1", "5", "5", "17"]])
    findings = read_grid(grid, Vocabulary(TABLES["energy_offers"].columns), "offers.csv").findings
    assert [(f.column, f.severity) for f in findings] == [(header, severity)]


def test_formulas_give_their_stored_values_and_errors_are_faults():
    rows = [["G", 1, 1, "=30*2", 5], ["G", 2, 1, "#DIV/0!", 5], ["G", "=1+2", 1, 7, 5], ["G", 4, 1, "=9", 5]]
    book = rewritten(workbook(S=[HEADER, *rows]), b"30*2</f><v />", b"30*2</f><v>60</v>")
    reading = read(rewritten(book, b"9</f><v />", b"9</f><v>0</v>"))  # a library's placeholder
    assert reading.frame["price"].to_list() == [60, None, 7, None]
    assert [(f.sheet, f.row, f.column) for f in reading.findings] == [
        ("S", 3, "price"),
        ("S", 4, "period"),
        ("S", 5, "price"),
    ]
    assert "no stored value" in reading.findings[1].message


def test_a_sheet_is_read_as_it_is_shown():
    book = openpyxl.Workbook()
    for row in (
        [*HEADER, "submitted_at"],
        [7, 3, 1, 0.1 + 0.2, 5, datetime(2026, 1, 4, 9)],
        [None, None, 2, 1, 5],
    ):
        book.active.append(row)
    book.active["A2"].number_format = "000"
    for column in "ABF":
        book.active.merge_cells(f"{column}2:{column}3")
    shown = read(saved(book)).frame.select("facility", "period", "price", "submitted_at").rows()
    assert shown == [("007", 3, price, datetime(2026, 1, 4, 9)) for price in (0.3, 1)]


def test_parquet_times_keep_their_zone():
    sent = pl.lit(datetime(2026, 1, 4, 2)).dt.replace_time_zone("UTC").dt.convert_time_zone("Asia/Tokyo")
    data = parquet(pl.DataFrame(ROWS, schema=HEADER, orient="row").with_columns(submitted_at=sent))
    assert set(read(data).frame["submitted_at"]) == {datetime(2026, 1, 4, 10)}


@pytest.mark.parametrize(
    ("limit", "size", "data"),
    [
        *(("MAX_ROWS", 2, FORMS[form]) for form in ("utf-8", "wide", "xlsx", "parquet")),
        *(("MAX_CELLS", 10, FORMS[form]) for form in ("utf-8", "xlsx", "parquet")),
        *(("MAX_UNPACKED_BYTES", 50, FORMS[form]) for form in ("xlsx", "parquet")),
        ("MAX_ROWS", 40, CLEAN.replace("007,2", "007,1-48")),
    ],
    ids=lambda value: value if isinstance(value, str) and value.startswith("MAX") else "",
)
def test_past_a_limit_a_file_is_refused(monkeypatch, limit, size, data):
    monkeypatch.setattr(limits, limit, size)
    with pytest.raises(InputError, match=f"limit of {size} "):
        read(data)
