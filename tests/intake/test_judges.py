"""Polars, which judges for `mce validate` and `Market`, finds what Great Expectations finds for a run."""

import itertools
import math
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from mce_pipeline.intake.checks import rules
from mce_pipeline.intake.checks.expectations import Judge
from mce_pipeline.intake.checks.quick_judge import judge
from mce_pipeline.intake.validation import take_in, take_in_quickly
from tests.builders import DAY
from tests.intake.markets import write

CASES = Path(__file__).parents[1] / "cases"
MARKETS = ["co_optimisation", "multi_unit_and_interties", "security_constraints", "rejected_offers"]
ODD = ["", "0", "-1", "1e14", "x", "1-48", "49", "G1", "A", "#N/A", "2026-01-05", "notional", "load"]


def assert_judged_alike(market):
    theirs = take_in(market, DAY)
    ours = take_in_quickly(market, DAY)
    assert_frame_equal(ours.findings, theirs.findings)
    assert ours.blocked == theirs.blocked
    if not theirs.blocked:
        for name, table in theirs.inputs.tables.items():
            assert_frame_equal(ours.inputs[name], table, check_exact=True)


def test_every_form_of_rule_fails_the_same_rows():
    values = [None, -math.inf, -1.0, 0.0, 1.0, math.inf, math.nan]
    cells = [*itertools.product(values, values, [True, False, None]), (0.0, 1.0, True)]
    rows = pl.DataFrame(cells, {"a": pl.Float64, "b": pl.Float64, "applies": pl.Boolean}, orient="row")
    pairs = (form(*sides) for form in (rules.at_least, rules.above, rules.equal) for sides in ("ab", (1, 2)))
    expectations = [
        rules.present("a"),
        rules.among(pl.col("a").cast(pl.String), ["1.0"]),
        rules.distinct("a", "b"),
    ]
    each = [
        rules.Rule(str(n), None, e, "", where=pl.col("applies"))
        for n, e in enumerate([*expectations, *pairs])
    ]
    suites = [rules.Suite("nodes", rows, each)]
    assert {v.rule.name: v.failed for v in judge(suites)} == {
        v.rule.name: v.failed for v in Judge()(suites) if v.failed
    }


@pytest.mark.slow
@settings(max_examples=12)
@given(st.sampled_from(MARKETS), st.randoms(use_true_random=True), st.integers(0, 12))
def test_a_market_with_odd_cells_has_the_same_findings_and_inputs(case, random, odd_cells):
    paths = sorted((CASES / case).glob("*/*/*.csv"))
    files = {path.relative_to(CASES / case).as_posix(): path.read_text() for path in paths}
    for name in random.choices(list(files), k=odd_cells):
        rows = [line.split(",") for line in files[name].splitlines()]
        row = random.choice(rows[1:])
        row[random.randrange(len(row))] = random.choice(ODD)
        files[name] = "\n".join(map(",".join, rows))
    with TemporaryDirectory() as scratch:
        assert_judged_alike(write(Path(scratch), files))


@pytest.mark.slow
def test_the_command_loads_neither_great_expectations_nor_dagster():
    arguments = ["validate", CASES / "rejected_offers", "--date", str(DAY)]
    command = [sys.executable, "-X", "importtime", "-m", "mce_pipeline", *arguments]
    finished = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.rpartition("|")[2].strip() for line in finished.stderr.splitlines()}
    assert "polars" in loaded
    assert not loaded & {"great_expectations", "dagster", "pandas"}
