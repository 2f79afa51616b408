"""The audit lets every correct day through."""

import ast
from dataclasses import replace
from datetime import timedelta
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline import audit
from mce_pipeline.audit.cap import replay_cap
from mce_pipeline.audit.verdict import Verdict
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.pricing.cap import RECORD_SCHEMA, price_cap
from tests.audit import binding as b
from tests.audit.days import CASE_NAMES, case, cleared, cleared_folder, cleared_random
from tests.audit.oddities import ODDITIES
from tests.builders import CASES, DAY, HISTORY_SCHEMA
from tests.explain.test_figures import assert_explained

pytestmark = pytest.mark.slow


def assert_passes(day):
    verdict = day.audit()
    assert verdict.passed, verdict.summary()
    return verdict


@pytest.mark.parametrize("name", CASE_NAMES)
def test_every_small_case_passes(name):
    assert_passes(case(name))


@pytest.mark.parametrize("name", ["network_39", "network_118", "network_793"])
def test_the_cases_that_use_every_family_pass(shared, name):
    checked = set(assert_passes(cleared_folder(shared / "cases" / name)).clauses["clause"])
    assert {"D.16.2.3", "D.17.2.7", "D.18.1.4", "D.19.2.2", "D.20.1.1", "D.20.2.1"} <= checked


def test_the_benchmark_day_passes(shared):
    assert_passes(cleared_folder(shared / "markets" / "day_793"))


@pytest.mark.parametrize("seed", [*range(8), 344])
def test_a_random_market_passes(seed):
    assert_passes(cleared_random(seed, run_type="forecast" if seed % 7 == 0 else "real_time"))


@pytest.mark.parametrize("seed", [1006, 1016])
def test_a_larger_random_market_passes(seed):
    """In these a line stands at the smaller of its two ratings while losing energy pays."""
    assert_passes(cleared_random(seed, size=3))


@pytest.mark.parametrize("name", ODDITIES)
def test_a_market_that_is_odd_but_legal_passes_and_is_explained(name):
    features, settings = ODDITIES[name]
    day = cleared(b.market(*features, **settings))
    assert_passes(day)
    assert_explained(day, day.inputs.periods[-1])


def test_a_halted_period_is_reported_and_not_blocked():
    assert assert_passes(case("loss_correction_halted")).notes == [
        "Loss correction halted in period 1 with up to 1.044 MW of loss error, "
        "so its prices are provisional (D.22.5.1)."
    ]


def test_only_a_forecast_may_accept_the_error_of_its_last_solve():
    forecast = cleared_folder(CASES / "loss_correction_halted", run_type="forecast")
    assert assert_passes(forecast).notes == []
    assert replace(forecast, options=replace(forecast.options, run_type="real_time")).breaches() == {"D.22.4"}


def test_only_a_re_run_may_exceed_a_lines_rating():
    day = case("line_limit_relaxed")
    assert "D.16.2.2" in replace(day, options=replace(day.options, relax_lines=False)).breaches()


def test_a_verdict_is_stored_whole():
    verdict = case("loss_correction_halted").audit()
    stored = Verdict.from_tables(verdict.tables())
    assert stored.clauses.equals(verdict.clauses)
    assert stored.notes == verdict.notes
    assert verdict.by_clause()["checked"].sum() == verdict.clauses["checked"].sum()


PRICES = st.sampled_from([-40.01, 100.0, 299.99, 300.0, 300.01, 900.0])
BEFORE = st.dictionaries(st.integers(36, 48), st.tuples(PRICES, st.sampled_from([None, True, False])))


@settings(max_examples=120)
@given(
    st.dictionaries(st.integers(1, 12), PRICES, min_size=1),
    BEFORE,
    BEFORE,
    st.integers(1, 5),
    st.integers(1, 6),
)
def test_the_cap_is_replayed_as_pricing_applies_it_across_days_and_gaps(
    today, stored, history, window, minimum
):
    rule = {"threshold": 300.0, "window_periods": window, "minimum_periods": minimum}
    periods, yesterday = (
        pl.DataFrame(sorted(today.items()), ["period", "rusep"], orient="row"),
        DAY - timedelta(1),
    )
    earlier = [(yesterday, period, price, *rule.values()) for period, (price, _) in stored.items()]
    earlier = pl.DataFrame(earlier, RECORD_SCHEMA, orient="row")
    published = [(yesterday, period, price, 250.0, flag) for period, (price, flag) in history.items()]
    tables = {"periods": periods, "history": pl.DataFrame(published, HISTORY_SCHEMA, orient="row")}
    inputs = replace(
        case("merit_order").inputs, parameters=Parameters().overridden({"price_cap": rule}), tables=tables
    )
    applied = price_cap(inputs, {"periods": periods}, earlier)["periods"]
    replayed = replay_cap(inputs, earlier, periods["rusep"].to_numpy())
    assert replayed.active.ravel().tolist() == applied["price_cap_active"].to_list()
    assert (
        pl.Series(replayed.average.ravel(), nan_to_null=True).to_list()
        == applied["moving_average_price"].to_list()
    )


def test_the_audit_shares_no_code_with_clearing_or_pricing():
    """The layers that it may use import neither of them (tests/test_layers.py)."""
    allowed = ("errors", "market.", "store.", "audit")
    for path in Path(audit.__file__).parent.rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                for name in (
                    [node.module] if isinstance(node, ast.ImportFrom) else [a.name for a in node.names]
                ):
                    if name.startswith("mce_pipeline"):
                        assert name.removeprefix("mce_pipeline.").startswith(allowed), (
                            f"{path} imports {name}"
                        )
                        assert name != "mce_pipeline.market.rounding"


@pytest.mark.parametrize("load_mw", [6_123_456.7, 1e12])
def test_figures_too_large_for_a_float_to_hold_their_cents_pass(load_mw):
    inputs = case("merit_order").inputs
    demand = inputs["demand"].with_columns(load_mw=load_mw)
    assert cleared(replace(inputs, tables=inputs.tables | {"demand": demand})).breaches() == set()
