"""Making, changing, clearing and saving a Market."""

import pickle
import re
from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pytest

from mce_pipeline import Market, MceError
from mce_pipeline.day import stages
from mce_pipeline.demo.market import write_market
from mce_pipeline.intake.memory import checked_day
from tests.builders import DAY


def usep(market, periods=None):
    return market.clear(periods, solver="highs", audit=False)["periods"]["usep"].to_list()


def priced(market, facility, price):
    new = pl.when(pl.col("facility") == facility).then(price).otherwise("price")
    return market["energy_offers"].with_columns(price=new)


def test_a_change_makes_a_new_market(tiny):
    assert usep(tiny.replace(energy_offers=priced(tiny, "BASE", 55))) == [55, 55, 900]
    assert usep(tiny) == [40, 40, 900]
    assert (tiny.day, tiny.periods) == (DAY, [1, 2, 3])


def test_nothing_that_goes_in_or_comes_out_can_change_it(tiny):
    load_mw = np.array([50.0, 60.0, 70.0])
    market = tiny.replace(demand=pl.DataFrame({"period": [1, 2, 3], "load_mw": load_mw}))
    load_mw[:] = 150
    market["demand"][0, "load_mw"] = 150
    market.parameters["energy"]["price_max"] = 1
    with pytest.raises((TypeError, AttributeError)):
        market.day = date(2026, 1, 6)
    assert usep(market) == [40, 40, 40]


def test_it_can_be_sent_to_another_process(tiny):
    assert usep(pickle.loads(pickle.dumps(tiny)).replace(energy_offers=priced(tiny, "BASE", 55)), [1]) == [55]


def test_pandas_frames_are_read_as_a_sheet_would_be(tiny):
    offers = pd.DataFrame(
        {"Period": ["1-2", 3, None], "block": 1, "Offer price": [30, "$35", 800], "MW": 100.0},
        index=pd.Index(["base", "BASE", "PEAK"], name="facility"),
    )
    assert usep(tiny.replace(energy_offers=offers)) == [30, 30, 35]


def test_new_periods_take_the_offers_that_cover_every_period(tiny):
    assert usep(tiny.replace(demand=pl.DataFrame({"period": [7], "load_mw": [150]}))) == [900]


def test_parameters_are_laid_over_the_markets_own(tiny):
    market = tiny.replace(parameters={"energy": {"price_max": np.float64(1000)}})
    market = market.replace(parameters={"energy": {"price_min": 45}})
    assert usep(market) == [45, 45, 900]
    assert market.parameters["energy"]["price_max"] == 1000


def test_a_rejected_offer_warns_and_is_left_out(tiny):
    said = r"energy_offers, row 1, column price, period 1, value '5000.0': It is above the limit of 4500"
    with pytest.warns(UserWarning, match=said):
        market = tiny.replace(energy_offers=priced(tiny, "BASE", 5000))
    assert market.clear([1])["periods"].select("usep", "rejected_submissions").row(0) == (900, 1)


def test_unchanged_offers_are_held_to_a_changed_register_or_limit(tiny):
    with pytest.warns(UserWarning, match="above_capacity"):
        smaller = tiny.replace(facilities=tiny["facilities"].with_columns(max_mw=pl.Series([50, 100])))
    assert usep(smaller, [1]) == [900]
    assert usep(smaller.replace(facilities=tiny["facilities"]), [1]) == [40]
    with pytest.warns(UserWarning, match="price_above_limit"):
        tiny.replace(parameters={"energy": {"price_max": 500}})


def test_what_has_not_changed_is_not_checked_again(demo, monkeypatch):
    judged, real = [], checked_day.row_suites
    monkeypatch.setattr(checked_day, "connect", None)
    monkeypatch.setattr(checked_day, "row_suites", lambda *given: judged.extend(given[-1]) or real(*given))
    demo.replace(demand=demo["demand"].with_columns(pl.col("load_mw") * 1.01))
    assert judged == ["demand"]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"energy_offer": pl.DataFrame()}, "no table 'energy_offer'.*energy_offers"),
        ({"demand": [1, 2]}, "demand must be a Polars or a pandas DataFrame, not a list"),
        (
            {"demand": pl.DataFrame({"period": [1, 2, 3], "load_mw": [1, float("nan"), 1]}, strict=False)},
            "demand, row 2, column load_mw, period 2, value 'NaN'.*unreadable_value",
        ),
        (
            {"demand": pl.DataFrame({"period": [1, 2, 3], "node": "B", "load_mw": 1})},
            "demand, row 1, column node.*unknown_node",
        ),
        ({"demand": pl.DataFrame(schema=["period", "load_mw"])}, "empty_table"),
        ({"parameters": {"energy": {"price_maxx": 1}}}, "energy.price_maxx.*unknown_parameter"),
        ({"parameters": "voll = 1"}, "parameters must be a mapping"),
    ],
)
def test_a_faulty_change_is_refused_by_name(tiny, change, message):
    with pytest.raises(MceError, match=message):
        tiny.replace(**change)


@pytest.mark.parametrize("periods", [[], 1, "1", [1.5], [True], [4]])
def test_periods_must_be_the_markets_own(tiny, periods):
    with pytest.raises(MceError, match=r"whole numbers|has no period 4. It has periods 1-3"):
        tiny.clear(periods)


def test_a_missing_folder_or_day_is_refused(tmp_path):
    with pytest.raises(MceError, match="no market folder"):
        Market.read(tmp_path / "none", DAY)
    with pytest.raises(MceError, match="has not arrived"):
        Market.read(tmp_path, DAY)


def test_a_subset_says_what_it_assumed(tiny):
    """Alone, period 3 does not know that BASE stood at 60 MW."""
    alone = tiny.clear([3])
    assert alone["periods"]["usep"].to_list() == [40]
    assert {"assumed_starts", "assumed_price_cap"} <= set(alone["findings"]["rule"])
    assert "Period 2 was not cleared" in repr(alone) and "Period 2 was not cleared" in alone.explain(3)
    assert not tiny.clear([1, 2])["findings"]["rule"].str.starts_with("assumed").any()
    starts = pl.DataFrame({"facility": ["BASE"], "period": 3, "start_mw": 60})
    assert usep(tiny.replace(initial_conditions=starts), [3]) == [900]


def test_the_audit_runs_unless_it_is_put_off(tiny, monkeypatch, tmp_path):
    real = stages.FORMULAS[stages.OUTPUTS]

    def a_cent_out(*given):
        tables = real(*given)
        return tables | {"periods": tables["periods"].with_columns(pl.col("usep") + 0.01)}

    monkeypatch.setitem(stages.FORMULAS, stages.OUTPUTS, a_cent_out)
    for at_once in (tiny.clear, lambda: tiny.clear([1], audit=True)):
        with pytest.raises(MceError, match="usep"):
            at_once()
    assert "Not audited" in repr(tiny.clear(audit=False))
    results = tiny.clear([1])
    assert "Not audited" in repr(results)
    assert not results.audit().passed and "AUDIT FAILED" in repr(results)
    for ask in (
        lambda: results.explain(1),
        lambda: results.compare(results),
        lambda: results.report(tmp_path / "page.html"),
    ):
        with pytest.raises(MceError, match="usep"):
            ask()


def test_what_if_changes_come_from_mappings_and_files_and_are_made_once(tiny, tmp_path):
    (tmp_path / "dearer.toml").write_text('[[change]]\naction = "reprice"\nfacility = "BASE"\nadd = 5\n')
    market = tiny.what_if({"action": "scale_demand", "factor": 0.5}, tmp_path / "dearer.toml")
    assert usep(market) == [45, 45, 45]
    assert usep(market.replace(demand=tiny["demand"])) == [45, 45, 900]
    with pytest.raises(MceError, match="Change 1: The market has no facility 'BAS'"):
        tiny.what_if({"action": "reprice", "facility": "BAS", "add": 5})


@pytest.mark.slow
def test_a_written_market_clears_to_the_same_results(demo, tmp_path):
    deficit = [{"price": 4000, "max_mw": 5}, {"price": 5000}]
    market = demo.replace(parameters={"energy": {"deficit": deficit}}).what_if(
        {"action": "scale_demand", "factor": 1.0123}
    )
    market.write(tmp_path / "saved")
    before, after = (each.clear([30, 31]) for each in (market, Market.read(tmp_path / "saved", DAY)))
    for name in set(before) - {"findings"}:
        assert (
            after[name]
            .drop("file", "row", strict=False)
            .equals(before[name].drop("file", "row", strict=False))
        )
    with pytest.raises(MceError, match="not an empty folder"):
        market.write(tmp_path / "saved")


@pytest.mark.slow
@pytest.mark.parametrize("name", ["=PEAK", "\uff1dPEAK"])
def test_history_and_names_like_formulas_are_written_too(tables, tmp_path, name):
    renamed = {n: t.with_columns(pl.col("^facility$").replace("PEAK", name)) for n, t in tables.items()}
    Market(DAY, parameters={"price_cap": {"threshold": 300}}, **renamed).write(tmp_path / "first")
    (tmp_path / "first/history").mkdir()
    rows = "".join(f"2026-01-04,{period},1000\n" for period in range(1, 49))
    (tmp_path / "first/history/emc.csv").write_text("date,period,usep\n" + rows)
    Market.read(tmp_path / "first", DAY).write(tmp_path / "second")
    assert usep(Market.read(tmp_path / "second", DAY)) == [40, 40, 300]
    assert not [path for path in tmp_path.rglob("*.csv") if name in path.read_text(encoding="utf-8")]


def test_a_market_that_would_read_back_as_another_is_not_written(tiny, tmp_path):
    capped = tiny.what_if({"action": "set_parameters", "parameters": {"energy": {"price_max": 500}}})
    with pytest.raises(MceError, match=r"other energy_offers in force.*price_above_limit"):
        capped.write(tmp_path / "saved")
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_the_manuals_examples_run(tmp_path, monkeypatch):
    write_market(tmp_path / "mce-demo/market", days=1)
    monkeypatch.chdir(tmp_path)
    page = (Path(__file__).parents[2] / "docs/tasks/python.md").read_text(encoding="utf-8")
    names = {}
    for example in re.findall(r"```python\n(.*?)```", page.partition("## Results")[0], re.DOTALL):
        exec(example, names)
    whole = names["market"].clear(range(1, 31), audit=False)["periods"].filter(period=30)
    assert usep(names["market"].replace(initial_conditions=names["starts"]), [30]) == whole["usep"].to_list()
