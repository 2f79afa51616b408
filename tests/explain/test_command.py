"""mce explain, on stored revisions, and the examples of it in the README and the docs."""

import re
import shlex
from pathlib import Path

import pytest

from mce_pipeline.demo.market import FIRST_DAY, write_market
from tests.builders import CASES, DAY
from tests.pipeline.markets import mce, run

ROOT = Path(__file__).parents[2]
EXAMPLE = re.compile(r"^\$ mce (explain .*)\n((?:(?!```).*\n)+)", re.MULTILINE)


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    store = tmp_path_factory.mktemp("explain") / "store"
    assert run(CASES / "rejected_offers", store)[0].ok
    return store


def explain(store, *arguments, status=0):
    return mce("explain", "--store", store, "--date", DAY, *arguments, status=status).output


@pytest.mark.parametrize(
    ("period", "reasons"),
    [
        (
            1,
            [
                "at $45.00 (days/2026-01-05/energy_offers.csv, row 3;",
                "latest accepted offer, of 2026-01-04 18:00",
            ],
        ),
        (2, ["at $41.00 (days/2026-01-05/energy_offers.csv, row 5;", "Rejected: ", "prices must not fall"]),
        (
            3,
            [
                "at $70.00 (standing/2026-01-01/energy_offers.csv, row 2; its standing offer)",
                "row 8",
                "max_mw",
            ],
        ),
        (4, ["its standing offer", "row 9, column price, period 4, value 'NaN'"]),
        (5, ["its standing offer", "row 10, column submitted_at", "after"]),
    ],
)
def test_the_offer_in_force_is_traced_past_those_that_were_rejected(store, period, reasons):
    output = explain(store, "--period", period, "--facility", "g1")
    assert [reason for reason in reasons if reason not in output] == [], output


def test_a_period_may_be_named_by_a_time_in_it(store):
    assert (
        explain(store, "--period", "01:30")
        == explain(store, "--period", "1:59")
        == explain(store, "--period", 4)
    )


def test_a_period_lists_the_rejection_of_an_unknown_facility(store):
    output = explain(store, "--period", 1)
    assert output.startswith("2026-01-05 settlement revision 1\nPeriod 1, 00:00 to 00:30\n")
    assert "row 4, column facility, period 1, value 'G9'" in output


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--period", 6], 1, "2026-01-05 has no period 6. It has periods 1-5."),
        (["--period", 49], 2, "1<=x<=48"),
        (["--period", "14:30"], 1, "has no period 30"),
        (["--period", "24:00"], 2, "not a time from 00:00 to 23:59"),
        (["--period", 1, "--facility", "G11"], 1, "no facility named 'G11'. Did you mean G1?"),
        (["--period", 1, "--node", ""], 1, "no node named ''"),
        (["--period", 1, "--service", "wind"], 1, "contingency, primary, regulation and energy"),
        (["--period", 1, "--node", "A", "--facility", "G1"], 2, "only one of"),
        (["--period", 1, "--revision", 2], 1, "revision 2"),
    ],
)
def test_a_question_with_no_answer_is_told_why(store, arguments, status, message):
    assert message in explain(store, *arguments, status=status)


@pytest.mark.slow
def test_the_examples_in_the_readme_and_the_docs_are_true(tmp_path, monkeypatch):
    """An example may stop before the answer does. One that begins with "..." may start after it does."""
    monkeypatch.chdir(tmp_path)
    demo = tmp_path / "mce-demo"
    write_market(demo / "market", days=1)
    assert run(demo / "market", demo / "store", FIRST_DAY)[0].ok
    for page in ("README.md", "docs/tasks/explain.md"):
        examples = EXAMPLE.findall((ROOT / page).read_text(encoding="utf-8"))
        assert examples, page
        for command, shown in examples:
            answer = mce(*shlex.split(command)).output
            if shown.startswith("...\n"):
                assert shown.removeprefix("...\n") in answer, page
            else:
                assert answer[: len(shown)] == shown, page
