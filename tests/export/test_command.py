"""`mce model`, on a store of today's and on one that release 1.0.0 wrote."""

import tarfile
from pathlib import Path

import polars as pl
import pytest

from mce_pipeline.clearing.day import clear_day
from mce_pipeline.clearing.export.named_program import named_program
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from tests.builders import DAY, day_inputs
from tests.clearing.rows import block, facility, line
from tests.export.solving import HALF_A_CENT, by_highs, written
from tests.pipeline.fixtures import cleared, two_days
from tests.pipeline.markets import day, mce

__all__ = ["cleared", "two_days"]

pytestmark = pytest.mark.slow


def model(store, out, *options, date=DAY, status=0):
    return mce("model", "--store", store, "--date", date, "--out", out, *options, status=status).output


def net_benefit(store, date=DAY):
    return Store.open(store).find(date).result("periods")["net_benefit"][0]


@pytest.mark.parametrize(("name", "row"), [("new/p.lp", "D16_1_2(A):"), ("P.MPS", "D16_1_2[A]")])
def test_the_file_says_what_it_is_and_has_the_published_net_benefit(two_days, tmp_path, name, row):
    said = model(two_days.store, tmp_path / name, "--period", "00:10")
    text = (tmp_path / name).read_text()
    heading = f"{DAY} settlement revision 1, period 1: the program."
    assert (said.splitlines()[0], text.splitlines()[0][2:]) == (heading, heading)
    assert f"cleared at {net_benefit(two_days.store):.2f}" in said
    assert row in text
    assert by_highs(tmp_path / name) == pytest.approx(net_benefit(two_days.store), abs=HALF_A_CENT)


@pytest.mark.parametrize(
    ("name", "options", "status", "said"),
    [
        ("p.txt", [], 2, "p.txt must end in .lp or .mps"),
        ("p.lp", ["--period", 49], 2, "49 is not in the range"),
        ("p.lp", ["--counterfactual"], 1, "no load is curtailed (D.22A.1). No period of the day has one."),
        ("p.lp", ["--revision", 2], 1, "revision 2"),
    ],
)
def test_nothing_is_written_for_a_wrong_request(two_days, tmp_path, name, options, status, said):
    assert said in model(two_days.store, tmp_path / name, "--period", 1, *options, status=status)
    assert not (tmp_path / name).exists()


def test_a_revision_is_neither_written_in_nor_trusted_once_altered(cleared, tmp_path):
    revision = Store.open(cleared).find(DAY)
    assert "never changed" in model(cleared, revision.path / "p.lp", "--period", 1, status=1)
    (revision.path / "inputs" / "demand.parquet").write_bytes(b"")
    assert "does not match its checksums" in model(cleared, tmp_path / "p.lp", "--period", 1, status=1)


def test_a_revision_of_release_1_has_its_program(tmp_path):
    with tarfile.open(Path(__file__).parents[1] / "store/format_1.tar.xz") as archive:
        archive.extractall(tmp_path / "old", filter="data")
    model(tmp_path / "old", tmp_path / "p.lp", "--period", 1, "--pricing", date=day(1))
    assert by_highs(tmp_path / "p.lp") == pytest.approx(
        net_benefit(tmp_path / "old", day(1)), abs=HALF_A_CENT
    )


def test_a_solution_of_release_1_keeps_the_lines_of_an_empty_island(tmp_path):
    """That release energised every island, so an empty one paid the deficit penalty for its fixed loss."""
    inputs = day_inputs(
        nodes="node\nA\nB\nC",
        lines=[line("L", "B", "C", 100.0, fixed_loss_mw=2.0)],
        facilities=[facility("G")],
        energy_offers=[block("G", 40, 100)],
        demand="period,node,load_mw\n1,A,50",
    )
    _, solution = clear_day(inputs, RunOptions("highs"))
    solution["nodes"] = solution["nodes"].with_columns(energised=pl.lit(None, pl.Boolean))
    solution["lines"] = pl.DataFrame(
        {"period": 1, "line": "L", "curve_min_mw": -100.0, "curve_max_mw": 100.0}
    )
    program = named_program(inputs, solution, 1, relax_lines=False, counterfactual=False, pricing=False)
    penalty = 2 * inputs.parameters.energy.deficit[0].price
    assert by_highs(written(program, tmp_path / "p.lp")) == 50 * (50_000 - 40) - penalty
