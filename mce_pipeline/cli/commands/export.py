"""mce export"""

from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mce_pipeline.cli import options

if TYPE_CHECKING:
    from mce_pipeline.store.export import Files
    from mce_pipeline.store.own_rows import Readers
    from mce_pipeline.store.revision import Revision


@click.command("export")
@options.store_option
@options.date_option
@options.to_option
@click.option("--out", type=options.FOLDER, required=True, help="The folder to write in.")
@click.option(
    "--format",
    "layout",
    type=click.Choice(["csv", "parquet", "xlsx", "emc"]),
    default="csv",
    show_default=True,
    help="emc is the period prices alone, laid out as EMC's USEP file.",
)
@click.option("--participant", metavar="NAME", help="Only market prices and this participant's own rows.")
@options.label_option
@options.revision_option
def command(
    store: Path,
    day: date,
    to: date | None,
    out: Path,
    layout: str,
    label: str | None,
    number: int | None,
    participant: str | None,
) -> None:
    """Write published results as files, with their checksums."""
    last = options.last_day(day, to)
    if number is not None and last != day:
        raise click.UsageError("--revision goes with one day, not with a range")

    if participant is not None and layout == "emc":
        raise click.UsageError("--format emc has no participant's rows, so it does not go with --participant")

    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.day.watching.state import states_of
    from mce_pipeline.store.catalog import Store
    from mce_pipeline.store.export import Layout, as_csv, as_parquet, as_xlsx, export
    from mce_pipeline.store.labels import SETTLEMENT

    opened = Store.open(store)
    label = label or SETTLEMENT
    revisions = [opened.find(day, label, number)] if number else opened.find_range(day, last, label)
    layouts: dict[str, Layout] = {"csv": as_csv, "parquet": as_parquet, "xlsx": as_xlsx, "emc": _as_emc}
    states = states_of(revisions)
    files = export(revisions, out, layouts[layout], participant, states)
    what = revisions[0] if len(revisions) == 1 else f"{day} to {last}, {label}"
    written = files[0].name if len(files) == 1 else f"{len(files)} files"
    click.echo(f"{what}: {written} and a manifest in {out}.")
    for state in states.values():
        if state.doubts:
            click.echo(printable(f"Warning for {state.day}: {'; '.join(state.doubts)}."), err=True)


def _as_emc(revisions: Sequence["Revision"], tables: "Readers") -> "Files":
    from mce_pipeline.pricing.emc_layout import emc_usep_csv
    from mce_pipeline.store.export import joined

    yield "USEP.csv", [emc_usep_csv(joined(revisions, "periods")).encode()]
