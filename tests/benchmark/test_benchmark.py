"""That the benchmark measures the right things. How long they take is not tested."""

import re
import shutil
import sys

import polars as pl
import pytest
from click.testing import CliRunner

from benchmarks import hard_markets, variants
from benchmarks.__main__ import main
from benchmarks.expected import agrees
from benchmarks.folders import read_day, write_days
from benchmarks.reference.period import prepare
from benchmarks.runs import Run, mce_run
from mce_pipeline.clearing.day import clear_day
from mce_pipeline.demo.market import FIRST_DAY, write_market
from mce_pipeline.market.options import RunOptions
from tests.builders import CASES, DAY

pytestmark = pytest.mark.slow

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="the benchmark runs on Linux only")


@pytest.fixture(scope="module")
def night(tmp_path_factory):
    market = tmp_path_factory.mktemp("demo")
    write_market(market, days=1)
    return variants.only_periods(read_day(market, FIRST_DAY), [2])


@linux_only
def test_the_command_prints_its_ratios_and_fails_on_a_wrong_result(tmp_path):
    market = shutil.copytree(CASES / "ramping", tmp_path / "market")
    with (market / "expected.csv").open("a") as file:
        file.write("periods,1,,usep,1234.5\n")
    arguments = [str(market), "--section", "day", "--section", "baseline", "--repeats", "1"]
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == 1
    assert result.stdout.count(": expected ") == 1
    assert "usep: expected 1234.5" in result.stdout
    assert result.stdout.count("| $0.00 |") == 3  # the baseline met each period with the engine's start
    assert re.search(r"The whole `mce run` is [\d.]+ times as fast", result.stdout)
    assert "| Clearing, with loss correction | 0.000 s |" not in result.stdout


@linux_only
def test_a_run_that_passes_its_limit_is_stopped_and_says_so():
    assert mce_run(CASES / "merit_order", DAY, limit_s=0.01).failure == "stopped at 0.01 s"


@linux_only
def test_hard_markets_are_timed_against_the_ordinary_one_and_must_be_published(tmp_path, monkeypatch):
    wall_s = {"ordinary": [4.0, 5.0, 9.0], "ties": [30.0, 10.0, 9.0], "lost": [1.0, None, 1.0]}
    for name in wall_s:
        shutil.copytree(CASES / "merit_order", tmp_path / name)

    def timed(market, *_, **__):
        taken_s = wall_s[market.name].pop()
        return Run(taken_s or 1.0, {1: 0.5}, 0.5, 0.25, 100.0, None if taken_s else "no prices")

    monkeypatch.setattr(hard_markets, "mce_run", timed)
    result = CliRunner().invoke(
        main, [str(tmp_path / "ordinary"), "--section", "hard", "--hard", str(tmp_path)]
    )
    assert "| `ties` | 1 | 10.0 s | 0.750 s | 2.00 times |" in result.stdout
    assert "| `lost` | 1 | no prices |" in result.stdout
    assert result.exit_code == 1


@pytest.mark.parametrize(
    ("column", "expected", "found", "verdict"),
    [
        ("usep", "10.004", "10.00", True),
        ("usep", "10.01", "10.00", False),
        ("usep", "10.0051", "10.00", False),
        ("usep", "10.005", "10.01", True),
        ("flow_mw", "10.004", "10.000", False),
        ("usep", "10", "", False),
        ("usep", "10", None, False),
        ("cusep", "null", "", True),
        ("cusep", "null", None, False),
        ("status", "cleared", "loss_correction_halted", False),
    ],
)
def test_agreement_with_an_expected_value(column, expected, found, verdict):
    assert agrees(column, expected, found) == verdict


@pytest.mark.parametrize(
    ("change", "nodes", "generators"),
    [(lambda day: variants.with_buses(day, 80), 80, 16), (variants.with_more_generators, 9, 160)],
)
def test_a_larger_market_is_valid_and_has_the_same_supply_and_load(
    night, tmp_path, change, nodes, generators
):
    larger = read_day(write_days(change(night), tmp_path), FIRST_DAY)
    assert larger["findings"].filter(severity="rejected").is_empty()
    assert (larger["nodes"].height, larger["facilities"].filter(kind="generator").height) == (
        nodes,
        generators,
    )
    assert larger.parameters == night.parameters
    for table, column in (("energy_offers", "quantity_mw"), ("demand", "load_mw")):
        assert larger[table][column].sum() == pytest.approx(night[table][column].sum())


@pytest.mark.parametrize("change", [variants.with_surplus, variants.with_negative_offers])
def test_a_negative_market_has_negative_prices(night, change):
    _, solution = clear_day(change(night), RunOptions(solver="highs"))
    assert solution["nodes"]["energy_price"].max() < 0


def test_pypsa_is_given_the_same_network_and_offers(night):
    pytest.importorskip("pypsa", reason="PyPSA comes with the benchmark extra")
    from benchmarks.pypsa_clearing import time_pypsa

    no_services = {"regulation": {"requirement_mw": 0.0, "minimum_mw": 0.0}}
    no_services["reserve"] = {
        c: {"risk_adjustment_factor": 0.0, "minimum_risk_mw": 0.0} for c in night.parameters.reserve
    }
    # The period's own load ends 0.001 MW into a block, where PyPSA's smaller losses give the block before.
    mid_block = night.tables | {"demand": night["demand"].with_columns(pl.col("load_mw") + 40)}
    energy_only = type(night)(night.trading_date, night.parameters.overridden(no_services), mid_block)
    nodes = clear_day(energy_only, RunOptions(solver="highs"))[1]["nodes"]
    price = nodes.select(pl.col("energy_price").dot("load_mw") / pl.col("load_mw").sum()).item()
    assert time_pypsa([prepare(energy_only, 2)])[1] == pytest.approx([price], rel=0.005)
