import pytest

from tests.clearing.batteries import BINDING, BUYS, SELLS, battery_market, with_reserve
from tests.clearing.rows import block, facility, line, ramps, reserve_tables


@pytest.mark.parametrize("clause", BINDING)
def test_each_limit_holds_the_transfer(clear, clause):
    market, transfer_mw = BINDING[clause]
    solved = clear(**market)
    assert solved("facilities", "energy_mw") == {"ESS": transfer_mw, "G": 100 - transfer_mw}
    assert clause in solved.tables["multipliers"]["clause"]
    assert solved.violations == []


def test_classes_take_turns_by_sustain_time(clear):
    """With 300, 600 and 1,800 s they count for a sixth, a sixth and two thirds."""
    market = with_reserve(battery_market(*SELLS, soc=0.2), 30.0)
    fast = {"response_period_s": 1.0, "sustain_s": 300.0, "minimum_risk_mw": 42.0, "price_max": 100.0}
    limits = {"il_proportion_max": 0.0, "violation_proportion": 0.0, "deficit": [{"price": 900.0}] * 3}
    market["parameters"]["reserve"]["very_fast"] = fast | limits
    for table, rows in reserve_tables("very_fast", [block("ESS", 1, 160)]).items():
        market[table] += rows
    assert clear(**market)("facilities", "energy_mw")["ESS"] == 40 - 30 / 6 - 42 / 6


def test_the_charge_is_carried_on_kept_with_no_offer_and_lost_over_a_gap(clear):
    market = battery_market(*BUYS, soc=0.05, store={"min_soc": 0.1, "charging_efficiency": 0.5})
    market["demand"] = [{"period": period, "load_mw": 100.0} for period in (1, 2, 3, 5)]
    solved = clear(**market, outages=[{"element": "ESS", "period": 2}])
    charges = solved.tables["storage"].select("start_soc", "end_soc").rows()
    assert charges == [(0.1, 0.3), (0.3, 0.3), (0.3, 0.5), (0.1, 0.3)]
    assert solved.rules_found == [(2, "ESS", "out_of_service"), (5, "ESS", "no_start_soc")]


def test_a_charging_block_at_the_price_is_served(clear):
    assert clear(**battery_market(100, -30))("facilities", "energy_mw") == {"ESS": -30, "G": 130}


def trading(generator, soc=0.5, prices=(100, 100), names=("ESS",), start_mw=None, offer=()):
    """Batteries that take or give 40 MW, and lose a fifth on the way in."""
    market = battery_market(*SELLS)
    market["facilities"] = [facility("G"), *(facility(name, kind="storage", max_mw=40.0) for name in names)]
    market["storage"] = [{"facility": n, "capacity_mwh": 100.0, "charging_efficiency": 0.8} for n in names]
    market["initial_conditions"] = [
        {"facility": name, "period": 1, "start_soc": soc, "start_mw": start_mw} for name in names
    ]
    market["energy_offers"] = [block("G", *generator)]
    for name in names:
        market["energy_offers"] += [
            block(name, prices[0], -40, **dict(offer)),
            block(name, prices[1], 40, 6, **dict(offer)),
        ]
    return market


@pytest.mark.parametrize(
    ("market", "charge_mw", "discharge_mw"),
    [
        pytest.param(trading((50, 80)), 0, 20, id="it gives what is lacking"),
        pytest.param(trading((50, 130)), 30, 0, id="it takes what is spare"),
        pytest.param(trading((50, 100)), 0, 0, id="it is not needed"),
        pytest.param(trading((50, 80), names=("B", "ESS")), 0, 10, id="two give evenly"),
        pytest.param(trading((50, 130), names=("B", "ESS")), 15, 0, id="two take evenly"),
        pytest.param(trading((100, 360)), 0, 10, id="it ties with a generator"),
        pytest.param(trading((100, 360), soc=0.0), 0, 0, id="it does not charge to have a share"),
        pytest.param(trading((100, 360), start_mw=-40.0, offer=ramps(1.0)), 10, 0, id="it cannot stop"),
        # Full, it can take 40 MW by giving 32. That costs 32 x 50, and earns 8 x 200 or 8 x 201.
        pytest.param(trading((-200, 500), soc=1.0, prices=(0, 50)), 0, 0, id="burning just breaks even"),
        pytest.param(trading((-201, 500), soc=1.0, prices=(0, 50)), 40, 32, id="burning pays"),
        # It earns 8 x (100 - 50).
        pytest.param(trading((50, 500), soc=1.0), 40, 32, id="burning pays at a positive price"),
    ],
)
def test_a_battery_does_both_only_where_that_pays(clear, market, charge_mw, discharge_mw):
    solved = clear(**market)
    for row in solved.tables["storage"].select("charge_mw", "discharge_mw").rows():
        assert row == pytest.approx((charge_mw, discharge_mw), abs=1e-6)
    warned = "storage_both_ways" in solved.tables["findings"]["rule"]
    assert warned == (min(charge_mw, discharge_mw) > 0)


def test_an_empty_battery_that_cannot_ramp_down_breaks_the_cheaper_rule(clear):
    """A MW of discharge would break three rows of D.19A, and spare only one of D.12A."""
    solved = clear(**battery_market(*SELLS, soc=0.0, start_mw=50.0, offer=ramps(1.0)))
    assert solved.violations == [("facility", "ESS", 20, 2_000_000, "D.12A(down)")]


def test_the_counterfactual_starts_from_the_same_charge(clear):
    market = battery_market(*SELLS, soc=0.5)
    market["demand"] = [{"period": period, "load_mw": 100.0} for period in (1, 2)]
    market["facilities"].append(facility("DR", kind="load"))
    solved = clear(**market, energy_bids=[block("DR", 50, 10, period=2)])
    starts = solved.counterfactual.tables["storage"].select("period", "start_soc", "discharge_mw")
    assert starts.rows() == [(2, 0.1, pytest.approx(20))]


def test_a_battery_that_only_bids_keeps_its_island_energised(clear):
    market = battery_market(*BUYS, node="B") | {"nodes": [{"node": "A"}, {"node": "B"}]}
    solved = clear(**market, lines=[line("L", "A", "B")], outages=[{"element": "L"}])
    assert solved("nodes", "energised") == {"A": True, "B": True}
    assert solved("facilities", "energy_mw")["ESS"] == 0
