from datetime import timedelta
from decimal import ROUND_HALF_UP, Decimal

import polars as pl
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.market.findings import findings_frame
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.pricing.cap import price_cap
from tests.builders import DAY, HISTORY_SCHEMA
from tests.pricing.solutions import NO_EARLIER


def cap(prices, day=0, earlier=(), history=(), **parameters):
    """`history` is rows of (day, period, rusep, threshold, flag), with days counted from DAY."""
    parameters = {"threshold": 300.0, "window_periods": 4, "minimum_periods": 3} | parameters
    rows = [(DAY + timedelta(n), *rest) for n, *rest in history]
    tables = {"history": pl.DataFrame(rows, HISTORY_SCHEMA, orient="row"), "findings": findings_frame([])}
    inputs = DayInputs(DAY + timedelta(day), Parameters().overridden({"price_cap": parameters}), tables)
    periods = pl.DataFrame({"period": range(1, len(prices) + 1), "rusep": map(float, prices)})
    return price_cap(inputs, {"periods": periods}, pl.concat([NO_EARLIER, *(e["record"] for e in earlier)]))


def flags(result):
    return "".join("x" if active else "." for active in result["periods"]["price_cap_active"])


def averages(result):
    return result["periods"]["moving_average_price"].to_list()


def rules(result):
    return result["findings"]["rule"].to_list()


def yesterday(*prices, threshold=None, capped=0):
    """History that ends at midnight, its last `capped` periods flagged."""
    first = 49 - len(prices)
    return [(-1, p, price, threshold, p > 48 - capped) for p, price in enumerate(prices, first)]


def test_the_cap_starts_in_the_next_period_and_serves_its_minimum():
    assert flags(cap([100, 400, 100, 100, 100, 100], window_periods=1)) == "..xxx."


def test_an_average_equal_to_the_threshold_starts_nothing():
    assert flags(cap([300, 300, 300, 300.01, 300])) == "....."


def test_the_average_is_of_published_prices_and_rounds_half_up():
    result = cap([300.004, 300.004, 300.004, 300.016, 100])  # published, they average 300.005
    assert (averages(result)[3], flags(result)) == (300.01, "....x")


def test_the_cap_cannot_start_until_the_window_has_filled():
    result = cap([4000] * 5)
    assert (flags(result), averages(result)) == ("....x", [None, None, None, 4000, 4000])
    assert rules(result) == ["price_cap_window_not_filled"]
    assert rules(cap([4000] * 5, threshold=float("inf"))) == []


def test_history_starts_the_window_and_the_store_comes_before_it():
    history = yesterday(1000, 1000, 1000, 1000)
    assert flags(cap([100], history=history)) == "x"
    result = cap([100], history=history, earlier=[cap([200] * 48, day=-1)])
    assert (flags(result), averages(result), rules(result)) == (".", [175], [])


def test_a_published_flag_carries_an_episode_that_the_prices_alone_do_not_show():
    assert flags(cap([100] * 3, history=yesterday(100, 100, 100, 100, capped=1))) == "xx."


def test_history_gives_the_threshold_only_for_days_that_it_covers_and_never_their_prices():
    history = [*yesterday(100, 100, 100, threshold=900), (0, 2, 4000, 150, True), (0, 3, 4000, 170, True)]
    covered = cap([100] * 4, history=history)
    assert (covered["periods"]["threshold"].to_list(), flags(covered)) == ([150, 150, 170, 170], "....")
    assert cap([100], day=1, history=history)["periods"]["threshold"].item() == 300


def test_a_history_that_has_run_out_does_not_switch_the_cap_off_quietly():
    result = cap([100], history=yesterday(100, 100, 100, threshold=556.02), threshold=float("inf"))
    assert rules(result) == ["price_cap_threshold_missing"]


def test_a_missing_period_is_left_out_of_the_mean_with_a_warning():
    result = cap([100, 100, 100], day=1, earlier=[cap([200] * 47)])
    assert (averages(result), rules(result)) == ([166.67, 133.33, 100], ["price_cap_window_gap"])


def test_a_cap_outlasts_a_short_gap_and_lapses_in_a_long_one():
    assert flags(cap([100], day=1, earlier=[cap([1000] * 47)])) == "x"
    assert flags(cap([100], day=2, earlier=[cap([1000] * 48)])) == "."


def test_a_revised_threshold_does_not_rewrite_earlier_days():
    assert flags(cap([100] * 2, day=1, earlier=[cap([500] * 48)], threshold=900.0)) == "x."


def by_the_words(prices, threshold, window, minimum):
    due, served = False, 0
    for t in range(len(prices)):
        average = None
        if t + 1 >= window:
            average = (sum(prices[t + 1 - window : t + 1]) / window).quantize(Decimal("0.01"), ROUND_HALF_UP)
        yield None if average is None else float(average), due
        served = served + 1 if due else 0
        above = average is not None and average > threshold
        due = above or (due and served < minimum)


@settings(max_examples=40)
@given(
    st.randoms(use_true_random=True).map(lambda r: [r.randint(-20000, 80000) for _ in range(144)]),
    st.integers(1, 60),
    st.integers(1, 60),
    st.permutations(range(3)),
)
def test_days_priced_in_any_order_follow_the_rule_as_one_series(cents, window, minimum, order):
    prices = [Decimal(n).scaleb(-2) for n in cents]
    days = [prices[:48], prices[48:96], prices[96:]]
    given = {"window_periods": window, "minimum_periods": minimum}
    stored = []
    for n in order:
        stored.append(cap(days[n], n, stored, **given))
    repriced = pl.concat(cap(days[n], n, stored, **given)["periods"] for n in range(3))
    wanted = list(by_the_words(prices, 300, window, minimum))
    assert repriced.select("moving_average_price", "price_cap_active").rows() == wanted
