"""The store's Dagster home, which holds the history of its runs."""

import shutil
from importlib import resources

import dagster as dg

from mce_pipeline.errors import MceError
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.locks import lock_on

LOCATION = "mce"  # the code location's name


def open_instance(store: Store) -> dg.DagsterInstance:
    try:
        return _open_or_make(store)
    except OSError:
        raise
    except Exception as error:  # its settings name the classes to load, so the error can be of any kind
        reason = " ".join(str(getattr(error, "orig", None) or error).split())  # a database's, without the SQL
        raise MceError(
            f"Dagster cannot start from {store.dagster_home / 'dagster.yaml'}: {reason}"
        ) from error


def has_own_launcher(store: Store) -> bool:
    """Whether the store's settings send runs elsewhere than to local processes, as to Celery's workers."""
    try:
        settings = dg.config_from_yaml_strings([(store.dagster_home / "dagster.yaml").read_text("utf-8")])
        return bool(settings["run_launcher"]["class"] != "DefaultRunLauncher")
    except Exception:  # none is named, or the settings are at fault, which `open_instance` reports
        return False


def _open_or_make(store: Store) -> dg.DagsterInstance:
    home = store.dagster_home
    ready = home / "ready"
    if ready.exists() and (home / "dagster.yaml").exists():
        return dg.DagsterInstance.local_temp(str(home))
    with lock_on(store.root / "locks" / "dagster.lock"):
        if not (home / "dagster.yaml").exists():
            default = resources.files("mce_pipeline.assets").joinpath("dagster.yaml")
            replace_file(home / "dagster.yaml", default.read_bytes())
        if not ready.exists():
            # Dagster cannot finish databases that a crash left half made. They hold no run yet.
            for folder in ("history", "schedules"):
                shutil.rmtree(home / folder, ignore_errors=True)
        instance = dg.DagsterInstance.local_temp(str(home))
        instance.all_instigator_state()  # each database is made on first use
        instance.get_run_records(limit=1)
        instance.get_asset_keys(limit=1)
        ready.touch()
        return instance
