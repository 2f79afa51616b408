"""Finds the files that look cut short, as an upload or a save that stopped half way leaves them."""

from collections.abc import Iterable
from pathlib import Path

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.files import open_grids


def cut_files(before: Path, after: Path, changed: Iterable[str]) -> list[str]:
    """Returns those of the changed files that are now only a header, or the first part of what they were."""
    in_both = [name for name in changed if (before / name).is_file() and (after / name).is_file()]
    return [name for name in in_both if _is_cut(before / name, after / name)]


def _is_cut(old: Path, new: Path) -> bool:
    old_bytes = old.read_bytes()
    new_bytes = new.read_bytes()
    if old_bytes.startswith(new_bytes):  # this sees a cut within a row, too
        return bool(old_bytes.removeprefix(new_bytes).strip())
    try:
        old_sheets = _rows_by_sheet(old)
        new_sheets = _rows_by_sheet(new)
    except FileFaultError:
        return False  # intake says what is wrong with a file that cannot be read
    return any(
        _rows_are_cut(rows, new_sheets[name]) for name, rows in old_sheets.items() if name in new_sheets
    )


def _rows_by_sheet(path: Path) -> dict[str | None, tuple[str, ...]]:
    """Reads the filled rows, so that a workbook or a file that was saved another way can be compared."""
    grids = open_grids(path, recognise=len)  # the delimiter is the one that gives the most cells
    if len(grids) == 1:  # an only sheet is the same one, whatever it is called
        return {None: grids[0].content}
    return {grid.sheet: grid.content for grid in grids if not grid.hidden}


def _rows_are_cut(old: tuple[str, ...], new: tuple[str, ...]) -> bool:
    if len(new) >= len(old):
        return False
    is_only_a_header = len(new) <= 1
    return is_only_a_header or old[: len(new)] == new
