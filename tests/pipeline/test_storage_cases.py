"""Markets with storage, from their files to their audited results, in memory."""

import re

import pytest

from benchmarks.expected import agrees, read_rows
from mce_pipeline.day.in_memory import read_inputs
from mce_pipeline.market.results import RESULTS
from tests.audit.days import cleared
from tests.builders import DAY, STORAGE_CASES, day_inputs, folder_inputs
from tests.clearing.rows import block, facility
from tests.in_memory import audited_outputs

pytestmark = pytest.mark.slow


def assert_as_expected(case, solvers):
    inputs, expected, says = read_inputs(case, DAY), read_rows(case / "expected.csv"), case / "says"
    assert expected and inputs["findings"].filter(severity="rejected").is_empty()
    for solver in solvers:
        results = audited_outputs(inputs, solver)
        found = {
            (name, str(row["period"]), "|".join(row[column] or "" for column in RESULTS[name].key)): row
            for name in {row["table"] for row in expected}
            for row in results[name].rows(named=True)
        }
        pairs = [(e, found[e["table"], e["period"], e["key"]][e["column"]]) for e in expected]
        assert [(e, v) for e, v in pairs if not agrees(e["column"], e["value"], "" if v is None else v)] == []
        if says.exists():
            assert re.search(says.read_text().strip(), results["findings"].write_csv())


@pytest.mark.parametrize("case", sorted(STORAGE_CASES.iterdir()), ids=lambda case: case.name)
def test_a_small_case(case):
    assert_as_expected(case, ["highs", "gurobi"])


def test_only_the_real_schedule_is_warned_of_going_both_ways():
    tables = folder_inputs(STORAGE_CASES / "full_at_a_negative_price").tables
    inputs = day_inputs(
        **{
            name: tables[name]
            for name in ("nodes", "storage", "energy_offers", "demand", "initial_conditions")
        },
        facilities=[facility("G1"), facility("ESS", kind="storage"), facility("DR", kind="load")],
        energy_bids=[block("DR", -2000, 295)],
    )
    day = cleared(inputs)
    assert "storage_both_ways" in day.stages["counterfactual"]["findings"]["rule"]
    (message,) = day.results["findings"].filter(rule="storage_both_ways")["message"]
    assert "charge 50.000 MW and to discharge 36.000 MW" in message


def test_three_batteries_on_a_network(shared):
    assert_as_expected(shared / "storage_cases" / "network_39", ["highs", "gurobi"])
