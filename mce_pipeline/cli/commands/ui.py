"""mce ui"""

from pathlib import Path

import click

from mce_pipeline.cli import options
from mce_pipeline.day.settings import Folders, Method, Service, Settings
from mce_pipeline.market.options import RunOptions, SolverChoice


@click.command("ui")
@options.market_argument
@options.store_option
@click.option(
    "--port", type=click.IntRange(1, 65535), default=3000, show_default=True, help="The local port."
)
@click.option(
    "--schedule",
    metavar="CRON",
    default=Service.schedule,
    show_default=True,
    help="When to clear yesterday, in Singapore time.",
)
@click.option(
    "--quiet-seconds",
    type=click.IntRange(min=1),
    default=Service.quiet_s,
    show_default=True,
    help="How long a day's files must stay unchanged before it is run again.",
)
@click.option(
    "--hold-above",
    type=click.FloatRange(min=0),
    default=Service.hold_above,
    envvar="MCE_HOLD_ABOVE",
    show_default=True,
    show_envvar=True,
    metavar="DOLLARS",
    help="Hold an automatic revision that moves more money than this. inf means no limit.",
)
@click.option(
    "--finalise-after",
    type=click.IntRange(min=0),
    envvar="MCE_FINALISE_AFTER_DAYS",
    show_envvar=True,
    metavar="DAYS",
    help="Finalise each day this long after its end, unless it has a fault. Off by default.",
)
@click.option("--chain", is_flag=True, envvar="MCE_CHAIN", help="Start each day where the day before ended.")
@options.solver_option
@options.time_limit_option
def command(
    market: Path,
    store: Path,
    port: int,
    schedule: str,
    quiet_seconds: int,
    hold_above: float,
    finalise_after: int | None,
    chain: bool,
    solver: SolverChoice,
    time_limit_s: float,
) -> None:
    """Start the Dagster UI, the daily schedule and the sensors. Ctrl-C stops them."""
    import dagster as dg

    from mce_pipeline.assets.service import morning_schedule
    from mce_pipeline.cli.service.servers import serve

    method = Method(RunOptions(solver, time_limit_s=time_limit_s, chain=chain))
    settings = Settings(Folders(market, store), method)
    service = Service(settings, schedule, quiet_seconds, hold_above, finalise_after)
    try:
        morning_schedule(service)
    except dg.DagsterInvalidDefinitionError:
        message = f"{schedule!r} is not a cron schedule such as {Service.schedule!r}"
        raise click.BadParameter(message, param_hint="--schedule") from None

    def ready(address: str) -> None:
        click.echo(f"The UI is at {address}. It has no login: anyone on this machine can launch runs.")

    click.echo(f"Starting Dagster for {market}, with the store {store}.")
    serve(service, port, ready)
