"""mce cluster"""

import importlib.util
import os
import shlex
import sys
from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.day.settings import Folders


@click.group("cluster")
def command() -> None:
    """Run on many machines, with Celery, PostgreSQL and Redis."""


@command.command("init")
@options.market_argument
@options.store_option
@click.option(
    "--database",
    metavar="URL",
    envvar="MCE_POSTGRES_URL",
    show_envvar=True,
    required=True,
    help="postgresql://USER:PASSWORD@HOST/DATABASE",
)
@click.option(
    "--queue",
    metavar="URL",
    envvar="MCE_REDIS_URL",
    show_envvar=True,
    required=True,
    help="redis://:PASSWORD@HOST:6379/0",
)
@click.option(
    "--runs",
    type=click.IntRange(min=1),
    default=2,
    show_default=True,
    help="How many days run at once. Give the total number of worker processes.",
)
@click.option(
    "--out",
    type=options.FOLDER,
    default="mce-cluster",
    show_default=True,
    help="The folder for the environment file and the systemd units.",
)
def init(market: Path, store: Path, database: str, queue: str, runs: int, out: Path) -> None:
    """Write the store's Dagster settings, an environment file and two systemd units."""
    from mce_pipeline.assets.cluster.configuration import write_configuration
    from mce_pipeline.assets.cluster.servers import Servers, with_driver

    servers = Servers(with_driver(database), queue)
    for path in write_configuration(Folders(market, store), servers, runs, out):
        click.echo(f"Wrote {path}")
    click.echo(
        f"\nCopy {out.resolve()} to the same place on each machine. Then enable the units, or by hand:"
    )
    click.echo(f"  set -a; . {shlex.quote(str(out.resolve() / 'mce.env'))}; set +a")
    click.echo('  mce ui "$MCE_MARKET"    # on one machine')
    click.echo("  mce cluster worker      # on each that is to clear days")
    click.echo("  mce cluster check")


@command.command("worker", context_settings={"ignore_unknown_options": True})
@click.argument("celery_options", nargs=-1, type=click.UNPROCESSED)
def worker(celery_options: tuple[str, ...]) -> None:
    """Clear days from the queue, one on each core.

    Options go to `celery worker`: for example, --concurrency 8 for eight days at a time.
    """
    from mce_pipeline.assets.cluster.servers import Servers, variable_in

    _require_extra()
    servers = Servers.from_environment(os.environ)
    variable_in(os.environ, "MCE_MARKET")
    environment = os.environ | {
        "DAGSTER_HOME": str(Path(variable_in(os.environ, "MCE_STORE")).resolve() / "dagster"),
        "CELERY_BROKER_URL": servers.queue_url,
        "CELERY_RESULT_BACKEND": servers.queue_url,
        **dict.fromkeys(("POLARS_MAX_THREADS", "OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS"), "1"),
    }
    arguments = [sys.executable, "-m", "celery", "--app", "mce_pipeline.assets.cluster.worker", "worker"]
    arguments += ["--queues", "dagster", "--hostname", f"mce-{os.getpid()}@%h"]
    arguments += ["--max-tasks-per-child", "100"]
    # With no prefetch, a worker that dies takes with it only the days that it had started.
    arguments += ["--disable-prefetch", "--prefetch-multiplier", "1"]
    os.execve(sys.executable, [*arguments, *celery_options], environment)


@command.command("check")
@options.store_option
@click.option(
    "--wait",
    "wait_s",
    type=click.FloatRange(0, 600, min_open=True),
    default=5,
    show_default=True,
    metavar="SECONDS",
    help="How long to wait for the workers' answers.",
)
def check(store: Path, wait_s: float) -> None:
    """Check the settings, the database, the queue and each worker. The exit status is 1 if any is wrong.

    Each worker is compared with this machine, so run it where `mce ui` runs, with the same environment.
    """
    _require_extra()
    from mce_pipeline.assets.cluster.check import check_cluster
    from mce_pipeline.assets.cluster.servers import variable_in
    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.store.catalog import Store

    variable_in(os.environ, "MCE_MARKET")
    is_sound = True
    for verdict in check_cluster(Store.open(store), os.environ | {"MCE_STORE": str(store)}, wait_s):
        mark = "ok" if verdict.is_sound else "WRONG"
        click.echo(printable(f"{mark:<6} {verdict.part}: {verdict.text}"))
        is_sound = is_sound and verdict.is_sound
    if not is_sound:
        raise SystemExit(1)


def _require_extra() -> None:
    if not all(importlib.util.find_spec(name) for name in ("dagster_celery", "dagster_postgres", "redis")):
        raise click.ClickException('This needs the extra for Celery: pip install ".[celery]"')
