import io

import openpyxl
import pytest

from mce_pipeline.day.publishing.cut_files import cut_files

WHOLE = b"facility,price,quantity_mw\nBASE,40,100\nPEAK,900,100\n"
ROWS = [line.split(",") for line in WHOLE.decode().splitlines()]


def workbook(**sheets):
    book = openpyxl.Workbook(write_only=True)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(saved := io.BytesIO())
    return saved.getvalue()


def is_cut(tmp_path, name, old, new):
    for folder, content in (("old", old), ("new", new)):
        (tmp_path / folder).mkdir(exist_ok=True)
        (tmp_path / folder / name).write_bytes(content)
    return cut_files(tmp_path / "old", tmp_path / "new", [name, "in neither.csv"]) == [name]


def test_a_file_that_stops_at_any_byte_is_cut_unless_it_has_lost_only_its_line_end(tmp_path):
    whole = [size for size in range(len(WHOLE)) if not is_cut(tmp_path, "a.csv", WHOLE, WHOLE[:size])]
    assert whole == [len(WHOLE) - 1]


@pytest.mark.parametrize(
    ("new", "cut"),
    [
        (b"\xef\xbb\xbffacility;price;quantity_mw\r\nBASE;40;100\r\n;;\r\n", True),
        (b"Facility,Price,MW\n", True),
        (WHOLE.replace(b"\n", b"\r\n"), False),
        (WHOLE.replace(b"BASE,40,100\n", b""), False),
        (WHOLE.replace(b"900,100", b"900,10"), False),
        (WHOLE + b"PEAK,950,10\n", False),
    ],
)
def test_a_file_that_was_saved_again_is_judged_by_its_rows(tmp_path, new, cut):
    assert is_cut(tmp_path, "a.csv", WHOLE, new) == cut


def test_each_sheet_of_a_workbook_is_judged(tmp_path):
    old = workbook(energy=ROWS, reserve=ROWS)
    assert is_cut(tmp_path, "a.xlsx", old, workbook(energy=ROWS, reserve=ROWS[:2]))
    assert is_cut(tmp_path, "a.xlsx", old, old[:500])
    assert is_cut(tmp_path, "a.xlsx", workbook(Sheet1=ROWS), workbook(offers=ROWS[:1]))
    assert not is_cut(tmp_path, "a.xlsx", old, workbook(reserve=ROWS, energy=ROWS))
