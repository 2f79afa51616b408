"""D.18, and the regulation tranches of D.21.4."""

import pytest

from tests.clearing.rows import block, facility

RANGE = {"regulation_min_mw": 40.0, "regulation_max_mw": 90.0}


@pytest.mark.parametrize(
    ("load_mw", "regulation_mw", "switch"),
    [(30, 0, False), (44, 4, True), (60, 10, True), (87, 3, True), (95, 0, False)],
)
def test_regulation_fits_between_its_minimum_and_maximum(clear, load_mw, regulation_mw, switch):
    solved = clear(
        {"regulation": {"requirement_mw": 12}},
        facilities=[facility("G", **RANGE)],
        energy_offers=[block("G", 10, 100)],
        regulation_offers=[block("G", 5, 10)],
        load={"A": load_mw},
    )
    assert solved("facilities", "regulation_mw") == {"G": regulation_mw}
    assert solved("facilities", "regulation_eligibility_switch") == {"G": switch}
    assert solved("periods", "regulation_deficit_mw") == 12 - regulation_mw


@pytest.mark.parametrize(("minimum_mw", "penalty"), [(5, 10 * 305 + 5 * 3000), (20, 15 * 3000)])
def test_a_regulation_shortfall_fills_two_tranches(clear, minimum_mw, penalty):
    solved = clear(
        {"regulation": {"requirement_mw": 15, "minimum_mw": minimum_mw}},
        facilities=[facility("G")],
        energy_offers=[block("G", 10, 100)],
        load={"A": 50},
    )
    assert solved.violations == [("regulation", None, 15, penalty, "D.18.2.1")]
