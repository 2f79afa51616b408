"""Each short cut that a Market takes gives what the pipeline gives."""

import tempfile
from pathlib import Path
from random import Random

import polars as pl
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from benchmarks.folders import write_days
from mce_pipeline import Market, Results
from mce_pipeline.intake.memory.checked_day import CheckedDay
from mce_pipeline.intake.memory.frames import without_origin
from mce_pipeline.intake.staging import read_cells
from mce_pipeline.market.results import RESULTS
from mce_pipeline.market.tables import TABLES
from tests.builders import DAY
from tests.pipeline.markets import mce
from tests.random_markets import random_market

pytestmark = pytest.mark.slow

SEEDS = st.integers(0, 2**32)
CASES = Path(__file__).parents[1] / "cases"


def assert_clears_as_mce_run(folder, store, relax_lines=False):
    mce("run", folder, "--date", DAY, "--store", store, "--solver", "highs", *["--relax-lines"] * relax_lines)
    published = Results.read(store, DAY)
    results = Market.read(folder, DAY).clear(solver="highs", relax_lines=relax_lines)
    for name in RESULTS:
        assert_frame_equal(results[name], published[name], check_exact=True)


@settings(max_examples=4, phases=[Phase.generate])
@given(SEEDS)
def test_a_market_clears_to_the_tables_of_mce_run(seed):
    inputs, relax_lines = random_market(seed)
    with tempfile.TemporaryDirectory() as scratch:
        assert_clears_as_mce_run(write_days(inputs, Path(scratch, "m")), Path(scratch, "s"), relax_lines)


def test_rejections_and_standing_offers_are_those_of_mce_run(tmp_path):
    assert_clears_as_mce_run(CASES / "rejected_offers", tmp_path)


def varied(name, frame, random):
    """Mostly a sound change, since a faulty one goes the whole way in any case."""
    frame = frame.sample(fraction=1, shuffle=True, seed=random.getrandbits(16))
    if "period" in frame.columns and name != "demand" and random.random() < 0.5:
        frame = frame.with_columns(pl.col("period").replace(frame["period"].max(), None))
    for column in TABLES[name].columns:
        if column.name not in frame.columns:
            continue
        if column.name in ("price", "load_mw", "max_mw"):
            frame = frame.with_columns(
                pl.col(column.name) * (1.25 if column.name == "max_mw" else random.choice([0.001, 0.5]))
            )
        elif column.per_offer:
            frame = frame.with_columns(pl.when(pl.col("block") == 1).then(column.name))
        elif column.default is not None:
            frame = frame.with_columns(pl.col(column.name).replace(column.default, None))
    return frame.select(column.name for column in frame if column.null_count() < frame.height)


def assert_changes_alone_as_it_does_whole(folder, random):
    cells = read_cells(folder, DAY)
    day, frames, shortcuts = CheckedDay.of(DAY, cells, {}), {}, 0
    names = [name for name in TABLES if day.inputs[name].height]
    random.shuffle(names)
    for some in (names[:2], names[2:]):
        change = {name: varied(name, without_origin(day.inputs[name]), random) for name in some}
        for name, frame in change.items():
            if changed := day._changed_alone({name: frame}, cells):
                day, frames, shortcuts = changed, frames | {name: frame}, shortcuts + 1
        whole = CheckedDay.of(DAY, cells, frames).inputs
        for name, table in whole.tables.items():
            assert_frame_equal(day.inputs[name], table, check_exact=True)
    assert shortcuts > len(names) / 2


@settings(max_examples=3, phases=[Phase.generate])
@given(SEEDS)
def test_a_table_checked_alone_is_as_if_the_whole_day_were(seed):
    with tempfile.TemporaryDirectory() as scratch:
        assert_changes_alone_as_it_does_whole(write_days(random_market(seed)[0], Path(scratch)), Random(seed))


@pytest.mark.parametrize("every_period", [False, True])
def test_a_rejection_is_the_same_alone(every_period):
    folder = CASES / "merit_order"
    cells = read_cells(folder, DAY)
    day = CheckedDay.of(DAY, cells, {})
    sound = without_origin(day.inputs["energy_offers"])
    sound = sound.filter(period=1).drop("period") if every_period else sound
    faulty = {"energy_offers": sound.with_columns(sound["price"].clone().scatter(0, 9999.0))}
    alone = day._changed_alone(faulty, cells)
    assert alone.inputs["periods"]["rejected_submissions"].sum() == (3 if every_period else 1)
    for name, table in CheckedDay.of(DAY, cells, faulty).inputs.tables.items():
        assert_frame_equal(alone.inputs[name], table, check_exact=True)
    mended = alone._changed_alone({"energy_offers": sound}, cells)
    assert mended.inputs["periods"]["rejected_submissions"].sum() == 0


def test_a_replaced_table_takes_its_rejections_with_it():
    assert_changes_alone_as_it_does_whole(CASES / "rejected_offers", Random(1))


@settings(max_examples=4, phases=[Phase.generate])
@given(SEEDS)
def test_a_variation_clears_as_it_would_from_scratch(seed):
    """It starts from the basis of the market that it was made from."""
    inputs = random_market(seed)[0]
    with tempfile.TemporaryDirectory() as scratch:
        market = Market.read(write_days(inputs, Path(scratch)), DAY)
    variation = market.replace(demand=market["demand"].with_columns(pl.col("load_mw") * 0.7))
    warm, cold = variation.clear(market.periods, solver="highs"), variation.clear(solver="highs")
    for name in RESULTS:
        assert_frame_equal(warm[name], cold[name], check_exact=True)
