"""An analyst's own DuckDB may be older than the one that wrote the store."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

from mce_pipeline.market.results import RESULTS
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.views import DATABASE, refresh_views

OLDER = Path(sys.prefix, "older-duckdb")
READ_EVERY_VIEW = """
import json, sys, duckdb
store = duckdb.connect(sys.argv[1], read_only=True, config={"autoinstall_known_extensions": False})
views = store.sql("SELECT schema_name || '.' || view_name FROM duckdb_views() WHERE NOT internal").fetchall()
rows = {view: store.sql(f"SELECT columns(*)::VARCHAR FROM {view} ORDER BY ALL").fetchall() for view, in views}
print(json.dumps([duckdb.__version__, rows]))
"""


def read_every_view(database, **variables):
    command = [sys.executable, "-c", READ_EVERY_VIEW, database]
    return json.loads(subprocess.check_output(command, env=os.environ | variables))


@pytest.mark.slow
@pytest.mark.skipif(not OLDER.is_dir(), reason="needs the older DuckDB that `make test` installs")
def test_duckdb_1_reads_the_same_rows_from_every_view(cleared):
    refresh_views(Store.open(cleared))
    version, theirs = read_every_view(cleared / DATABASE, PYTHONPATH=str(OLDER))
    _, ours = read_every_view(cleared / DATABASE)
    assert version.startswith("1.")
    assert {f"main.{name}" for name in RESULTS} < set(theirs)
    assert theirs["main.balanced_totals"]
    assert theirs == ours
