"""What the demo's results must show. The demo that operations/test_installed.py clears is held to it."""

from datetime import timedelta

import polars as pl

from mce_pipeline.demo.market import DAYS, FIRST_DAY
from mce_pipeline.market.results import RESULTS

TRADING_DAYS = [FIRST_DAY + timedelta(days=number) for number in range(DAYS)]


def check_features(store):
    results = {name: pl.concat(store.find(day).result(name) for day in TRADING_DAYS) for name in RESULTS}
    periods, findings = results["periods"], results["findings"]
    assert periods.height == 48 * DAYS
    assert set(periods["solver"]) == {"gurobi"}
    assert set(periods["status"]) == {"cleared"}
    assert periods["total_purchase_mw"].is_between(4000, 7500).all()
    assert (periods["total_loss_mw"] / periods["total_purchase_mw"]).is_between(0.002, 0.02).all()
    assert (periods.filter(energy_deficit_mw=0)["regulation_mw"] > 0).all()
    assert set(results["reserves"].filter(pl.col("raw_reserve_mw") > 0)["reserve_class"]) == {
        "primary",
        "contingency",
    }
    assert "WEST-CENTRAL-1" in results["lines"].filter(pl.col("shadow_price") > 1)["line"]
    assert ((periods["curtailed_mw"] > 0) == periods["cusep"].is_not_null()).all()
    assert periods["storage_mw"].min() < 0 < periods["storage_mw"].max()
    assert periods["lcp"].max() > 0
    assert periods.filter((pl.col("usep") < 0) & (pl.col("solves") > 1)).height
    assert (results["nodes"]["energy_price"].max(), results["nodes"]["nsp"].max()) == (5000, 4500)
    assert findings.filter(severity="rejected").select("facility", "period").unique().rows() == [
        ("AMBER_2", 20)
    ]
    capped = periods.filter("price_cap_active")
    assert capped["trading_date"].unique(maintain_order=True).to_list() == TRADING_DAYS[1:]
    assert capped["usep"].max() == 600 < capped["rusep"].max()
    assert not periods["price_cap_active"][-1]
