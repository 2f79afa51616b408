import gc
import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
pytest.register_assert_rewrite("tests.demo.features")

# A developer's own store and alert channels must never be reached from a test.
for name in [name for name in os.environ if name.startswith(("MCE_", "DAGSTER_"))]:
    del os.environ[name]
os.environ["DAGSTER_DISABLE_TELEMETRY"] = "1"

# Tests are what run side by side. Threads within a test would only compete with other tests.
ONE_THREAD = ("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS")
for name in ONE_THREAD:
    os.environ.setdefault(name, "1")
# The libraries make a million lasting objects, which the collector would otherwise walk many times.
gc.set_threshold(100_000, 20, 20)

# The long files go first. Those that start a daemon are kept apart: a daemon works even while it waits, so
# two that slow each other down cost more.
IN_ORDER = (
    "operations/test_ui.py",
    "operations",
    "demo",
    "operations/test_celery.py",
    "state",
    "pipeline",
    "operations/test_week.py",
    "properties",
    "report",
    "study",
    "operations/test_installed.py",
    "what_if",
    "benchmark",
    "store",
    "audit",
)
TESTS = Path(__file__).parent
SHARED = Path(__file__).resolve().parents[2] / "shared"


@pytest.fixture(scope="session")
def shared():
    """The large cases and public data that may not be copied into the project."""
    if not SHARED.is_dir():
        pytest.skip("reads ../shared, which is not here")
    return SHARED


@pytest.fixture
def user_s_environment():
    """For a process that is to have as many threads as a user's."""
    return {name: value for name, value in os.environ.items() if name not in ONE_THREAD}


def pytest_collection_modifyitems(items):
    """Orders the tests, so that no worker is left alone with a long one at the end."""
    places = {TESTS / name: place for place, name in enumerate(IN_ORDER)}
    items.sort(key=lambda item: places.get(item.path, places.get(item.path.parent, len(places))))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(item, call):
    """Fails a skipped test in CI, unless this is a clone without ../shared, where some must skip."""
    report = yield
    if report.skipped and os.environ.get("CI") == "true" and SHARED.is_dir():
        report.outcome = "failed"
        report.longrepr = f"nothing may be skipped in CI: {report.longrepr}"
    return report
