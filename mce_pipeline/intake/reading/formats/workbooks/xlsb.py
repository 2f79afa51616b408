"""Excel's binary workbooks. The records are named as in Microsoft's [MS-XLSB]."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from struct import pack, unpack, unpack_from

from xlrd import error_text_from_code

from mce_pipeline.intake.reading.formats.workbooks.cell_formats import CellFormat, numbered_format
from mce_pipeline.intake.reading.formats.workbooks.package import Package
from mce_pipeline.intake.reading.formats.workbooks.sheet import Area, Book, Filter, Sheet, Text
from mce_pipeline.intake.reading.grid import Grid
from mce_pipeline.intake.reading.values.times import EPOCH_1904


class Brt(IntEnum):
    ROW_HDR = 0
    CELL_BLANK = 1
    CELL_RK = 2
    CELL_ERROR = 3
    CELL_BOOL = 4
    CELL_REAL = 5
    CELL_ST = 6
    CELL_ISST = 7
    FMLA_STRING = 8
    FMLA_NUM = 9
    FMLA_BOOL = 10
    FMLA_ERROR = 11
    SHORT_BLANK = 12  # from here to SHORT_ISST, the first seven cells again without their column
    SHORT_ISST = 18
    SST_ITEM = 19
    FONT = 43
    FMT = 44
    XF = 47
    COL_INFO = 60
    CELL_RSTRING = 62
    END_SHEET = 130
    WB_PROP = 153
    BUNDLE_SH = 156
    BEGIN_AFILTER = 161
    BEGIN_FILTER_COLUMN = 163
    MERGE_CELL = 176
    BEGIN_CELL_XFS = 617


@dataclass
class _Shared:
    strings: list[Text] = field(default_factory=list)
    formats: dict[int, CellFormat] = field(default_factory=dict)
    struck_fonts: list[bool] = field(default_factory=list)

    def read_styles(self, part: bytes) -> None:
        codes = {}
        of_cells = False
        for kind, data in _records(part):
            of_cells |= kind == Brt.BEGIN_CELL_XFS
            if kind == Brt.FMT:
                codes[unpack_from("<H", data)[0]] = _string(data, 2)[0]
            elif kind == Brt.FONT:
                self.struck_fonts.append(bool(data[2] & 0x08))
            elif kind == Brt.XF and of_cells:
                number, font = unpack_from("<2H", data, 2)
                self.formats[len(self.formats)] = numbered_format(number, codes, self.struck_fonts[font])

    def rich_string(self, data: bytes) -> Text:
        text, end = _string(data, 1)
        has_runs = data[0] & 1
        if not has_runs:
            return Text(text, partly_struck=False)
        (runs,) = unpack_from("<I", data, end)
        fonts = unpack_from(f"<{2 * runs}H", data, end + 4)[1::2]  # each run is a start and a font
        return Text(text, any(self.struck_fonts[font] for font in fonts))


def read_xlsb(package: Package, part: str) -> list[Grid]:
    shared = _Shared()
    book = Book()
    parts = package.links(part, "worksheet")
    grids = []
    for styles in package.linked(part, "styles"):
        shared.read_styles(styles)
    for strings in package.linked(part, "sharedStrings"):
        shared.strings += [shared.rich_string(d) for kind, d in _records(strings) if kind == Brt.SST_ITEM]
    for kind, data in _records(package.read(part)):
        if kind == Brt.WB_PROP and data[0] & 1:
            book.epoch = EPOCH_1904
        elif kind == Brt.BUNDLE_SH:
            link, end = _string(data, 8)
            name = _string(data, end)[0]
            if data[0]:
                grids.append(Grid([], sheet=name, hidden=True))
            elif link in parts:
                sheet = Sheet(name, book)
                for table in package.linked(parts[link], "table"):
                    sheet.filters += _filters(list(_records(table)))
                grids.append(_read_sheet(sheet, package.read(parts[link]), shared))
    return grids


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _seven_bit_number(part, at)
        size, at = _seven_bit_number(part, at)
        yield kind, part[at : at + size]
        at += size


def _seven_bit_number(part: bytes, at: int) -> tuple[int, int]:
    number = 0
    for count in range(4):
        number |= (part[at + count] & 0x7F) << 7 * count
        if part[at + count] < 0x80:
            break
    return number, at + count + 1


def _string(data: bytes, at: int) -> tuple[str, int]:
    """The text, and where it ends."""
    end = at + 4 + 2 * max(unpack_from("<i", data, at)[0], 0)
    return data[at + 4 : end].decode("utf-16-le"), end


def _read_sheet(sheet: Sheet, part: bytes, shared: _Shared) -> Grid:
    row = 0
    column = -1
    others = []
    plain = CellFormat()
    for kind, data in _records(part):
        if Brt.SHORT_BLANK <= kind <= Brt.SHORT_ISST:
            kind += Brt.CELL_BLANK - Brt.SHORT_BLANK
            data = pack("<I", column + 1) + data
        if kind == Brt.ROW_HDR:
            (row,) = unpack_from("<I", data)
            column = -1
            if data[11] & 0x10:
                sheet.hidden_rows.add(row)
        elif kind <= Brt.FMLA_ERROR or kind == Brt.CELL_RSTRING:
            column, style = unpack_from("<2I", data)
            value, struck = _value(kind, data[8:], shared)
            sheet.put(row, column, value, shared.formats.get(style & 0xFFFFFF, plain), struck)
        else:
            others.append((kind, data))
    if not any(kind == Brt.END_SHEET for kind, _ in others):
        raise ValueError(f"the sheet {sheet.name!r} is cut short")
    _read_layout(sheet, others)
    return sheet.grid()


def _read_layout(sheet: Sheet, records: list[tuple[int, bytes]]) -> None:
    for kind, data in records:
        if kind == Brt.COL_INFO:
            first, last, width, _, flags = unpack_from("<4IH", data)
            if flags & 1 or not width:
                sheet.hide_columns(first, last)
        elif kind == Brt.MERGE_CELL:
            sheet.merged.append(Area(*unpack_from("<4I", data)))
    sheet.filters += _filters(records)


def _value(kind: int, data: bytes, shared: _Shared) -> tuple[str | float, bool]:
    """A cell's value, and whether any of its letters are struck through."""
    match kind:
        case Brt.CELL_RK:
            (packed,) = unpack_from("<i", data)
            number = packed >> 2 if packed & 2 else unpack("<d", pack("<ii", 0, packed & ~3))[0]
            return number / (100 if packed & 1 else 1), False
        case Brt.CELL_REAL | Brt.FMLA_NUM:
            return unpack_from("<d", data)[0], False
        case Brt.CELL_ST | Brt.FMLA_STRING:
            return _string(data, 0)[0], False
        case Brt.CELL_ISST:
            return shared.strings[int.from_bytes(data[:4], "little")]
        case Brt.CELL_RSTRING:
            return shared.rich_string(data)
        case Brt.CELL_BOOL | Brt.FMLA_BOOL:
            return str(bool(data[0])), False
        case Brt.CELL_ERROR | Brt.FMLA_ERROR:
            return error_text_from_code.get(data[0], "#VALUE!"), False
    return "", False


def _filters(records: list[tuple[int, bytes]]) -> list[Filter]:
    if not any(kind == Brt.BEGIN_FILTER_COLUMN for kind, _ in records):
        return []
    areas = [Area(*unpack_from("<4I", data)) for kind, data in records if kind == Brt.BEGIN_AFILTER]
    return [Filter(areas[0])] if areas else []
