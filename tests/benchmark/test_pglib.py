"""That the PGLib section compares like with like."""

import pytest

from benchmarks import pglib
from benchmarks.bench import Bench
from benchmarks.plain_lp import PlainProgram, Solved
from tests.builders import DAY

pytestmark = pytest.mark.slow

# A congested loop with a phase shift, and a dear generator that must run.
CASE = """function mpc = case3
mpc.version = '2';
mpc.baseMVA = 100;
mpc.bus = [
1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
2 2 40 0 0 0 1 1 0 230 1 1.1 0.9;
3 1 200 0 0 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
1 0 0 0 0 1 100 1 400 0;
2 0 0 0 0 1 100 1 400 0;
3 0 0 0 0 1 100 1 50 10;
];
mpc.branch = [
1 2 0.01 0.1 0 300 0 0 0 2 1 -360 360;
2 3 0.01 0.1 0 300 0 0 0 0 1 -360 360;
1 3 0.02 0.1 0 100 0 0 0 0 1 -360 360;
];
mpc.gencost = [
2 0 0 2 10 0;
2 0 0 2 30 0;
2 0 0 2 90 0;
];
"""


@pytest.fixture
def bench(tmp_path):
    (tmp_path / "pglib_opf_case3_loop.m").write_text(CASE)
    (tmp_path / "pglib_opf_case30000_large.m").write_text("never read")
    return Bench(tmp_path, DAY, tmp_path, 1, 1, 60.0, 2, (), 2, pglib=tmp_path)


def test_the_plain_program_has_the_engines_least_cost(bench):
    section = pglib.pglib(bench)
    assert [row[0] for row in section.rows] == ["`case3_loop`"]
    assert section.notes[1] == "Both have an optimum in 2. Their costs differ in: none."
    assert section.correct


def test_another_cost_is_a_wrong_result(bench, monkeypatch):
    monkeypatch.setattr(PlainProgram, "solve", lambda *_: Solved(1.0, 0.0))
    assert not pglib.pglib(bench).correct
