"""A solver that reads an exported program by itself finds the net benefit that the engine found."""

import pytest

from mce_pipeline.clearing.day import clear_counterfactuals, clear_day
from mce_pipeline.clearing.export.named_program import named_program
from mce_pipeline.market.options import RunOptions
from tests.builders import CASES, STORAGE_CASES, folder_inputs
from tests.export.solving import HALF_A_CENT, by_gurobi, by_highs, written
from tests.random_markets import random_market

FOLDERS = [case for case in [*CASES.iterdir(), *STORAGE_CASES.iterdir()] if case.name != "rejected_offers"]


def programs(inputs, relax_lines):
    """Yields every program of the first three periods, each with the net benefit that it must have."""
    options = RunOptions("highs", relax_lines=relax_lines)
    _, corrected = clear_day(inputs, options)
    for solution in (corrected, clear_counterfactuals(inputs, corrected, options)):
        for period, net_benefit in solution["periods"].select("period", "net_benefit").head(3).rows():
            for pricing in (False, True):
                which = {"counterfactual": solution is not corrected, "pricing": pricing}
                yield named_program(inputs, solution, period, relax_lines=relax_lines, **which), net_benefit


@pytest.mark.slow
@pytest.mark.parametrize("case", sorted(FOLDERS), ids=lambda case: case.name)
def test_both_solvers_find_the_net_benefit_of_a_case_in_both_formats(case, tmp_path):
    for program, net_benefit in programs(folder_inputs(case), relax_lines=(case / "arguments").exists()):
        files = [written(program, tmp_path / name) for name in ("period.lp", "period.mps")]
        found = [solve(file) for file in files for solve in (by_highs, by_gurobi)]
        assert found == pytest.approx([net_benefit] * 4, abs=HALF_A_CENT, rel=0)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(18))
def test_a_random_market_has_its_net_benefit_and_no_name_twice(seed, tmp_path):
    for program, net_benefit in programs(*random_market(seed, storage=seed % 2 == 1)):
        for names in (program.columns.name, program.rows.name):
            assert len(set(names)) == len(names)
        found = by_highs(written(program, tmp_path / "period.lp"))
        assert found == pytest.approx(net_benefit, abs=HALF_A_CENT, rel=0)
