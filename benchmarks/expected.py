"""Compares exported result tables with a market's expected.csv."""

import csv
from pathlib import Path

from mce_pipeline.market.results import RESULTS


def read_rows(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def tolerance(column: str) -> float:
    """Published rounding on both sides, and a little more."""
    if column.endswith("_soc"):
        return 0.0002
    return 0.05 if column == "net_benefit" else 0.002 if column.endswith("_mw") else 0.011


def agrees(column: str, expected: str, found: str | None) -> bool:
    try:
        return abs(float(expected) - float(found or "nan")) <= tolerance(column)
    except ValueError:
        return found == ("" if expected == "null" else expected)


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
