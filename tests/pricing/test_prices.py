"""D.23 to D.25 on solutions written by hand."""

import polars as pl
import pytest

from mce_pipeline.market.results import RESULTS
from mce_pipeline.pricing.emc_layout import emc_usep_csv
from tests.builders import day_inputs
from tests.pricing.solutions import priced, solution

FACILITIES = """
    facility,participant,kind,node,max_mw
    G,Gen,generator,A,100
    CC,Gen,generator,,100
    IMP,Link,import,B,10
    EXP,Link,export,A,10
    DR,Works,load,B,50
    ROOFS,,pseudo,,5
"""
CAPPED_IN_PERIOD_2 = {"price_cap": {"threshold": 450.0, "window_periods": 1, "minimum_periods": 1}}


def market(parameters=None, **tables):
    given = {
        "facilities": FACILITIES,
        "facility_nodes": "facility,unit,node,proportion\nCC,GT,A,3\nCC,ST,B,2",
        "demand": "period,node,load_mw\n1,A,10",
    }
    return day_inputs(parameters, **given | tables)


def nodes(a, b, period=1):
    """Each is (price, load served, deficit)."""
    return [
        {"period": period, "node": node, "energy_price": price, "load_served_mw": load, "deficit_mw": short}
        for node, (price, load, short) in (("A", a), ("B", b))
    ]


def running(**energy_mw):
    names = ("G", "CC", "IMP", "EXP", "DR", "ROOFS")
    service = {"EXP": "bid", "DR": "bid"}
    return {
        "facilities": [{"facility": name, "energy_mw": energy_mw.get(name, 0)} for name in names],
        "blocks": [
            {"service": service.get(name, "energy"), "facility": name, "block": 1} for name in energy_mw
        ],
    }


def column(frame, key, name):
    return dict(frame.select(key, name).iter_rows())


def test_usep_limits_first_and_a_multi_unit_mep_limits_last():
    results = priced(market(), solution(periods=[{}], nodes=nodes((20, 60, 0), (5000, 50, 10)), **running()))
    assert results["nodes"].select("energy_price", "nsp", "usep_weight_mw").rows() == [
        (20, 20, 60),
        (5000, 4500, 40),
    ]
    assert results["periods"]["usep"].item() == 1812  # 0.6 x 20 + 0.4 x 4500
    meps = column(results["facilities"], "facility", "mep")
    assert (meps["CC"], meps["IMP"], meps["DR"]) == (2012, 4500, None)  # 0.6 x 20 + 0.4 x 5000


@pytest.mark.parametrize(("out", "mep"), [(["ST"], 20), (["GT", "ST"], None), (["CC"], 52)])
def test_mep_is_taken_over_the_units_in_service(out, mep):
    inputs = market(outages=[{"element": element} for element in out])
    results = priced(inputs, solution(periods=[{}], nodes=nodes((20, 1, 0), (100, 1, 0)), **running()))
    assert column(results["facilities"], "facility", "mep")["CC"] == mep


def test_prices_are_worked_unrounded_and_rounded_once():
    results = priced(market(), solution(periods=[{}], nodes=nodes((10.005, 1, 0), (10.004, 1, 0))))
    assert results["nodes"]["nsp"].to_list() == [10.01, 10.0]
    assert results["periods"]["usep"].item() == 10.0  # the rounded prices would give 10.005


def test_a_negative_weight_counts_and_is_warned_of():
    results = priced(market(), solution(periods=[{}], nodes=nodes((100, 110, 0), (200, 0, 10))))
    assert results["periods"]["usep"].item() == 90
    assert results["findings"].select("period", "rule", "value").rows() == [(1, "negative_usep_weight", "B")]


def test_weights_that_sum_to_zero_give_plain_means_and_no_heur():
    results = priced(
        market(), solution(periods=[{}], nodes=nodes((20, 0, 0), (100, 0, 0)), **running(G=0, CC=0))
    )
    assert results["periods"].select("usep", "heur").row(0) == (60, None)
    assert column(results["facilities"], "facility", "mep")["ROOFS"] == 36  # (20 + 52) / 2
    assert set(results["findings"]["rule"]) == {"usep_weights_sum_to_zero", "pseudo_weights_sum_to_zero"}


def test_imports_are_paid_but_are_not_generation():
    solved = solution(
        periods=[{"total_purchase_mw": 40}],
        nodes=nodes((20, 0, 0), (100, 40, 0)),
        **running(G=40, IMP=10, EXP=10),
    )
    results = priced(market(), solved)
    assert results["periods"].select("total_generation_mw", "heur").row(0) == (40, -55)  # (1800 - 4000) / 40
    assert column(results["facilities"], "facility", "mep")["ROOFS"] == 36  # 1800 / 50


def test_the_cap_scales_every_upper_limit_but_not_the_reference_prices():
    solved = solution(
        periods=[{"period": period, "regulation_price": 3000} for period in (1, 2)],
        nodes=[*nodes((100, 1, 0), (5000, 1, 0)), *nodes((100, 1, 0), (5000, 1, 0), period=2)],
        facilities=[{"period": 2, "facility": "CC"}],
        reserve_classes=[{"period": period, "reserve_class": "primary", "price": 4500} for period in (1, 2)],
    )
    results = priced(market(CAPPED_IN_PERIOD_2, demand="period,node,load_mw\n1,A,1\n2,A,1"), solved)
    prices = results["periods"].select("price_cap_active", "usep", "rusep", "regulation_price")
    assert prices.rows() == [(False, 2300, 2300, 300), (True, 275, 2300, 30)]
    assert results["nodes"].select("nsp", "rnsp").row(-1) == (450, 4500)
    assert results["reserve_classes"]["price"].to_list() == [4250, 425]
    assert results["facilities"]["mep"].item() == 450


def test_reference_prices_keep_the_ordinary_limits_under_the_cap():
    group = {"period": 2, "reserve_class": "primary", "reserve_group": "X", "block": 1, "effectiveness": 0.8}
    solved = solution(
        periods=[{"period": period, "regulation_price": 3000} for period in (1, 2)],
        nodes=[*nodes((100, 1, 0), (5000, 1, 0)), *nodes((100, 1, 0), (5000, 1, 0), period=2)],
        facilities=[{"period": 2, "facility": "CC"}],
        reserve_classes=[{"period": 2, "reserve_class": "primary", "price": 4500}],
        reserve_group_blocks=[group],
    )
    results = priced(market(CAPPED_IN_PERIOD_2, demand="period,node,load_mw\n1,A,1\n2,A,1"), solved)
    for table, price, expected in (
        ("periods", "regulation_price", (30, 300)),
        ("reserve_classes", "price", (425, 4250)),
        ("reserve_groups", "mrp", (340, 3400)),
    ):
        assert results[table].select(price, f"reference_{price}").row(-1) == expected
    assert results["facilities"].select("mep", "reference_mep").row(0) == (450, (3 * 100 + 2 * 5000) / 5)


@pytest.mark.parametrize(("responses", "mrp"), [((0, 0, 0), 10), ((5, 1e-9, 0), 10), ((5, 2, 0), 8)])
def test_mrp_takes_the_last_effectiveness_in_use(responses, mrp):
    blocks = [
        {"reserve_class": "primary", "reserve_group": "X", "block": n, "effectiveness": e, "response_mw": mw}
        for n, e, mw in zip((1, 2, 3), (1, 0.8, 0.5), responses, strict=True)
    ]
    solved = solution(
        periods=[{}],
        nodes=nodes((1, 1, 0), (1, 1, 0)),
        reserve_classes=[{"reserve_class": "primary", "price": 10}],
        reserve_group_blocks=blocks[::-1],
    )
    assert priced(market(), solved)["reserve_groups"]["mrp"].item() == mrp


def curtailing(price, counterfactual_price, short_mw=0, status="cleared", regulatory_mwh=48):
    inputs = market(
        demand=f"period,node,load_mw,regulatory_load_mwh\n1,A,90,{regulatory_mwh}",
        energy_bids="facility,block,price,quantity_mw,total_load_mw\nDR,1,300,20,50",
    )
    solved = solution(
        periods=[{"total_purchase_mw": 100}],
        nodes=nodes((price, 90, 0), (7, 0, 0)),
        facilities=[{"facility": "DR", "energy_mw": 10, "curtailed_mw": 10}],
        blocks=[{"service": "bid", "facility": "DR", "block": 1, "price": 300, "scheduled_mw": 10}],
    )
    other = solution(
        periods=[{"status": status}], nodes=nodes((counterfactual_price, 90, short_mw), (7, 0, 0))
    )
    return priced(inputs, solved, other)


@pytest.mark.parametrize(
    ("arguments", "cusep", "lcp"),
    [
        ((300, 1000), 1000, 93.33),
        ((300, 200), 200, 0),
        ((100.004, 100.006, 0, "cleared", 0), 100.01, 0.03),  # 0.01 x 50 MWh / 3 / 5 MWh
        ((99.996, 100.004, 0, "cleared", 0), 100, 0),
        ((5000, 5000, 5), 5000, 66.67),
        ((4499.996, 5000, 5), 5000, 66.67),
        ((4499.99, 5000, 5), 4500, 0),
        ((5000, 5000, 0), 4500, 0),
        ((300, 4000, 0, "cleared", 0), 4000, 4500),
        ((300, 4000, 0, "cleared", 60), 4000, 0),
    ],
)
def test_cusep_and_lcp(arguments, cusep, lcp):
    assert curtailing(*arguments)["periods"].select("cusep", "lcp").row(0) == (cusep, lcp)


def test_a_load_settles_at_usep_and_lcp_which_a_halted_counterfactual_makes_provisional():
    results = curtailing(300, 1000, status="loss_correction_halted")
    assert results["facilities"]["reference_withdrawal_mw"].item() == 40
    assert results["settlement_inputs"].select("product", "scheduled_mwh", "price", "provisional").rows() == [
        ("curtailment", 5, 93.33, True),
        ("energy", 5, 300, False),
    ]


def test_a_generator_settles_each_product_at_its_own_price():
    inputs = market(
        reserve_providers="facility,reserve_class,reserve_group\nG,primary,X",
        regulation_offers="facility,block,price,quantity_mw\nG,1,5,5",
    )
    solved = solution(
        periods=[{"status": "loss_correction_halted", "regulation_price": 7}],
        nodes=nodes((20, 0, 0), (100, 40, 0)),
        facilities=[{"facility": "G", "energy_mw": 10.001, "regulation_mw": 4}],
        reserves=[{"facility": "G", "reserve_class": "primary", "raw_reserve_mw": 6}],
        reserve_classes=[{"reserve_class": "primary", "price": 10}],
        reserve_group_blocks=[
            {"reserve_class": "primary", "reserve_group": "X", "block": 1, "effectiveness": 0.9}
        ],
    )
    rows = priced(inputs, solved)["settlement_inputs"]
    assert rows.select("product", "participant", "scheduled_mwh", "price", "provisional").rows() == [
        ("energy", "Gen", 5.0005, 20, True),
        ("primary", "Gen", 3, 9, True),
        ("regulation", "Gen", 2, 7, True),
    ]


def test_every_table_has_its_schema_and_a_block_traces_to_its_row():
    results = curtailing(300, 1000)
    assert {name: frame.schema for name, frame in results.items()} == {
        n: t.schema for n, t in RESULTS.items()
    }
    assert results["scheduled_blocks"].select("scheduled_mw", "file", "row").rows() == [
        (10, "energy_bids.csv", 2)
    ]


def test_the_export_has_the_layout_of_emcs_file():
    periods = curtailing(300, 1000)["periods"]
    capped = periods.with_columns(
        period=pl.lit(2, pl.Int64),
        price_cap_active=True,
        moving_average_price=600.5,
        price_cap_threshold=556.02,
    )
    assert emc_usep_csv(pl.concat([capped, periods])).split("\r\n") == [
        '"INFORMATION TYPE","DATE","PERIOD","USEP ($/MWh)","LCP ($/MWh)","DEMAND (MW)","SOLAR(MW)",'
        '"TCL (MW)","RUSEP ($/MWh)","MAP ($/MWh)","MAPT ($/MWh)","TPC Applied"',
        '"USEP","05-Jan-2026","1","300.00","93.33","100.000","-","10.000","300.00","-","-","No"',
        '"USEP","05-Jan-2026","2","300.00","93.33","100.000","-","10.000","300.00","600.50","556.02","Yes"',
        "",
    ]
