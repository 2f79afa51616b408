"""New facilities, and changes to bids and to charging, all in memory."""

import re

import polars as pl
import pytest

from mce_pipeline import Market, MceError
from mce_pipeline.day.inputs.chain import Handover, with_starts
from mce_pipeline.intake.scenario.file import entry_of
from mce_pipeline.intake.scenario.overlay import apply_scenario
from tests.builders import DAY, day_inputs

GENERATOR = {
    "action": "add_generator",
    "facility": "NEW",
    "node": "a",
    "max_mw": 60,
    "energy_offers": [{"price": 30, "quantity_mw": 60}],
}
BATTERY = GENERATOR | {
    "action": "add_battery",
    "max_mw": 40,
    "capacity_mwh": 20,
    "charging_efficiency": "80%",
    "energy_offers": [{"price": 50, "quantity_mw": -40}, {"price": 100, "quantity_mw": 40}],
}


def frame(header, *rows):
    return pl.DataFrame(list(rows), header.split(), orient="row")


@pytest.fixture(scope="module")
def market():
    """Period 1 clears at $20. Period 2 needs 10 MW at $500, since LOAD bids $800 for its first block."""
    return Market(
        DAY,
        parameters={"reserve": {"primary": {"minimum_risk_mw": 10}}},
        nodes=frame("node", ("A",)),
        facilities=frame(
            "facility participant kind node max_mw",
            ("G", "North", "generator", "A", 400),
            ("LOAD", "Works", "load", "A", 50),
        ),
        energy_offers=frame("facility block price quantity_mw", ("G", 1, 20, 200), ("G", 2, 500, 100)),
        energy_bids=frame(
            "facility block price quantity_mw total_load_mw",
            ("LOAD", 1, 800, 20, 45),
            ("LOAD", 2, 300, 10, 45),
        ),
        reserve_groups=frame("reserve_class reserve_group block effectiveness", ("primary", "A", 1, 1)),
        reserve_providers=frame("facility reserve_class reserve_group", ("G", "primary", "A")),
        reserve_offers=frame("facility reserve_class block price quantity_mw", ("G", "primary", 1, 8, 50)),
        demand=frame("period load_mw", (1, 100), (2, 190)),
    )


def cleared(market, *changes):
    return (market.what_if(*changes) if changes else market).clear(solver="highs")


def earnings(comparison):
    return {
        row[0]: row[1:] for row in comparison["newcomers"].select("product", "scheduled_mwh", "new").rows()
    }


def test_a_generator_earns_by_product_and_lowers_the_price(market):
    reserve = {
        "participant": "north",
        "reserve_providers": [{"reserve_class": "Primary", "reserve_group": "a"}],
        "reserve_offers": [{"reserve_class": "primary", "price": 1, "quantity_mw": 4}],
    }
    results = cleared(market, GENERATOR | reserve)
    comparison = results.compare(cleared(market))
    assert earnings(comparison) == {"energy sold": (10, 300), "primary": (4, 32)}
    text = re.sub(" +", " ", str(comparison))
    assert "NEW in all 332.00" in text
    assert "from 260.00 to 25.00 (-235.00). It is lower in 1 period and higher in 0." in text
    assert set(results["settlement_inputs"].filter(facility="NEW")["participant"]) == {"North"}


def test_a_battery_buys_cheaply_and_sells_what_it_kept(market):
    # It buys 20 MWh and keeps 16, of which period 2 takes 10.
    results = cleared(market, BATTERY)
    assert results["storage"]["end_soc"].to_list() == [0.8, 0.3]
    assert earnings(results.compare(cleared(market))) == {
        "energy bought": (-20, -400),
        "energy sold": (10, 1000),
    }


def test_rows_for_a_period_replace_the_others_within_the_change_s_own_periods(market):
    offers = [
        {"price": 5, "quantity_mw": 9},
        {"price": 6, "quantity_mw": 1, "periods": "2-9"},
        {"price": 7, "quantity_mw": 2, "periods": 2},
    ]
    for periods, expected in (("1-2", [(1, 1, 5), (2, 1, 6), (2, 2, 7)]), (1, [(1, 1, 5)])):
        changed = market.what_if(GENERATOR | {"energy_offers": offers, "periods": periods})
        assert (
            changed["energy_offers"].filter(facility="NEW").select("period", "block", "price").rows()
            == expected
        )


def test_a_warning_is_kept_and_a_later_change_can_reach_the_newcomer(market):
    per_kwh = GENERATOR | {"energy_offers": [{"price": 0.3, "quantity_mw": 60}]}
    changed = market.what_if(per_kwh, {"action": "reprice", "facility": "new", "factor": 1000})
    assert changed.findings.filter(rule="suspect_units")["file"].to_list() == ["scenario.toml"]
    assert set(changed.replace(demand=frame("period load_mw", (1, 9)))["energy_offers"]["price"]) == {
        20,
        300,
        500,
    }


def blocks(*pairs):
    return {"energy_offers": [{"price": price, "quantity_mw": mw} for price, mw in pairs]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (GENERATOR | {"facility": "g"}, "already has a facility, unit or line named 'g'"),
        (GENERATOR | {"facility": " "}, "facility: A value is needed"),
        (GENERATOR | {"node": "B"}, "no node 'B'"),
        (
            GENERATOR | blocks((30, 40), (20, 10)),
            "energy_offers, row 2, price is '20': An offer's prices must not",
        ),
        (GENERATOR | blocks((30, 61)), "above the facility's max_mw of 60"),
        (GENERATOR | blocks((4501, 1)), "[price_above_limit]"),
        (GENERATOR | blocks((30, -1)), "must not be negative"),
        (GENERATOR | blocks(("dear", 1)), "row 1, price is 'dear'"),
        (GENERATOR | {"energy_offers": [{"prize": 1}]}, "Row 1 cannot have 'prize'"),
        (
            GENERATOR | {"energy_offers": [{"price": 1, "quantity_mw": 1, "periods": 9}]},
            "None of its energy_offers",
        ),
        (GENERATOR | {"regulation_offers": [{"price": 1, "quantity_mw": 1}]}, "[not_registered]"),
        (BATTERY | blocks((10, 5), (20, -5)), "[charging_after_discharging]"),
        (BATTERY | {"charging_efficiency": 93}, "charging_efficiency is '93'"),
        ({"action": "reprice", "service": "bid", "block": 2, "price": 801}, "A bid's prices must not rise"),
    ],
)
def test_what_the_market_would_refuse_is_an_error(market, change, message):
    with pytest.raises(MceError, match=f"^Change 1: .*{re.escape(message)}"):
        market.what_if(change)


def test_bids_are_repriced_and_withdrawn(market):
    cheaper = cleared(market, {"action": "reprice", "service": "bid", "factor": 0.5})
    assert cheaper["periods"]["usep"].to_list() == [20, 400]
    less = market.what_if({"action": "withdraw", "service": "bids", "mw": 25, "periods": 2})
    bids = less["energy_bids"].select("period", "quantity_mw", "total_load_mw").rows()
    assert bids == [(1, 20, 45), (1, 10, 45), (2, 5, 20)]
    assert cleared(market, {"action": "withdraw", "service": "bid"})["periods"]["usep"].to_list() == [20, 20]


def test_charging_is_changed_apart_from_discharging(market):
    market = market.what_if(BATTERY)
    changed = market.what_if(
        {"action": "withdraw", "service": "charging", "mw": 15},
        {"action": "reprice", "facility": "NEW", "add": 5},
    )
    offer = changed["energy_offers"].filter(facility="NEW", period=1)
    assert offer.select("price", "quantity_mw").rows() == [(50, -25), (105, 40)]
    with pytest.raises(MceError, match="prices must not fall"):
        market.what_if({"action": "reprice", "facility": "NEW", "price": 49})


def test_a_carried_start_gives_way_to_the_market_s_but_not_to_the_scenario_s():
    inputs = day_inputs(
        nodes="node\nA",
        facilities="facility,kind,node,max_mw\nOLD,storage,A,10",
        storage="facility,capacity_mwh\nOLD,10",
        energy_offers="facility,block,price,quantity_mw\nOLD,1,5,10",
        initial_conditions="facility,period,start_soc\nOLD,1,0.9",
        demand="period,load_mw\n1,1",
    )
    inputs = apply_scenario(inputs, [entry_of(BATTERY | {"start_soc": 0.5, "start_mw": 7}, None, "")])
    ends = frame(
        "facility start value",
        ("OLD", "start_mw", -3.0),
        ("OLD", "start_soc", 0.1),
        ("NEW", "start_soc", 0.2),
    )
    starts = with_starts(inputs, Handover(ends, []))["initial_conditions"]
    assert starts.select("facility", "start_mw", "start_soc").rows() == [("NEW", 7, 0.2), ("OLD", -3, 0.9)]
