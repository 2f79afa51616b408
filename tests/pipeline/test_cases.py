"""Every case, through the whole graph and out as CSV, against its expected.csv."""

import csv

import pytest

from mce_pipeline.market.results import RESULTS
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.export import export
from tests.builders import CASES, DAY
from tests.pipeline.markets import run

pytestmark = pytest.mark.slow


def read_rows(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def agrees(column, expected, found):
    if expected == "null":
        return found == ""
    try:
        tolerance = 0.05 if column == "net_benefit" else 0.002 if column.endswith("_mw") else 0.011
        tolerance = 0.0002 if column.endswith("_soc") else tolerance
        return abs(float(expected) - float(found)) <= tolerance
    except (TypeError, ValueError):
        return expected == found


def assert_as_expected(case, tmp_path):
    arguments = case / "arguments"
    relax_lines = arguments.exists() and arguments.read_text().split() == ["--relax-lines"]
    (attempt,) = run(case, tmp_path / "store", relax_lines=relax_lines)
    assert attempt.status == "published", attempt.message
    export([Store.open(tmp_path / "store").find(DAY)], tmp_path / "out")
    found = {
        (name, row["period"], "|".join(row[column] for column in table.key)): row
        for name, table in RESULTS.items()
        for row in read_rows(tmp_path / "out" / f"{name}.csv")
    }
    expected = read_rows(case / "expected.csv")
    pairs = [(e, found.get((e["table"], e["period"], e["key"]), {}).get(e["column"])) for e in expected]
    assert pairs
    assert [(e, value) for e, value in pairs if not agrees(e["column"], e["value"], value)] == []


@pytest.mark.parametrize("case", sorted(CASES.iterdir()), ids=lambda case: case.name)
def test_a_small_case(case, tmp_path):
    assert_as_expected(case, tmp_path)


@pytest.mark.parametrize("name", ["network_39", "network_118", "network_793"])
def test_a_network_case(name, shared, tmp_path):
    assert_as_expected(shared / "cases" / name, tmp_path)
