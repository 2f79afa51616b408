"""Rows and columns are named as in the rules, and whatever users call things, the names are safe."""

import re
from urllib.parse import unquote

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from mce_pipeline.clearing.export.names import escaped
from mce_pipeline.day.in_memory import InMemoryDay
from mce_pipeline.day.program import program_of
from mce_pipeline.market.options import RunOptions
from tests.builders import day_inputs
from tests.clearing.rows import block, facility, line, needs, reserve_tables
from tests.export.solving import by_gurobi, by_highs, written


def exported(parameters=None, **tables):
    day = InMemoryDay(day_inputs(parameters, **tables), RunOptions("highs"))
    return program_of(day, 1, counterfactual=False, pricing=False)


def row(program, name):
    rows = program.rows
    (i,) = (rows.name == name).nonzero()[0]
    terms = rows.matrix[[i]]
    return dict(zip(program.columns.name[terms.indices], terms.data, strict=True)), rows.sense[i], rows.rhs[i]


@pytest.fixture(scope="module")
def program():
    return exported(
        needs("primary", 10),
        nodes="node\nCENTRAL\nWEST",
        lines=[line("L", "WEST", "CENTRAL", 80.0, resistance_pu=0.01)],
        facilities=[facility("G", "WEST", minimum_stable_load_mw=30.0)],
        energy_offers=[block("G", 40, 100), block("G", 60, 50, 4)],
        **reserve_tables("primary", [block("G", 3, 20)]),
        demand="period,node,load_mw\n1,CENTRAL,50",
    )


@pytest.mark.parametrize(
    ("name", "terms", "sense", "rhs"),
    [
        ("D15_1_2[G]", {"Generation[G]": 1, "GenerationBlock[G,1]": -1, "GenerationBlock[G,4]": -1}, "=", 0),
        ("D15_1_3_2[G]", {"Generation[G]": 1, "DeficitMSL[G]": 1, "MSLSelector[G]": -30}, ">", 0),
        ("D16_1_1[CENTRAL]", {"NodeNetInjection[CENTRAL]": 1, "LineFlow[L]": 1, "LineLoss[L]": -0.5}, "=", 0),
        ("D16_2_1[L]", {"LineFlow[L]": 1, "ExcessLineFlowReverse[L]": 1}, ">", -80),
        ("D16_2_2[L]", {"LineFlow[L]": 1, "ExcessLineFlowForward[L]": -1}, "<", 80),
        ("D17_1_2[primary]", {"Risk[primary]": 1}, ">", 10),
        ("D17_2_2[G,primary]", {"RawReserve[G,primary]": 1, "RawReserveBlock[G,primary,1]": -1}, "=", 0),
        (
            "D17_3_4[primary]",
            {"EffectiveReserve[X,primary]": 1, "DeficitReserve[primary]": 1, "Risk[primary]": -1},
            ">",
            0,
        ),
    ],
)
def test_a_row_reads_as_the_rules_print_it(program, name, terms, sense, rhs):
    assert row(program, name) == (terms, sense, rhs)


def test_every_row_has_a_clause_and_only_the_switches_are_binary(program):
    assert [name for name in program.rows.name if not re.match(r"D\d\dA?_", name)] == []
    assert list(program.columns.name[program.columns.binary]) == ["MSLSelector[G]"]


@given(st.text(max_size=120), st.text(max_size=3))
@example("x" * 200, "y")
@example("a", "%20")
def test_an_escaped_name_is_safe_and_no_other_name_gives_it(name, ending):
    safe = escaped(name)
    assert re.fullmatch(r"[A-Za-z0-9_.%~]{0,100}", safe)
    assert "~" in safe or unquote(safe) == name
    assert (escaped(name + ending) == safe) == (ending == "")


@pytest.mark.parametrize("suffix", [".lp", ".mps"])
def test_awkward_names_stay_apart_in_a_file(suffix, tmp_path):
    names = ["A B", "A_B", "A-B", "A%20B", "a b", "A,1", "A]", "A(", "x: 2 <= \\", "裕廊" * 40, "裕廊" * 41]
    program = exported(
        nodes=[{"node": name} for name in names],
        facilities=[facility(name, name) for name in names],
        energy_offers=[block(name, price, 10) for price, name in enumerate(names)],
        demand=[{"period": 1, "node": name, "load_mw": 5.0} for name in names],
    )
    assert {"D16_1_2[A%20B]", "D16_1_2[A_B]", "D16_1_2[A%2520B]"} < set(program.rows.name)
    file = written(program, tmp_path / f"period{suffix}")
    assert [by_highs(file), by_gurobi(file)] == [sum(5 * (50_000 - price) for price in range(len(names)))] * 2


def test_a_multi_unit_facility_may_share_its_name_with_a_node():
    program = exported(
        nodes="node\nP",
        facilities=[facility("P", None)],
        facility_nodes="facility,unit,node,proportion\nP,GT,P,2\nP,ST,P,1",
        energy_offers=[block("P", 40, 100)],
        demand="period,load_mw\n1,30",
    )
    terms = {"Generation[P]": 1, "LineFlow[GT]": -1, "LineFlow[ST]": -1}
    assert row(program, "D16_1_2_artificial[P]") == (terms, "=", 0)
    assert "NodeNetInjection[P]" in row(program, "D16_1_2[P]")[0]
