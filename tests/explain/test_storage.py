import polars as pl
import pytest

from mce_pipeline.market.inputs import CARRIED
from tests.audit.days import case, cleared
from tests.builders import day_inputs
from tests.clearing.batteries import BINDING, SELLS, battery_market
from tests.clearing.rows import ramps
from tests.explain.asking import ask
from tests.explain.test_figures import assert_sound, sums_in


def test_what_the_state_of_charge_costs_each_service():
    """It charges at $100 what it values at $60, and each service takes its part of that MW."""
    text = ask(case("services"), facility="ESS")
    assert "It charges 2 MW, and ends at 21%" in text
    assert "ESS charges 2 MW that it bid for at $60.00 against a price of $100.00" in text
    assert [line.split(None, 2)[::2] for line in text.splitlines() if "  for " in line] == [
        ["-$40.00", "charging"],
        ["$40.00", "discharging"],
        ["$40.00", "regulation"],
        ["$26.67", "contingency reserve"],
        ["$13.33", "primary reserve"],
    ]


@pytest.mark.parametrize(
    ("name", "period", "about", "said"),
    [
        (
            "offer_curve",
            4,
            "ESS",
            "raw price is $300.00, and it charges only up to $200.00 and discharges only",
        ),
        ("state_of_charge", 2, "ESS", "10.00  ESS has room for 0 MWh of charging and regulation (D.19A.4)"),
        ("ramps_ties_and_starts", 1, "COLD", "its min_soc, because nothing gives its start"),
        ("ramps_ties_and_starts", 3, "COLD", "share 30 MW of charging pro rata, 50:100"),
        ("risk_and_congestion", 2, "ROOFS", "200/200 MW x $20.00 of G1"),
        ("risk_and_congestion", 2, None, "26.25  -0.375 MW of ESS's charging block 1 at $70.00"),
    ],
)
def test_why_it_did_what_it_did(name, period, about, said):
    assert said in ask(case(name), period, facility=about)


@pytest.mark.parametrize("clause", BINDING)
def test_the_limit_that_holds_it_is_named_and_accounts_for_the_gain(clause):
    text = ask(cleared(day_inputs(**BINDING[clause][0])), facility="ESS")
    assert_sound(text, lossless=True)
    reasons = [words for _, parts in sums_in(text) for _, words in parts]
    assert reasons and all(words.endswith(f"({clause})") for words in reasons)


def test_each_start_is_traced_to_its_own_source():
    inputs = day_inputs(**battery_market(*SELLS, start_mw=5.0, offer=ramps(1.0), store={"max_soc": 0.4}))
    inputs.tables[CARRIED] = pl.DataFrame({"facility": ["ESS"], "start": ["start_soc"], "value": [0.5]})
    text = ask(cleared(inputs), facility="ESS")
    assert "40% of 100 MWh, the nearest that its limits allow to 50%, where the day before left it" in text
    assert "It starts at 5 MW, as initial_conditions gives" in text
