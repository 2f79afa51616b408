import tomllib

import polars as pl
import pytest

from mce_pipeline import clear_market
from tests.emc.files import FIRST, mce, stack_file, usep_file, usep_row

pytestmark = pytest.mark.slow

STACK = [(-4750, 5000), *((price, 100) for price in range(100, 240, 10))]


@pytest.fixture
def usep(tmp_path):
    return usep_file(tmp_path / "usep.csv", [usep_row(n, demand=5650) for n in range(96)])


def imported(tmp_path, usep, *stacks, options=()):
    return mce("import", "offer-stacks", *stacks, tmp_path / "market", "--demand", usep, *options)


def days(tmp_path):
    return sorted(path.name for path in (tmp_path / "market/days").iterdir())


def test_the_default_is_two_nodes_with_the_block_limit_that_the_stacks_need(tmp_path, usep):
    result = imported(tmp_path, usep, stack_file(tmp_path / "s.csv", {0: STACK[::-1]}))
    assert "2025-03-03 is incomplete" in result.stderr
    parameters = tomllib.loads((tmp_path / "market/standing/2025-03-03/parameters.toml").read_text())
    assert parameters == {"format_version": 1, "offers": {"energy_blocks": 15}}
    periods = clear_market(tmp_path / "market", FIRST)["periods"]
    # The slope is 0.0055 x (5,500 + 6,000) / 6,400, and the $160 block is marginal.
    assert periods.select("usep", "rejected_submissions").rows() == [(161.59, 0)]


def test_history_caps_an_imported_day_at_emcs_threshold(tmp_path):
    rows = [usep_row(n, 130, 5650, rusep=900, threshold=130, flag="Yes") for n in range(49)]
    usep = usep_file(tmp_path / "usep.csv", rows)
    imported(tmp_path, usep, stack_file(tmp_path / "s.csv", {48: STACK}), options=["--lossless"])
    periods = clear_market(tmp_path / "market", "2025-03-04")["periods"]
    assert periods.select("usep", "rusep", "moving_average_price").rows() == [(130, 160, 884.58)]


@pytest.mark.parametrize("bad", [("1O0", 5), (100, -5), (4501, 5), (100, "")])
def test_a_bad_row_is_named_and_only_its_day_is_left_out(tmp_path, usep, bad):
    result = imported(tmp_path, usep, stack_file(tmp_path / "s.csv", {0: [bad], 1: STACK, 48: STACK}))
    assert (result.exit_code, days(tmp_path)) == (1, ["2025-03-04"])
    assert "s.csv, row 4, column " in result.stderr
    assert "Left out: 2025-03-03." in result.stderr


def test_an_overlap_counts_once_and_one_that_disagrees_is_reported(tmp_path, usep):
    a = stack_file(tmp_path / "a.csv", {0: STACK * 2, 48: STACK})
    b = stack_file(tmp_path / "b.csv", {0: STACK, 48: STACK[:-1]})
    result = imported(tmp_path, usep, a, b)
    assert "disagree on 2025-03-04, period 1" in result.stderr
    assert days(tmp_path) == ["2025-03-03"]
    assert pl.read_csv(tmp_path / "market/days/2025-03-03/energy_offers.csv")["quantity_mw"].sum() == 6400


@pytest.mark.parametrize(
    ("name", "period", "message"),
    [("s.csv", 500, "no DEMAND"), ("DelayedOfferStacks_Regulation_Mar.csv", 0, "only energy stacks")],
)
def test_the_wrong_files_write_nothing(tmp_path, usep, name, period, message):
    result = imported(tmp_path, usep, stack_file(tmp_path / name, {period: STACK}))
    assert (result.exit_code, message in result.stderr, (tmp_path / "market").exists()) == (1, True, False)


def test_a_stack_that_was_cut_short_is_warned_of(tmp_path, usep):
    result = imported(tmp_path, usep, stack_file(tmp_path / "s.csv", {0: STACK, 1: STACK[:2]}))
    assert "period 2: the stack offers 5,100.0 MW against a demand of 5,650.0 MW" in result.stderr
    assert "period 1:" not in result.stderr


def test_an_import_can_be_repeated_but_overwrites_nothing(tmp_path, usep):
    stacks = stack_file(tmp_path / "s.csv", {0: STACK})
    assert [imported(tmp_path, usep, stacks).exit_code for _ in range(2)] == [0, 0]
    assert imported(tmp_path, usep, stacks, options=["--lossless"]).exit_code == 1
    edited = tmp_path / "market/days/2025-03-03/demand.csv"
    edited.write_text("mine")
    assert "already holds another market" in imported(tmp_path, usep, stacks).stderr
    assert edited.read_text() == "mine"


def test_lossless_the_real_offers_give_the_merit_order_in_every_period(shared, tmp_path):
    emc = shared / "data/emc"
    stacks = next(emc.glob("DelayedOfferStacks*"))
    result = imported(tmp_path, emc / "USEP_Jan-2023_two_bad_rows.csv", stacks, options=["--lossless"])
    assert (result.exit_code, "row 316" in result.stderr, "row 987" in result.stderr) == (0, True, True)
    periods = clear_market(tmp_path / "market", "2023-01-09", "2023-01-10")["periods"]
    assert periods["usep"].to_list() == pl.read_csv(emc / "merit_order_prices.csv")["price"].to_list()
