"""The library leaves its host as it found it. The host is this file, run in a process of its own."""

import gc
import logging
import os
import pickle
import random
import signal
import subprocess
import sys
import warnings
from pathlib import Path

import highspy
import numpy as np

# As in any notebook, these three register settings of their own when they are imported.
import plotly.offline  # noqa: F401
import polars as pl
import pytest
import scipy.sparse.csgraph
import scipy.special  # noqa: F401

ROOT = Path(__file__).parent.parent


@pytest.mark.slow
def test_the_host_is_left_as_it_was_found(tmp_path, user_s_environment):
    command = [sys.executable, "-m", "tests.test_host_process", tmp_path]
    host = subprocess.run(command, cwd=ROOT, env=user_s_environment, capture_output=True, text=True)
    assert host.returncode == 0, host.stderr
    assert host.stdout == ""
    assert host.stderr == "host.py:1: UserWarning: still shown\n"


def snapshot():
    return {
        "warnings": (list(warnings.filters), warnings.showwarning, warnings.formatwarning),
        "logging": (logging.root.level, list(logging.root.handlers), logging.root.manager.disable),
        "signals": {number: signal.getsignal(number) for number in signal.valid_signals()},
        "environment": dict(os.environ),
        "random": (random.getstate(), pickle.dumps(np.random.get_state())),
        "numpy": (np.geterr(), np.get_printoptions()),
        "polars": pl.Config.state(),
        "collector": (gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()),
        "interpreter": (list(sys.path), sys.stdout, sys.stderr, sys.excepthook, Path.cwd()),
    }


def solve_with_two_threads():
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", 2)
    x = highs.addVariable()
    highs.addConstr(x <= 3)
    highs.maximize(x)
    assert highs.val(x) == 3


def clear(**options):
    before = snapshot()
    from mce_pipeline import clear_market

    assert clear_market(ROOT / "tests/cases/merit_order", "2026-01-05", **options)["periods"].height
    assert "dagster" not in sys.modules
    assert_unchanged(before)


def assert_unchanged(before):
    changed = {name: (before[name], now) for name, now in snapshot().items() if now != before[name]}
    assert not changed, changed


def study(scratch):
    before = snapshot()
    from mce_pipeline import Market

    market = Market.read(ROOT / "tests/cases/merit_order", "2026-01-05")
    results = market.replace(demand=market["demand"].to_pandas()).clear([1], solver="highs")
    assert results.explain(1) and results.compare(results) and results.report(scratch / "study.html").exists()
    assert not {"dagster", "great_expectations"} & set(sys.modules)
    assert_unchanged(before)


def be_the_host(scratch):
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job starts with it ignored
    logging.basicConfig()
    logging.getLogger("mce.alerts").setLevel(logging.ERROR)  # with no channel, the shortfall is logged
    solve_with_two_threads()
    study(scratch)
    clear(solver="highs")
    solve_with_two_threads()

    import great_expectations as gx
    from great_expectations.data_context.types import base
    from scipy import stats

    assert isinstance(pickle.loads(pickle.dumps(stats.norm())).dist, stats.rv_continuous)
    defaults = base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False)
    context = gx.get_context(base.DataContextConfig(store_backend_defaults=defaults), mode="ephemeral")
    clear(solver="gurobi", store=scratch / "store")
    assert gx.data_context.project_manager.get_current_project() is context

    warnings.warn_explicit("still shown", UserWarning, "host.py", 1)
    with pytest.raises(KeyboardInterrupt):  # a handler set from C would not show in the snapshot
        signal.raise_signal(signal.SIGINT)


if __name__ == "__main__":
    be_the_host(Path(sys.argv[1]))
