"""What looks like input, but lies where nothing is read."""

import re
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import NamedTuple

from mce_pipeline.intake.files import names
from mce_pipeline.intake.files.listed import MarketFile
from mce_pipeline.intake.files.walking import entries, files_under
from mce_pipeline.intake.spelling import closest
from mce_pipeline.market.senders import FROM

_PARTS = ("standing", "days", "history", FROM)


class Stray(NamedTuple):
    """A file or folder, with the first and last day that it looks meant for."""

    file: MarketFile
    first: date = date.min
    last: date = date.max

    def is_for(self, day: date) -> bool:
        return self.first <= day <= self.last


def meant_for(file: MarketFile, day: date, *, standing: bool) -> Stray:
    return Stray(file, day, date.max if standing else day)


def operators_strays(market: Path) -> Iterator[Stray]:
    """Yields those that lie beside the operator's dated folders, or at the top of the market."""
    for parent in (market, market / "standing", market / "days"):
        for entry in entries(parent):
            if names.iso_date(entry.name):
                continue
            if stray := _stray(MarketFile(names.label(market, entry), entry), at_top=parent == market):
                yield stray


def _stray(file: MarketFile, at_top: bool) -> Stray | None:
    name = file.path.name
    is_table = names.table_named(name) if file.path.is_dir() else names.table_of(name)
    if is_table or name.lower() == names.PARAMETERS_FILE:
        return Stray(file)
    if at_top:
        return _misspelt_part(file)
    return _misdated_folder(file) or _zipped_folder(file)


def _misspelt_part(file: MarketFile) -> Stray | None:
    """Recognises a folder such as Standing/, in a market that has no standing/."""
    meant = closest(file.path.name, _PARTS, cutoff=0.85)
    if meant is None or not file.path.is_dir() or (file.path.parent / meant).is_dir():
        return None
    return Stray(file)


def _misdated_folder(file: MarketFile) -> Stray | None:
    """Recognises a folder such as days/5 Jan 2026, or standing/2026-13-01."""
    if not file.path.is_dir():
        return None
    standing = file.path.parent.name == "standing"
    if day := names.date_meant(file.path.name):
        return meant_for(file, day, standing=standing)
    if standing and re.fullmatch(r"[\d\W_]+", file.path.name):
        return Stray(file)
    return None


def _zipped_folder(file: MarketFile) -> Stray | None:
    """Recognises a file such as days/2026-01-05.zip, which was never unpacked."""
    day = names.iso_date(file.path.stem)
    if day is None or file.path.suffix.lower() != ".zip" or files_under(file.path.with_suffix("")):
        return None
    return meant_for(file, day, standing=file.path.parent.name == "standing")
