"""`mce import`: market folders from other people's formats."""

import os
from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli.emc import demand_option, echo_warnings, loss_share_option
from mce_pipeline.cli.options import FOLDER, INPUT_FILE, date_option


@click.group("import")
def command() -> None:
    """Make a market folder from a MATPOWER case or EMC's stacks."""


@command.command()
@click.argument("case", type=INPUT_FILE)
@click.argument("market", type=FOLDER)
@date_option
@click.option("--lossless", is_flag=True, help="PGLib's DC model: no losses or phase shifts.")
@click.option("--taps/--no-taps", help="Divide a transformer's admittance by its tap ratio. Off by default.")
@click.option(
    "--blocks",
    type=click.IntRange(1, 1000),
    default=20,
    show_default=True,
    help="How many blocks a quadratic or higher cost is cut into.",
)
@demand_option(required=False, purpose="Shape the load by a day of its demand.")
def matpower(
    case: Path, market: Path, day: date, lossless: bool, taps: bool, blocks: int, usep_files: tuple[Path, ...]
) -> None:
    """Make the new folder MARKET from the MATPOWER file CASE."""
    # Before BLAS loads: between the many small solves of a power flow, its threads would only spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from mce_pipeline.importers.load_shape import load_shape
    from mce_pipeline.importers.matpower.market import import_matpower

    shape = None
    shape_notes: list[str] = []
    if usep_files:
        shape, shape_notes = load_shape(usep_files, day)
    imported = import_matpower(case, day, shape, lossless=lossless, taps=taps, blocks=blocks)
    imported.write(market)
    _summarise(market, [day], [*imported.notes, *shape_notes])


@command.command("offer-stacks")
@click.argument("stacks", metavar="EMC_STACKS...", type=INPUT_FILE, nargs=-1, required=True)
@click.argument("market", type=FOLDER)
@demand_option(required=True, purpose="It gives the demand, and the price cap's history.")
@click.option("--lossless", is_flag=True, help="One node: a plain merit order.")
@loss_share_option
def offer_stacks(
    stacks: tuple[Path, ...],
    market: Path,
    usep_files: tuple[Path, ...],
    lossless: bool,
    loss_share: float | None,
) -> None:
    """Make the new folder MARKET from EMC's energy offer stacks (files or zips)."""
    if lossless and loss_share is not None:
        raise click.UsageError("--lossless and --loss-share cannot go together")
    from mce_pipeline.importers.offer_stacks import LOSS_SHARE, import_offer_stacks, read_published_days

    if loss_share is None:
        loss_share = 0.0 if lossless else LOSS_SHARE
    published = read_published_days(stacks, usep_files)
    imported = import_offer_stacks(published, loss_share)
    imported.write(market)
    echo_warnings(published.warnings)
    _summarise(market, published.days, imported.notes)
    if published.left_out:
        raise click.ClickException(f"Left out: {', '.join(map(str, published.left_out))}.")


def _summarise(market: Path, days: list[date], notes: list[str]) -> None:
    import shlex

    several = len(days) > 1
    span = f"{len(days)} days, {days[0]} to {days[-1]}" if several else f"{days[0]}"
    heading = "Approximations:" if notes else "Nothing was approximated."
    click.echo(f"Wrote {market} for {span}. {heading}")
    for note in notes:
        click.echo(f"  - {note}")
    to = f" --to {days[-1]}" if several else ""
    click.echo(f"Clear it with: mce run {shlex.quote(str(market))} --date {days[0]}{to}")
