"""A workbook is read as its sender sees it, in every format."""

import io
import zipfile
from pathlib import Path

import openpyxl
import pytest
from openpyxl.cell.rich_text import CellRichText, TextBlock
from openpyxl.cell.text import InlineFont
from openpyxl.formatting.rule import FormulaRule
from openpyxl.styles import Font

from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.formats.files import open_grids
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.table import read_grid
from mce_pipeline.market.tables import TABLES
from tests.intake.markets import saved
from tests.intake.workbooks import HEADER, SENT, as_xlsb, shown, zipped

SAVED = Path(__file__).parent / "saved"
BOOKS = {
    "xlsx": saved(shown()),
    "xlsb": as_xlsb(shown()),
    **{suffix: (SAVED / f"shown.{suffix}").read_bytes() for suffix in ("xls", "ods")},
}
OFFERS = Vocabulary(TABLES["energy_offers"].columns)


def grids(data):
    return open_grids(Path("P1"), OFFERS.recognise, data)


def faults(grid):
    frame = read_grid(grid, OFFERS, "P1").frame.drop_nulls("fault")
    return frame.select("facility", "fault_column").rows()


@pytest.mark.parametrize("suffix", BOOKS)
def test_what_is_hidden_or_restyled_is_seen(suffix):
    monday, filtered, old = grids(BOOKS[suffix])
    assert faults(monday) == [
        ("hidden", "facility"),
        ("struck", "quantity_mw"),
        ("ramp", "ramp_up"),
        ("invisible", "price"),
    ]
    frame = read_grid(monday, OFFERS, "P1").frame
    unread = {
        name: frame.filter(frame[name].is_null()).select("facility", f"{name}_text").rows()
        for name in ("price", "quantity_mw", "period")
    }
    assert unread == {
        "price": [("percent", "95.25%")],
        "quantity_mw": [("kw", "100 kW")],
        "period": [("error", "#N/A")],
    }
    assert set(frame["submitted_at"]) == {SENT} and frame["facility"].to_list()[-2:] == ["merged"] * 2
    assert len(filtered.rows) == 4 and faults(filtered) == []
    assert (old.sheet, old.hidden, old.rows) == ("energy_offers", True, [])


def test_the_shortcut_for_plain_rows_agrees_with_the_xml_parser():
    book = shown()
    for n in range(1500):  # more than one chunk
        book["Monday"].append(
            [f"G{n % 7} <&> \u00e9", None, True, n / 8, None, SENT, "#N/A" if n % 9 else "=1"]
        )
    with zipfile.ZipFile(io.BytesIO(saved(book))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    # A comment turns the shortcut off.
    commented = {name: xml.replace(b"<sheetData>", b"<!-- --><sheetData>") for name, xml in parts.items()}
    assert grids(zipped(parts)) == grids(zipped(commented))


def test_a_row_that_passes_the_filter_was_hidden_by_hand():
    book = shown()
    book["Filtered"].row_dimensions[4].hidden = True
    assert faults(grids(saved(book))[1]) == [("G1", "facility")]
    book["Filtered"].auto_filter.filterColumn.clear()
    assert faults(grids(saved(book))[1]) == [("G2", "facility"), ("G1", "facility")]


def test_a_struck_header_voids_its_column():
    book = shown()
    book["Filtered"]["B1"].font = Font(strike=True)
    assert [column for _, column in faults(grids(saved(book))[1])] == ["period"] * 3


def test_other_ways_to_strike_or_hide():
    book = openpyxl.Workbook()
    sheet = book.active
    sheet.append(["facility", "price 1", "quantity 1", "price 2", "quantity 2"])
    sheet.append([CellRichText(TextBlock(InlineFont(strike=True), "run")), 1, 1])
    sheet.append(["padded", 1, 1, 0, 0])
    sheet.append(["narrow", 1, 1, 2, 1])
    sheet.column_dimensions.group("D", "E", hidden=True)
    sheet.conditional_formatting.add("A2:E5", FormulaRule(["$B2>5"], font=Font(strike=True)))
    (grid,) = grids(saved(book))
    assert faults(grid) == [("run", "facility"), ("narrow", "price 2")]
    assert [finding.rule for finding in read_grid(grid, OFFERS, "P1").findings] == ["conditional_format"]


def test_formatting_alone_counts_toward_no_limit(monkeypatch):
    book = openpyxl.Workbook()
    book.active.append(HEADER[:5])
    book.active.append(["G1", 1, 1, 50, 10])
    empty = "".join(f'<row r="{n}" s="0"><c r="XFD{n}" s="0"/></row>' for n in range(3, 30_000)).encode()
    with zipfile.ZipFile(io.BytesIO(saved(book))) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    data = zipped({n: xml.replace(b"</sheetData>", empty + b"</sheetData>") for n, xml in parts.items()})
    for limit, size in (("MAX_ROWS", 5), ("MAX_CELLS", 20), ("MAX_UNPACKED_BYTES", 20_000)):
        monkeypatch.setattr(limits, limit, size)
    assert grids(data)[0].rows == [HEADER[:5], ["G1", "1", "1", "50", "10"]]


def rebuilt(book, change):
    """A workbook with each part's name and content changed."""
    with zipfile.ZipFile(io.BytesIO(book)) as source:
        return zipped(dict(change(name, source.read(name)) for name in source.namelist()))


def cells(data):
    return [[list(row) for row in grid.rows] for grid in open_grids(Path("book.xlsx"), len, data)]


@pytest.mark.parametrize("rename", [str.upper, str.title, lambda name: name.replace("/", "\\")])
def test_a_workbooks_parts_may_be_spelt_in_another_way(rename):
    for book in (saved(shown()), BOOKS["xlsb"]):
        assert cells(rebuilt(book, lambda name, data: (rename(name), data))) == cells(book)


def with_cell(xml):
    """A workbook whose one cell is written so."""
    book = openpyxl.Workbook()
    book.active["A1"] = 7
    plain = b'<c r="A1" t="n"><v>7</v></c>'
    return rebuilt(saved(book), lambda name, data: (name, data.replace(plain, xml.encode())))


@pytest.mark.parametrize(
    "stored", ["00:29:59.99999999999984", "1899-12-30T00:30:00.000", "T00:30", "PT0H30M"]
)
def test_a_time_in_strict_ooxml_is_rounded(stored):
    assert cells(with_cell(f'<c r="A1" t="d"><v>{stored}</v></c>')) == [[["00:30:00"]]]


@pytest.mark.parametrize(
    ("value", "code", "text"),
    [
        (1.0000000002, "h:mm", "24:00:00"),
        (50, '"US$"0.00', "50 US$"),
        (50, "[$€-2] 0.00", "50 €"),
        (50, '0 "MWh"', "50 MWh"),
        (50, '[$$-4809]0.00"/MWh"', "50"),
        (50, '"S$"0.00', "50"),
    ],
)
def test_a_cell_is_read_with_the_unit_that_its_format_shows(value, code, text):
    book = openpyxl.Workbook()
    book.active["A1"] = value
    book.active["A1"].number_format = code
    assert cells(saved(book)) == [[[text]]]


@pytest.mark.parametrize("error", ["#N/A", "#DIV/0!", "#NAME?", "#REF!"])
def test_an_error_that_excel_saves_in_ods_as_zero_is_an_error(error):
    def change(name, data):
        return name, data.replace(b"<text:p>95.25</text:p>", f"<text:p>{error}</text:p>".encode())

    assert cells(rebuilt(BOOKS["ods"], change))[0][1][3] == error
