"""D.22 and D.22A."""

import pytest

from tests.clearing.rows import block, facility, line

BURNING = {
    "nodes": "node\nA\nB",
    "lines": [line("AB", "A", "B", 400.0, resistance_pu=0.04)],
    "facilities": [facility("G")],
    "energy_offers": [block("G", -50, 300)],
    "load": {"B": 60},
}
STRICT = {"tolerance_mw": 0.01}


def test_the_first_solve_burns_up_to_the_chord_and_the_last_is_on_the_curve(clear):
    solved = clear({"losses": STRICT}, **BURNING)
    # The chord is at 0.04 x 400^2 / 100. The flow of 60 + 64 / 2 would really lose 4% of itself.
    assert solved.initial("lines", "loss_mw") == {"AB": 64}
    assert solved.initial("periods", "sys_error_mw") == 64 - 0.04 * 92
    assert solved("lines", "loss_mw")["AB"] == pytest.approx(0.04 * 60 / 0.98)
    assert (solved("periods", "status"), solved("periods", "solves")) == ("cleared", 3)


def test_an_error_under_the_tolerance_is_accepted(clear):
    solved = clear({"losses": {"tolerance_mw": 61}}, **BURNING)
    assert (solved("lines", "loss_mw"), solved("periods", "solves")) == ({"AB": 64}, 1)


@pytest.mark.parametrize(
    ("run_type", "status"), [("real_time", "loss_correction_halted"), ("forecast", "cleared")]
)
def test_at_the_last_solve_allowed_only_a_real_time_run_halts(clear, run_type, status):
    solved = clear({"losses": STRICT | {"max_solves": 2}}, **BURNING, run_type=run_type)
    assert (solved("periods", "status"), solved("periods", "solves")) == (status, 2)
    assert solved("lines", "curve_min_mw") == {"AB": 92 - 60.32}
    assert solved("lines", "curve_max_mw") == {"AB": 92 + 60.32}


def test_an_error_too_large_to_narrow_any_curve_halts(clear):
    lines = [line(f"L{n}", "A", "B", 100.0, resistance_pu=0.5) for n in range(4)]
    solved = clear(**BURNING | {"lines": lines})
    assert (solved("periods", "status"), solved("periods", "solves")) == ("loss_correction_halted", 20)


def test_a_line_violation_skips_the_correction(clear):
    tables = {"nodes": "node\nA\nB\nC", "lines": [*BURNING["lines"], line("AC", "A", "C", 10.0)]}
    solved = clear(
        {"violations": {"line": [{"price": 100}]}}, **BURNING | tables | {"load": {"B": 60, "C": 15}}
    )
    assert (solved("lines", "loss_mw")["AB"], solved("periods", "solves")) == (64, 1)


def test_the_counterfactual_serves_the_bid_and_corrects_its_own_losses(clear):
    tables = {
        "facilities": [facility("G"), facility("DR", "B", "load")],
        "energy_bids": [block("DR", -99, 10)],
    }
    solved = clear({"losses": STRICT}, **BURNING | tables)
    assert solved("facilities", "curtailed_mw")["DR"] == 10
    assert solved.counterfactual.tables["blocks"].filter(service="bid")["price"].item() == 50_000
    assert solved.counterfactual("lines", "loss_mw")["AB"] == pytest.approx(0.04 * 70 / 0.98)
