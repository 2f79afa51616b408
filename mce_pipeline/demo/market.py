"""Writes the demo as a market folder. The same arguments always give the same bytes."""

import csv
import io
from collections.abc import Iterator
from datetime import date, timedelta
from pathlib import Path
from random import Random

from mce_pipeline.demo.days import day_tables
from mce_pipeline.demo.offers import standing_offers
from mce_pipeline.demo.system import BATTERY, PARAMETERS, Rows, standing_tables
from mce_pipeline.market.tables import TABLES

FIRST_DAY = date(2026, 1, 5)
DAYS = 3


def write_market(folder: Path, first_day: date = FIRST_DAY, days: int = DAYS, seed: int = 1) -> list[Path]:
    """Writes the demo. Files that someone has edited are kept, and their paths returned."""
    kept = []
    for name, text in _files(first_day, days, seed, battery=not predates_the_battery(folder, first_day)):
        path = folder / name
        contents = text.encode()
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(contents)
        elif path.read_bytes() != contents:
            kept.append(path)
    return kept


def predates_the_battery(folder: Path, first_day: date = FIRST_DAY) -> bool:
    """Whether the folder holds release 1.0.0's demo, which has no battery and is kept without one."""
    facilities = folder / f"standing/{first_day}/facilities.csv"
    storage = folder / f"standing/{first_day}/storage.csv"
    return facilities.exists() and not storage.exists() and BATTERY.encode() not in facilities.read_bytes()


def _files(first_day: date, days: int, seed: int, *, battery: bool) -> Iterator[tuple[str, str]]:
    parameters = PARAMETERS if battery else PARAMETERS.replace("format_version = 2", "format_version = 1")
    yield f"standing/{first_day}/parameters.toml", parameters
    folders = {f"standing/{first_day}": standing_tables() | standing_offers(Random(seed))}
    for number in range(days):
        day = first_day + timedelta(days=number)
        # A seed for each day, so that a longer market begins with the days of a shorter one.
        folders[f"days/{day}"] = day_tables(day, number, Random(f"{seed}/{number}"))
    for folder, tables in folders.items():
        for name, rows in tables.items():
            wanted = [row for row in rows if battery or row.get("facility") != BATTERY]
            if wanted:
                yield f"{folder}/{name}.csv", _csv(name, wanted)


def _csv(table: str, rows: Rows) -> str:
    given = {column for row in rows for column in row}
    text = io.StringIO()
    writer = csv.DictWriter(
        text, [c.name for c in TABLES[table].columns if c.name in given], lineterminator="\n"
    )
    writer.writeheader()
    writer.writerows(rows)
    return text.getvalue()
