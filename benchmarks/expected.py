"""Compares exported result tables with a market's expected.csv."""

import csv
from decimal import Decimal, InvalidOperation
from pathlib import Path

from mce_pipeline.market.results import RESULTS


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def tolerance(column: str) -> float:
    """Returns how far a published figure may lie from an expected one, which has four decimals.

    A price must be the nearest cent. An expected half cent fits either neighbour, since it was rounded too.
    """
    if column.endswith("_soc"):
        return 0.0002
    if column.endswith("_mw"):
        return 0.002
    if column == "net_benefit":
        return 0.05
    return 0.005


def agrees(column: str, expected: str, found: str | float | None) -> bool:
    """Compares in decimal, so that no float's last digit decides. None is a row that is not there."""
    if found is None:
        return False
    written = str(found)
    try:
        gap = abs(Decimal(expected) - Decimal(written))
        return gap <= Decimal(str(tolerance(column)))
    except InvalidOperation:
        return written == ("" if expected == "null" else expected)


def differences(expected: list[dict[str, str]], results: Path) -> list[str]:
    found = {}
    for table in {row["table"] for row in expected}:
        for row in read_rows(results / f"{table}.csv"):
            found[table, row["period"], "|".join(row[column] for column in RESULTS[table].key)] = row
    faults = []
    for row in expected:
        value = found.get((row["table"], row["period"], row["key"]), {}).get(row["column"])
        if not agrees(row["column"], row["value"], value):
            faults.append(
                "period {period} {table} {key} {column}: expected {value}".format(**row) + f", got {value}"
            )
    return faults
