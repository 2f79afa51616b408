"""A small offer from a large plant is ordinary. One that was written in GW is not."""

import polars as pl

from mce_pipeline import Market
from tests.builders import DAY

# Each plant has 100 MW. Its offers are for periods 1, 2 and so on, with None for no offer.
OFFERS_MW = {
    "SOLAR": [0, 0.1, 0.1, 13, 67, 23, 0.1, 0],
    "SOLAR_WITH_NO_NIGHT_OFFER": [None, None, 0.1, 13, 67, 23, 0.1, None],
    "SOLAR_AT_DAWN_ONLY": [0, 0.1, 0.1],
    "WIND_THAT_DROPS": [30, 8, 0.1, 0.1, 2, 40, 0.15, 0.1],
    "SOLAR_IN_GW": [0, 0, 0.001, 0.013, 0.067, 0.023, 0, 0],
    "GAS_IN_GW": [0.1] * 8,
    "GAS_WITH_A_SLIP": [100, 100, 0.1, 0.1, 100, 100, 100, 100],
}


def suspected(rows, periods=8):
    offers = pl.DataFrame(rows, ["facility", "period", "quantity_mw"], orient="row")
    offers = offers.with_columns(block=1, price=50.0)
    market = Market(
        DAY,
        nodes=pl.DataFrame({"node": ["A"]}),
        facilities=pl.DataFrame(
            {"facility": list(OFFERS_MW), "kind": "generator", "node": "A", "max_mw": 100}
        ),
        energy_offers=offers.sample(fraction=1, shuffle=True, seed=1),
        demand=pl.DataFrame({"period": range(1, periods + 1), "load_mw": 5}),
    )
    found = market.findings.filter(rule="suspect_units", column="quantity_mw")
    return dict(found.group_by("facility").agg(pl.col("period").sort()).rows())


def test_a_short_file_is_suspected_only_if_all_of_it_is_tiny():
    assert list(suspected([("SOLAR", 1, 0.1)], periods=1)) == ["SOLAR"]
    mixed = [("SOLAR", 1, 0.1), ("WIND_THAT_DROPS", 1, 9.0), ("GAS_IN_GW", None, 0.1)]
    assert list(suspected(mixed, periods=1)) == ["GAS_IN_GW"]


def test_only_offers_that_nothing_explains_are_suspected():
    rows = [
        (facility, period, float(mw))
        for facility, sizes in OFFERS_MW.items()
        for period, mw in enumerate(sizes, start=1)
        if mw is not None
    ]
    assert suspected(rows) == {
        "SOLAR_IN_GW": [3, 4, 5, 6],
        "GAS_IN_GW": [1, 2, 3, 4, 5, 6, 7, 8],
        "GAS_WITH_A_SLIP": [3, 4],
    }
