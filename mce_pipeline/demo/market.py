"""Writes the demo as a market folder. The same arguments always give the same bytes."""

import csv
import io
from collections import defaultdict
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from random import Random

from mce_pipeline.demo.days import day_tables
from mce_pipeline.demo.offers import standing_offers
from mce_pipeline.demo.system import BATTERY, PARAMETERS, Rows, standing_tables
from mce_pipeline.market.senders import FROM, OFFER_TABLES
from mce_pipeline.market.tables import TABLES

FIRST_DAY = date(2026, 1, 5)
DAYS = 3
# The market folder's formats.
_WITHOUT_STORAGE = 1
_WITHOUT_OWN_FOLDERS = 2
_LATEST = 3


def write_market(folder: Path, first_day: date = FIRST_DAY, days: int = DAYS, seed: int = 1) -> list[Path]:
    """Writes the demo. Files that someone has edited are kept, and their paths returned."""
    kept = []
    for name, text in _files(first_day, days, seed, _format_of(folder, first_day)):
        path = folder / name
        contents = text.encode()
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents)
        elif path.read_bytes() != contents:
            kept.append(path)
    return kept


def other_first_day(folder: Path, first_day: date) -> str | None:
    """Returns the first day of the demo that the folder holds, if that is not `first_day`."""
    begun = sorted(path.parent.name for path in folder.glob("standing/*/facilities.csv"))
    return begun[0] if begun and str(first_day) not in begun else None


def predates_the_battery(folder: Path, first_day: date = FIRST_DAY) -> bool:
    """Whether the folder holds the first release's demo, which has no battery and is kept without one."""
    facilities = folder / f"standing/{first_day}/facilities.csv"
    storage = folder / f"standing/{first_day}/storage.csv"
    return facilities.exists() and not storage.exists() and BATTERY.encode() not in facilities.read_bytes()


def _format_of(folder: Path, first_day: date) -> int:
    """Returns the format to write. A demo that an earlier release wrote keeps its own."""
    if predates_the_battery(folder, first_day):
        return _WITHOUT_STORAGE
    has_combined_offers = (folder / f"standing/{first_day}/energy_offers.csv").exists()
    return _WITHOUT_OWN_FOLDERS if has_combined_offers else _LATEST


def _files(first_day: date, days: int, seed: int, version: int) -> Iterator[tuple[str, str]]:
    parameters = PARAMETERS.replace(f"format_version = {_LATEST}", f"format_version = {version}")
    yield f"standing/{first_day}/parameters.toml", parameters
    register = standing_tables()
    owners = {row["facility"]: row["participant"] for row in register["facilities"]}
    folders = {f"standing/{first_day}": register | standing_offers(Random(seed))}
    for number in range(days):
        day = first_day + timedelta(days=number)
        # A seed for each day, so that a longer market begins with the days of a shorter one.
        folders[f"days/{day}"] = day_tables(day, number, Random(f"{seed}/{number}"))
    for folder, tables in folders.items():
        for name, rows in tables.items():
            wanted = [row for row in rows if version > _WITHOUT_STORAGE or row.get("facility") != BATTERY]
            is_sent = version > _WITHOUT_OWN_FOLDERS and name in (*OFFER_TABLES, "outages")
            for sender, own in _by_sender(wanted, owners if is_sent else {}).items():
                place = f"{FROM}/{sender}/{folder}" if sender else folder
                yield f"{place}/{name}.csv", _csv(name, own)


def _by_sender(rows: Rows, owners: dict[object, object]) -> dict[object, Rows]:
    """Groups rows by the owner of their facility. Those with none are the operator's."""
    groups = defaultdict(list)
    for row in rows:
        groups[owners.get(row.get("facility") or row.get("element"))].append(row)
    return groups


def _csv(table: str, rows: Rows) -> str:
    given = {column for row in rows for column in row}
    text = io.StringIO()
    writer = csv.DictWriter(
        text, [c.name for c in TABLES[table].columns if c.name in given], lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
