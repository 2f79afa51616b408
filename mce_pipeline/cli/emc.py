"""Options and messages shared by the commands that read EMC's downloads."""

from collections.abc import Callable, Sequence
from typing import Any

import click

from mce_pipeline.cli.options import INPUT_FILE

_MAX_LOSS_SHARE = 0.1
_MAX_WARNINGS = 100


def demand_option(required: bool, purpose: str) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    return click.option(
        "--demand",
        "usep_files",
        metavar="EMC_FILE",
        type=INPUT_FILE,
        multiple=True,
        required=required,
        help=f"EMC's USEP file, or a zip of them; may be repeated. {purpose}",
    )


def _to_share(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 <= value <= _MAX_LOSS_SHARE:
        raise click.BadParameter(f"{value:g} is not a fraction from 0 to {_MAX_LOSS_SHARE}; 0.55% is 0.0055")
    return value


loss_share_option = click.option(
    "--loss-share",
    type=float,
    metavar="X",
    callback=_to_share,
    help="The fraction of its flow that the grid loses at 6,400 MW.  [default: 0.0055]",
)


def echo_warnings(warnings: Sequence[object]) -> None:
    for warning in warnings[:_MAX_WARNINGS]:
        click.echo(f"Warning: {warning}", err=True)
    if len(warnings) > _MAX_WARNINGS:
        click.echo(f"Warning: {len(warnings) - _MAX_WARNINGS:,} more are not shown.", err=True)
