import polars as pl
import pytest

from mce_pipeline import Market, MceError
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import mce


def usep(table, change_mw):
    return table.filter(demand_change_mw=change_mw)["usep"].to_list()


def test_a_period_starts_from_its_own_case_or_from_the_base_case(tiny):
    """The loads are 50, 60 and 95 MW, and the cheap plant rises by 30 MW a period at most."""
    own = tiny.sensitivity([25, -10, 0, 25.0])
    assert own.select("period", "demand_change_mw").rows() == [
        (p, mw) for p in (1, 2, 3) for mw in (-10, 0, 25)
    ]
    assert usep(own, 0) == own.filter(demand_change_mw=25)["base_usep"].to_list() == [40, 40, 900]
    assert usep(own, 25) == [40, 40, 900]  # 75 to 85 MW is within the ramp
    assert usep(own, -10) == [40, 40, 900]  # 50 to 85 MW is not

    surprised = tiny.sensitivity([25, -10], from_base=True)
    assert usep(surprised, 25) == [40, 900, 900]  # from 50 to 85 MW
    assert usep(surprised, -10) == [40, 40, 40]  # from 60 to 85 MW
    assert surprised["from_base"].all() and not own["from_base"].any()


def test_a_battery_starts_from_the_base_case_s_charge():
    """The battery holds 22.5 MWh. It is idle in the base case, and gives 10 MWh a period with 30 MW more."""
    names = ["BASE", "ESS", "PEAK"]
    kinds = ["generator", "storage", "generator"]
    market = Market(
        DAY,
        nodes=pl.DataFrame({"node": ["A"]}),
        facilities=pl.DataFrame({"facility": names, "kind": kinds, "node": "A", "max_mw": 100}),
        storage=pl.DataFrame({"facility": ["ESS"], "capacity_mwh": 50}),
        initial_conditions=pl.DataFrame({"facility": ["ESS"], "period": 1, "start_soc": 0.45}),
        energy_offers=pl.DataFrame(
            {"facility": names, "block": 1, "price": [40, 200, 900], "quantity_mw": 100}
        ),
        demand=pl.DataFrame({"period": [1, 2, 3], "load_mw": 90}),
    )
    assert market.sensitivity([30])["usep"].to_list() == [200, 200, 900]
    assert market.sensitivity([30], from_base=True)["usep"].to_list() == [200, 200, 200]


@pytest.mark.slow
def test_each_price_is_that_of_the_same_what_if(demo):
    table = demo.sensitivity([150], solver="highs")
    results = demo.what_if({"action": "add_demand", "mw": 150}).clear(solver="highs", audit=False)
    prices = ["period", "usep", "rusep", "regulation_price"]
    assert table.select(prices).equals(results["periods"].select(prices))
    for name in ("primary", "contingency"):
        of_class = results["reserve_classes"].filter(reserve_class=name)
        assert table[f"reserve_price_{name}"].to_list() == of_class["price"].to_list()
    assert (table["usep"] > table["base_usep"]).any()


@pytest.mark.parametrize("demand", [[], 10, "10", [True], [float("nan")], [None]])
def test_changes_must_be_numbers(tiny, demand):
    with pytest.raises(MceError, match="must be some changes in MW"):
        tiny.sensitivity(demand)


def test_the_command_writes_the_table_and_says_where_periods_start(tiny, tmp_path):
    tiny.write(tmp_path / "market")

    def sensitivity(*more, out=tmp_path / "out", status=0):
        return mce(
            "sensitivity", tmp_path / "market", "--date", DAY, "--out", out, *more, status=status
        ).output

    assert "'000' is not a number of MW" in sensitivity("--demand=1,000", status=2)
    refusal = sensitivity("--demand=10,-55", status=1)
    assert "With a change of -55 MW: Demand would be negative in period 1" in refusal
    revisions = Store.create(tmp_path / "store").root / "revisions"
    assert "never changed" in sensitivity("--demand=10", out=revisions, status=1)
    assert not (tmp_path / "out").exists()

    said = sensitivity("--demand=-10,25", "--demand", "150", "--from-base")
    assert "+25 MW  mean USEP $613.33; moves most in period 2, from $40.00 to $900.00\n" in said
    assert "short of energy in 2 periods" in said
    assert "Each period starts from the base case's schedule" in said
    written = pl.read_csv(tmp_path / "out" / "sensitivity.csv")
    assert written.rows(named=True) == tiny.sensitivity([-10, 25, 150], from_base=True).rows(named=True)
    assert "not from the base case's schedule" in sensitivity("--demand=0")
