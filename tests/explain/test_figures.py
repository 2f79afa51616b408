"""On any market, every question has an answer, and its figures add up."""

import re
from decimal import Decimal

import pytest
from hypothesis import given
from hypothesis import strategies as st

from mce_pipeline.explain.answer import explain
from mce_pipeline.explain.wording import Part, itemised, largest, wrapped
from mce_pipeline.market.wording import money
from tests.audit import binding as b
from tests.audit.days import cleared, cleared_random
from tests.explain.asking import ask, subject

pytestmark = pytest.mark.slow

TOTAL = re.compile(r" (-?)\$([\d,]+\.\d\d):$")
PART = re.compile(r"^ +(-?[\d,]+\.\d\d)  (.*)")
MOVE = re.compile(r"^([+-][\d,.]+) MW of .*? at (-?)\$([\d,]+\.\d\d)")


def figure(text):
    return Decimal(text.replace(",", ""))


def sums_in(text):
    lines = text.splitlines()
    for n, line in enumerate(lines):
        if heading := TOTAL.search(line):
            parts = []
            for below in lines[n + 1 :]:
                if not (part := PART.match(below)):
                    break
                parts.append((figure(part[1]), part[2]))
            yield figure(heading[1] + heading[2]), parts


def assert_sound(text, *, lossless):
    assert not re.search(r"\b(nan|inf|None)\b(?! is)|: \.", text), text
    for total, parts in sums_in(text):
        assert total == sum(amount for amount, _ in parts), text
        for amount, words in parts:
            if words == "losses" and lossless:  # it is what is left over, so this tests the other parts
                assert abs(amount) <= Decimal("0.02"), text
            if move := MOVE.match(words):
                quantity, price = figure(move[1]), figure(move[3])
                assert abs(abs(amount) - abs(quantity) * price) <= price / 10_000 + abs(
                    quantity
                ) / 200 + Decimal("0.02"), text


def assert_explained(day, period):
    about, tables = subject(day, period), day.inputs
    questions = [{}, *({"node": name} for name in tables["nodes"]["node"])]
    questions += [{"facility": name} for name in tables["facilities"]["facility"]]
    lossless = (
        not tables["lines"]["resistance_pu"].sum() and day.stages["corrected"]["periods"]["solves"].max() == 1
    )
    for question in questions:
        assert_sound(explain(about, **question), lossless=lossless)


@pytest.mark.parametrize("seed", range(5))
def test_the_figures_add_up_on_a_random_market(seed):
    assert_explained(cleared_random(seed), 1)


BY_NAME = {"D.16.2.1": "at its reverse rating of 60 MW", "D.16.2.2": "at its rating of 60 MW"}
NO_FACILITYS = {"D.17.1.2", "D.17.3.1", "D.17.3.4", "D.18.2.1", "D.21.3.2", "D.21.4.1"}


@pytest.mark.parametrize("clause", sorted(b.INEQUALITIES.keys() - NO_FACILITYS))
def test_a_constraint_that_moves_the_schedule_is_named(clause):
    assert BY_NAME.get(clause, f"({clause})") in ask(cleared(b.binding(clause)))


def test_a_nodal_price_is_split_between_a_line_and_a_security_constraint():
    """From C ($10) a line's rating lets 30 MW reach B ($20), and a constraint lets 40 MW go on to A."""
    third = {
        "nodes": [{"node": "C"}],
        "facilities": [{"facility": "G3", "kind": "generator", "node": "C", "max_mw": 200}],
        "energy_offers": [b.block("G3", 10, 200)],
        "security_constraints": [
            {
                "security_constraint": "S",
                "element_kind": "line",
                "element": "L",
                "weight": -1,
                "limit_mw": -40,
            }
        ],
    }
    text = ask(cleared(b.market(b.B, b.line(), b.line("M", "CB", 30), third, g1=b.AT_B, g2=b.AT_B)), node="A")
    assert list(sums_in(text))[-1] == (
        5000,
        [
            (10, "energy, at node C"),
            (0, "losses"),
            (10, "line M at its limit"),
            (4980, "security constraint S"),
        ],
    )


@given(st.lists(st.floats(-1e5, 1e5), min_size=1, max_size=12))
def test_rounded_parts_add_up_to_the_rounded_total(amounts):
    parts = largest([Part(amount, "part") for amount in amounts], 6, "others")
    ((total, shown),) = sums_in("\n".join(itemised("It is", sum(amounts), parts)))
    assert total == sum(amount for amount, _ in shown)
    assert all(
        abs(float(amount) - part) < 0.0101 for (amount, _), (part, _) in zip(shown, parts, strict=True)
    )


def test_money_is_rounded_as_it_is_published():
    assert [money(each) for each in (52.045, -52.045, -0.001, 4500)] == [
        "$52.05",
        "-$52.05",
        "$0.00",
        "$4,500.00",
    ]


def test_a_wrapped_line_keeps_clear_of_its_figure():
    assert wrapped("  12.50  one two three\n\n  four five six seven", 18).splitlines() == [
        "  12.50  one two",
        "         three",
        "",
        "  four five six",
        "    seven",
    ]
