"""Which submissions and rows are in force."""

import pytest
from polars.testing import assert_frame_equal

from mce_pipeline.market.tables import TABLES
from tests.builders import CASES, folder_inputs
from tests.intake.markets import OFFER_HEADER, STANDING, TODAY, checked, found, take_in

pytestmark = pytest.mark.slow


def assert_as_written(market, scratch):
    inputs, expected = take_in(market, scratch).inputs, folder_inputs(market)
    assert inputs.parameters == expected.parameters
    assert inputs["periods"].equals(expected["periods"])
    for name, table in TABLES.items():
        assert inputs[name].schema == table.in_force_schema
        ignored = ["file", "load_share"] if name == "nodes" and inputs[name].height == 1 else ["file"]
        assert_frame_equal(inputs[name].drop(ignored), expected[name].drop(ignored), check_row_order=False)
    return inputs


@pytest.mark.parametrize(
    "case",
    ["parallel_and_notional_lines", "interruptible_load", "multi_unit_and_interties", "security_constraints"],
)
def test_a_clean_market_comes_through_as_written(case, tmp_path):
    assert_as_written(CASES / case, tmp_path)


def test_the_benchmark_day_comes_through_with_no_finding(shared, tmp_path):
    assert assert_as_written(shared / "markets" / "day_793", tmp_path)["findings"].is_empty()


def test_a_rejected_submission_falls_back(tmp_path):
    validation = take_in(CASES / "rejected_offers", tmp_path)
    assert validation.inputs["energy_offers"]["price"].to_list() == [45, 41, 70, 70, 70]
    assert validation.inputs["periods"]["rejected_submissions"].to_list() == [1] * 5
    standing = f"the standing submission ({STANDING}/energy_offers.csv, row 2)"
    assert [(f.row, f.column, f.value, f.rule, f.used_instead) for f in found(validation)] == [
        (4, "facility", "G9", "unknown_facility", "nothing, since no other submission is in force"),
        (
            7,
            "price",
            "20",
            "prices_fall",
            f"the day's submission of 2026-01-04 10:00 ({TODAY}/energy_offers.csv, row 5)",
        ),
        (8, "quantity_mw", "150", "above_capacity", standing),
        (9, "price", "NaN", "unreadable_value", standing),
        (10, "submitted_at", "2026-01-05 02:10", "submitted_late", standing),
    ]
    failing = {name: check.blocking for name, check in validation.checks.items() if not check.passed}
    assert failing == {"energy_offers": False}


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    """5 January 2026 is a Monday. Each facility shows one rule of precedence."""
    names = ["LATEST", "NAMED", "Standing", "NOON", "RANGE", "007", "DAY"]
    files = {
        f"{STANDING}/facilities.csv": "facility,kind,node,max_mw\n"
        + "\n".join(f"{n},Generator, a ,100" for n in names),
        f"{STANDING}/energy_offers.csv": f"""
            {OFFER_HEADER},weekday,submitted_at
            standing,,1,11,10,,2025-12-31
            standing,,1,12,10,Monday,2025-12-02
            standing,,1,13,10,Mon,2025-12-01
            standing,,1,14,10,Tue,2025-12-30
            standing,2,1,15,10,,
            standing,3,1,NaN,10,Tue,
            NOON,,1,20,10,,
            DAY,1,1,30,10,Mon,2026-01-01
            """,
        f"{TODAY}/energy_offers.csv": f"""
            {OFFER_HEADER},submitted_at,ramp_up_mw_per_min
            LATEST,1,1,41,10,04/01/2026 10:00
            LATEST,,1,42,10,2026-01-04T03:00Z
            LATEST,2,1,43,10,
            NAMED,,1,51,10,
            NAMED,2,1,52,10,
            NOON,,1,21,10,2026-01-05 01:00
            RANGE,2-3,1,61,10,
            RANGE,3-4,1,62,10,2026-01-04
            007,all,2,72,10,,5
            007,,1,71,10,
            DAY,,1,31,10,
            """,
        f"{TODAY}/demand.csv": "period,node,load_mw\n1-4,,20\n2,a,1",
        f"{TODAY}/initial_conditions.csv": "facility,period,start_mw\nday,,5\nDAY,3,6\nDAY,40,7",
        f"{TODAY}/security_constraints.csv": """
            security_constraint,period,limit_mw,element_kind,element,weight
            Cap,,-9,Facility,day,-1
            CAP,,-9,node,a,-1
            cap,2-4,-8,facility,noon,-1
            """,
    }
    return checked(tmp_path_factory.mktemp("day"), files)


@pytest.mark.parametrize(
    ("facility", "prices"),
    [
        ("LATEST", [42, 42, 42, 42]),
        ("NAMED", [51, 52, 51, 51]),
        ("Standing", [12, 15, 12, 12]),
        ("NOON", [20, 20, 21, 21]),
        ("RANGE", [61, 62, 62]),
        ("007", [71, 72] * 4),
        ("DAY", [31] * 4),
    ],
)
def test_precedence(day, facility, prices):
    assert day.inputs["energy_offers"].filter(facility=facility)["price"].to_list() == prices


def test_lateness_is_judged_and_counted_period_by_period(day):
    assert day.inputs["periods"]["rejected_submissions"].to_list() == [1, 1, 0, 0]
    (late,), (close,) = found(day, rule="submitted_late"), found(day, rule="inside_gate_closure")
    assert late.message.endswith("(periods 1-2)") and "standing" in late.used_instead
    assert close.message.endswith("(periods 3-4)") and close.severity == "warning"


def test_a_per_offer_value_is_on_every_row(day):
    assert set(day.inputs["energy_offers"].filter(facility="007")["ramp_up_mw_per_min"]) == {5}


def test_a_named_period_replaces_the_every_period_rows_of_its_key(day):
    assert day.inputs["initial_conditions"]["start_mw"].to_list() == [5, 5, 6, 5]
    terms = day.inputs["security_constraints"].select("period", "security_constraint", "element").rows()
    assert terms == [(1, "Cap", "DAY"), (1, "Cap", "A"), *((period, "Cap", "NOON") for period in (2, 3, 4))]
    assert day.inputs["demand"].filter(period=2).select("node", "load_mw").rows() == [(None, 20), ("A", 1)]


def test_a_lone_node_takes_all_the_demand(day):
    assert day.inputs["nodes"]["load_share"].to_list() == [1]
