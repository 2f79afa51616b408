"""One workbook that uses every way to hide or restyle a value, in each format.

The files in `saved/` are `shown()` as LibreOffice 7.4 saves it (`soffice --convert-to`). It cannot save
xlsb, so `as_xlsb` does.
"""

import io
import zipfile
from datetime import datetime
from struct import pack

import openpyxl
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904, to_excel

HEADER = ["facility", "period", "block", "price", "quantity_mw", "submitted_at", "ramp_up", "workings"]
SENT = datetime(2026, 1, 4, 10)
ROWS = ("plain", "hidden", "struck", "percent", "serial", "error", "ramp", "invisible", "kw", "merged", None)


def shown():
    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    sheet = book.active
    sheet.title = "Monday"
    sheet.append(HEADER)
    for name in ROWS:
        sheet.append([name, 3, 1, 95.25, 100, SENT, None, 7])
    sheet.row_dimensions[3].hidden = True
    sheet["E4"].font = Font(strike=True)
    sheet["D5"], sheet["D5"].number_format = 0.9525, "0.00%"
    sheet["F6"], sheet["F6"].number_format = to_excel(SENT, book.epoch), "General"
    sheet["B7"] = "#N/A"
    sheet["G8"] = 2
    sheet["D9"].number_format = ";;;"
    sheet["E10"].number_format = '0 "kW"'
    sheet.merge_cells("A11:A12")
    sheet.column_dimensions["G"].hidden = sheet.column_dimensions["H"].hidden = True
    filtered = book.create_sheet("Filtered")
    for row in (HEADER[:5], ["G1", 1, 1, 50, 10], ["G2", 1, 1, 60, 10], ["G1", 2, 1, 70, 10]):
        filtered.append(row)
    filtered.auto_filter.ref = "A1:E4"
    filtered.auto_filter.add_filter_column(0, ["G1"])
    filtered.row_dimensions[3].hidden = True
    old = book.create_sheet("energy_offers")
    old.append(HEADER)
    old.sheet_state = "hidden"
    return book


def _record(kind, data=b""):
    def number(n):
        return bytes([n]) if n < 128 else bytes([n & 127 | 128]) + number(n >> 7)

    return number(kind) + number(len(data)) + data


def _text(text):
    return pack("<I", len(text)) + text.encode("utf-16-le")


def _cell(cell, styles, epoch):
    style = styles.setdefault((cell.number_format, bool(cell.font.strike)), len(styles))
    place, value = pack("<2I", cell.column - 1, style), cell.value
    if cell.data_type == "e":
        return _record(3, place + b"\x2a")
    if isinstance(value, int):
        return _record(2, place + pack("<i", value << 2 | 2))
    if isinstance(value, str):
        return _record(6, place + _text(value))
    return _record(5, place + pack("<d", to_excel(value, epoch) if isinstance(value, datetime) else value))


def _sheet(sheet, styles):
    def area(reference):
        left, top, right, bottom = openpyxl.utils.range_boundaries(str(reference))
        return pack("<4I", top - 1, bottom - 1, left - 1, right - 1)

    out = _record(129) + _record(148, area(sheet.dimensions)) + _record(390)
    for letter in (letter for letter, column in sheet.column_dimensions.items() if column.hidden):
        out += _record(60, pack("<4IH", *[ord(letter) - ord("A")] * 2, 2340, 0, 1))
    out += _record(391) + _record(145)
    for number, row in enumerate(sheet.iter_rows()):
        out += _record(
            0, pack("<2IH3BI", number, 0, 300, 0, 16 * sheet.row_dimensions[number + 1].hidden, 0, 0)
        )
        out += b"".join(_cell(cell, styles, sheet.parent.epoch) for cell in row if cell.value is not None)
    out += _record(146)
    if sheet.auto_filter.ref:
        out += _record(161, area(sheet.auto_filter.ref)) + _record(163, pack("<IH", 0, 0))
        out += _record(165, bytes(8)) + _record(167, _text("G1")) + _record(166) + _record(164) + _record(162)
    merged = b"".join(_record(176, area(each)) for each in sheet.merged_cells.ranges)
    return out + _record(177, bytes(4)) + merged + _record(178) + _record(130)


def _styles(styles):
    codes = (_record(44, pack("<H", 164 + n) + _text(code)) for (code, _), n in styles.items())
    fonts = (_record(43, pack("<4H", 220, flags, 400, 0) + bytes(13) + _text("Arial")) for flags in (0, 8))
    cells = (
        _record(47, pack("<3H", 0, 164 + n, struck) + bytes(8) + b"\3\0") for (_, struck), n in styles.items()
    )
    out = _record(278)
    for begin, records in (
        (615, codes),
        (611, fonts),
        (626, [_record(47, b"\xff\xff" + bytes(14))]),
        (617, cells),
    ):
        records = list(records)
        out += _record(begin, pack("<I", len(records))) + b"".join(records) + _record(begin + 1)
    return out + _record(279)


def _links(**targets):
    kinds = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
    links = (
        f'<Relationship Id="{id}" Type="{kinds}/{id.rstrip("0123456789")}" Target="{to}"/>'
        for id, to in targets.items()
    )
    return f'<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">{"".join(links)}</Relationships>'


def as_xlsb(book):
    styles, sheets = {("General", False): 0}, dict(enumerate(book, start=1))
    parts = {f"xl/worksheets/sheet{n}.bin": _sheet(sheet, styles) for n, sheet in sheets.items()}
    listed = b"".join(
        _record(
            156, pack("<2I", sheet.sheet_state != "visible", n) + _text(f"worksheet{n}") + _text(sheet.title)
        )
        for n, sheet in sheets.items()
    )
    about = _record(153, pack("<3I", book.epoch == CALENDAR_MAC_1904, 0, 0))
    links = {f"worksheet{n}": f"worksheets/sheet{n}.bin" for n in sheets}
    parts |= {
        "xl/workbook.bin": _record(131) + about + _record(143) + listed + _record(144) + _record(132),
        "xl/styles.bin": _styles(styles),
        "xl/_rels/workbook.bin.rels": _links(**links, styles="styles.bin"),
        "_rels/.rels": _links(officeDocument="xl/workbook.bin"),
        "[Content_Types].xml": '<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types">'
        '<Default Extension="bin" ContentType="application/vnd.ms-excel.sheet.binary.macroEnabled.main"/>'
        "</Types>",
    }
    return zipped(parts)


def zipped(files):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return out.getvalue()
