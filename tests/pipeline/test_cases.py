"""Every case, through the whole graph and out as CSV, against its expected.csv."""

import pytest

from benchmarks.expected import differences, read_rows
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.export import export
from tests.builders import CASES, DAY
from tests.pipeline.markets import run

pytestmark = pytest.mark.slow


def assert_as_expected(case, tmp_path):
    arguments = case / "arguments"
    relax_lines = arguments.exists() and arguments.read_text().split() == ["--relax-lines"]
    (attempt,) = run(case, tmp_path / "store", relax_lines=relax_lines)
    assert attempt.status == "published", attempt.message
    export([Store.open(tmp_path / "store").find(DAY)], tmp_path / "out")
    expected = read_rows(case / "expected.csv")
    assert expected
    assert differences(expected, tmp_path / "out") == []


@pytest.mark.parametrize("case", sorted(CASES.iterdir()), ids=lambda case: case.name)
def test_a_small_case(case, tmp_path):
    assert_as_expected(case, tmp_path)


@pytest.mark.parametrize("name", ["network_39", "network_118", "network_793"])
def test_a_network_case(name, shared, tmp_path):
    assert_as_expected(shared / "cases" / name, tmp_path)
