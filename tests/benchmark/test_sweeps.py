import sys

import pytest

from benchmarks.sweeps import sweep
from tests.builders import CASES, DAY


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the benchmark runs on Linux only")
def test_a_sweep_times_each_variation_within_its_whole_process():
    done = sweep(CASES / "merit_order", DAY, [1, 2, 3], audit=True)
    assert len(done.each_s) == len(done.memory_mb) == 3
    assert 0 < sum(done.each_s) < done.whole_s
