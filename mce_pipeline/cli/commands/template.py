"""`mce template`."""

from pathlib import Path

import click

from mce_pipeline.cli.options import OUTPUT_FILE


@click.command("template")
@click.option("--out", type=OUTPUT_FILE, required=True, metavar="FILE.xlsx", help="The workbook to write.")
@click.option(
    "--table",
    "names",
    multiple=True,
    metavar="NAME",
    help="A table to include; may be repeated.  [default: the offers, bids and outages]",
)
@click.option(
    "--layout",
    type=click.Choice(["wide", "long"]),
    default="wide",
    show_default=True,
    help="One row an offer, or one row a block.",
)
def command(out: Path, names: tuple[str, ...], layout: str) -> None:
    """Write a workbook for submitters to fill in."""
    from mce_pipeline.intake.template import write_template
    from mce_pipeline.market.senders import OFFER_TABLES
    from mce_pipeline.market.tables import TABLES

    unknown = [name for name in names if name not in TABLES]
    if unknown:
        raise click.BadParameter(f"{unknown[0]!r} is not one of {', '.join(TABLES)}", param_hint="--table")
    if out.suffix.lower() != ".xlsx":
        raise click.BadParameter("the name must end in .xlsx", param_hint="--out")
    if out.exists():
        raise click.ClickException(
            f"{out} exists, and may have been filled in. Remove it, or choose another name"
        )
    if names:
        tables = [table for table in TABLES.values() if table.name in names]
    else:
        tables = [table for table in TABLES.values() if table.name in (*OFFER_TABLES, "outages")]
    out.parent.mkdir(parents=True, exist_ok=True)
    write_template(out, tables, wide=layout == "wide")
    click.echo(f"Wrote {out}, with the sheets {', '.join(table.name for table in tables)}.")
