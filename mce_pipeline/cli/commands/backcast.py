"""`mce backcast`: clear past days, and score the prices against those that EMC published."""

import tempfile
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mce_pipeline.cli.emc import demand_option, echo_warnings, loss_share_option
from mce_pipeline.cli.options import FOLDER, last_day, solver_option, to_day, to_option
from mce_pipeline.errors import InputError
from mce_pipeline.market.calendar import days_between
from mce_pipeline.market.options import RunOptions, SolverChoice

if TYPE_CHECKING:
    import polars as pl

    from mce_pipeline.backcast.market import Backcast

_DAYS_WORTH_WORKERS = 4  # a worker takes longer to start than a day of stacks takes to clear


@click.command("backcast")
@click.argument(
    "sources", metavar="EMC_STACKS...", type=click.Path(exists=True, path_type=Path), nargs=-1, required=True
)
@demand_option(required=True, purpose="It gives the demand, and the prices to score against.")
@click.option("--date", "day", metavar="DAY", callback=to_day, help="The day to score.  [default: every day]")
@to_option
@click.option("--fit", metavar="DAY", callback=to_day, help="Fit the loss share on this day.")
@click.option("--fit-to", metavar="DAY", callback=to_day, help="The last day of a range to fit on.")
@loss_share_option
@click.option("--out", type=FOLDER, default="backcast", show_default=True, help="For the table and the plot.")
@solver_option
def command(
    sources: tuple[Path, ...],
    usep_files: tuple[Path, ...],
    day: date | None,
    to: date | None,
    fit: date | None,
    fit_to: date | None,
    loss_share: float | None,
    out: Path,
    solver: SolverChoice,
) -> None:
    """Score our USEP, and the plain merit order, against EMC's.

    Clears EMC's offer stacks as `mce import offer-stacks` models them. Give a market folder in their place
    to score a model of your own. No store is changed.
    """
    is_market = any(source.is_dir() for source in sources)
    if to and not day:
        raise click.UsageError("--to needs --date")
    if fit_to and (fit is None or fit > fit_to):
        raise click.UsageError("--fit-to needs a --fit day that is not after it")
    if fit and loss_share is not None:
        raise click.UsageError("--fit and --loss-share cannot go together")
    is_modelled = fit is not None or loss_share is not None
    if is_market and (len(sources) > 1 or is_modelled):
        raise click.UsageError(
            "A market folder is scored alone and as it stands, with no --fit or --loss-share"
        )
    days = days_between(day, last_day(day, to)) if day else []
    fit_on = days_between(fit, fit_to or fit) if fit else []
    from mce_pipeline.backcast.market import from_market, from_stacks

    with tempfile.TemporaryDirectory(prefix="mce-backcast-") as scratch:
        if is_market:
            backcast = from_market(sources[0], usep_files, days)
        else:
            backcast = from_stacks(sources, usep_files, days, fit_on, loss_share, Path(scratch, "market"))
        echo_warnings(backcast.warnings)
        out.mkdir(parents=True, exist_ok=True)
        compared, failed = _clear(backcast, Path(scratch, "store"), solver)
    _present(compared, backcast.provenance, out)
    if unscored := sorted([*backcast.left_out, *failed]):
        raise click.ClickException(f"Not scored: {', '.join(map(str, unscored))}.")


def _clear(backcast: "Backcast", store: Path, solver: SolverChoice) -> "tuple[pl.DataFrame, list[date]]":
    import polars as pl

    from mce_pipeline.backcast.scores import side_by_side
    from mce_pipeline.day.running.runner import run_days
    from mce_pipeline.day.settings import Folders, Method, Settings
    from mce_pipeline.market.wording import counted
    from mce_pipeline.store.catalog import Store

    click.echo(f"Clearing {counted(len(backcast.days), 'day')}...", err=True)
    method = Method(RunOptions(solver=solver))
    settings = Settings(Folders(backcast.market, store), method, alerts=False, pages=False)
    jobs = 1 if len(backcast.days) < _DAYS_WORTH_WORKERS else None
    outcomes = run_days(settings, backcast.days, jobs)
    echo_warnings([f"{each.trading_date}: {each.message}" for each in outcomes if not each.ok])
    revisions = [Store.open(store).find(each.trading_date) for each in outcomes if each.ok]
    if not revisions:
        raise InputError("No day could be cleared, so there is nothing to score.")
    periods = pl.concat(revision.result("periods") for revision in revisions)
    blocks = pl.concat(revision.result("scheduled_blocks") for revision in revisions)
    compared = side_by_side(periods, blocks, backcast.published, backcast.fitted)
    return compared, [each.trading_date for each in outcomes if not each.ok]


def _present(compared: "pl.DataFrame", provenance: str, out: Path) -> None:
    from mce_pipeline.backcast.page import backcast_page
    from mce_pipeline.backcast.scores import score_cells, worst_cells

    compared.write_csv(out / "backcast.csv", float_precision=2)
    (out / "backcast.html").write_text(backcast_page(compared, provenance), encoding="utf-8")
    first = compared["trading_date"][0]
    last = compared["trading_date"][-1]
    click.echo(f"USEP against EMC's, {first} to {last}, in $/MWh.\n{provenance}\n")
    click.echo(f"{_aligned(score_cells(compared))}\n\nWorst periods\n{_aligned(worst_cells(compared))}\n")
    click.echo(f"Wrote {out / 'backcast.csv'} and the plot, {out / 'backcast.html'}")


def _aligned(cells: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(widths[i]) if i < 2 else cell.rjust(widths[i]) for i, cell in enumerate(row))
        for row in cells
    )
