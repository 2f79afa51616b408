"""What `mce compare` and `mce what-if` share: how a comparison is shown."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mce_pipeline.cli import options

if TYPE_CHECKING:
    from mce_pipeline.compare.comparison import Pair

top_option = click.option(
    "--top", type=click.IntRange(min=1), default=8, show_default=True, help="The length of each list."
)
out_option = click.option("--out", type=options.FOLDER, help="Also write every difference there, as CSV.")


def show_comparison(pairs: Sequence["Pair"], top: int, out: Path | None) -> None:
    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.compare.comparison import compare, write_differences
    from mce_pipeline.compare.text import describe

    comparison = compare(pairs)
    for line in describe(comparison, top):
        click.echo(printable(line.replace("\n", "\\n")))
    if out is not None:
        write_differences(comparison, out)
        click.echo(f"Every difference is in {out}.")
