import math
from decimal import ROUND_HALF_UP, Decimal

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mce_pipeline.market.rounding import cents, half_up


@pytest.mark.parametrize(
    ("value", "published"),
    [
        (52.045, 52.05),
        (52.044999999, 52.05),
        (52.0449, 52.04),
        (-52.045, -52.05),
        (1.005, 1.01),
        (0.125, 0.13),
        (299_999_999.995, 300_000_000.0),
        (None, None),
    ],
)
def test_a_half_cent_rounds_up_whatever_the_float_noise(value, published):
    assert half_up(pl.Series([value], dtype=pl.Float64), 2).to_list() == [published]


def test_nothing_is_published_as_negative_zero():
    assert [math.copysign(1, x) for x in half_up(pl.Series([-0.0, -0.004, -1e-12]), 2)] == [1, 1, 1]


@given(st.lists(st.integers(-(10**10), 10**10), min_size=1), st.sampled_from([2, 3]))
def test_rounding_is_that_of_exact_decimals(ten_thousandths, decimals):
    exact = [Decimal(n).scaleb(-4) for n in ten_thousandths]
    wanted = [x.quantize(Decimal(1).scaleb(-decimals), ROUND_HALF_UP) for x in exact]
    values = pl.Series([float(x) for x in exact])
    assert half_up(values, decimals).to_list() == [float(x) for x in wanted]
    if decimals == 2:
        assert cents(values).to_list() == [int(x * 100) for x in wanted]
