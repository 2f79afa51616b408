"""Legal markets with odd data, from their files to their audited results, in memory."""

import re

import pytest

from benchmarks.expected import agrees, read_rows
from mce_pipeline.day.in_memory import read_inputs
from mce_pipeline.market.results import RESULTS
from tests.builders import CASES, DAY
from tests.in_memory import audited_outputs

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("case", sorted(CASES.with_name("odd_cases").iterdir()), ids=lambda case: case.name)
def test_an_odd_case(case):
    results = audited_outputs(read_inputs(case, DAY))
    expected, says = case / "expected.csv", case / "says"
    assert expected.exists() or says.exists()
    for row in read_rows(expected) if expected.exists() else []:
        key = dict.fromkeys(RESULTS[row["table"]].key, row["key"])
        found = results[row["table"]].filter(period=int(row["period"]), **key)[row["column"]].item()
        assert agrees(row["column"], row["value"], "" if found is None else found), (row, found)
    if says.exists():
        assert re.search(says.read_text().strip(), results["findings"].write_csv())
