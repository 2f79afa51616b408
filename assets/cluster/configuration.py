"""Writes what many machines need: the store's Dagster settings, their environment, and systemd's units."""

import shlex
import sys
from importlib import resources
from pathlib import Path

from mce_pipeline.assets.cluster.servers import DATABASE_VARIABLE, QUEUE_VARIABLE, Servers
from mce_pipeline.day.settings import Folders, login_name
from mce_pipeline.errors import InputError, MceError
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.locks import is_free

_ENVIRONMENT = """\
# The environment of `mce ui`, of every worker and of any other command on this store.
# Add MCE_ALERT_*, MCE_DELIVERY_FOLDER and other settings here: `mce cluster init` keeps them.
"""
_UNIT = """\
[Unit]
Description=mce: {description}
After=network-online.target remote-fs.target

[Service]
User={user}
EnvironmentFile={environment}
ExecStart="{python}" -m mce_pipeline {arguments}
KillMode=mixed
Restart=always
RestartSec=10

[Install]
WantedBy=multi-user.target
"""


def write_configuration(folders: Folders, servers: Servers, runs: int, out: Path) -> list[Path]:
    """Returns the files written. The passwords go in `out` alone, so no backup of the store has them."""
    out = out.resolve()
    if out.is_relative_to(folders.store.resolve()):
        raise InputError(f"{out} is in the store, where passwords should not be. Choose another --out.")
    store = Store.create(folders.store)
    settings = _write_dagster_settings(store, runs)
    values = {
        "MCE_MARKET": str(folders.market.resolve()),
        "MCE_STORE": str(store.root),
        DATABASE_VARIABLE: servers.database_url,
        QUEUE_VARIABLE: servers.queue_url,
    }
    environment = out / "mce.env"
    _write_environment(environment, values)
    service = out / "mce-ui.service"
    _write_unit(service, "the UI, the daily schedule and the sensors", "ui ${MCE_MARKET}", environment)
    worker = out / "mce-worker.service"
    _write_unit(worker, "a worker that clears days from the queue", "cluster worker", environment)
    return [*settings, environment, service, worker]


def _write_dagster_settings(store: Store, runs: int) -> list[Path]:
    """Writes dagster.yaml. One that differs is kept beside it, since an operator may have edited it."""
    template = resources.files("mce_pipeline.assets.cluster").joinpath("dagster.yaml").read_bytes()
    settings = template.replace(b"max_concurrent_runs: 2", b"max_concurrent_runs: %d" % runs)
    path = store.dagster_home / "dagster.yaml"
    written = [path]
    if path.exists() and path.read_bytes() != settings:
        if not is_free(store.root / "locks" / "ui.lock"):
            raise MceError(f"`mce ui` is running on {store.root}. Stop it before its settings are changed.")
        earlier = len(list(store.dagster_home.glob("dagster.before-*.yaml")))
        written.append(path.with_name(f"dagster.before-{earlier + 1}.yaml"))
        replace_file(written[-1], path.read_bytes())
    replace_file(path, settings)
    return written


def _write_environment(path: Path, values: dict[str, str]) -> None:
    """Sets these variables, in a form that both a shell and systemd read, and keeps every other line."""
    before = path.read_text(encoding="utf-8") if path.exists() else _ENVIRONMENT
    lines = [line for line in before.splitlines() if line.partition("=")[0] not in values]
    lines += [f"{name}={shlex.quote(value)}" for name, value in values.items()]
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(mode=0o600)
    path.chmod(0o600)  # before it holds a password
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _write_unit(path: Path, description: str, arguments: str, environment: Path) -> None:
    unit = _UNIT.format(
        description=description,
        user=login_name(),
        environment=str(environment).replace("%", "%%"),
        python=sys.executable.replace("%", "%%"),
        arguments=arguments,
    )
    replace_file(path, unit.encode())
