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
