"""mce query"""

from pathlib import Path

import click

from mce_pipeline.cli import options

_ROWS_SHOWN = 200


@click.command("query")
@click.argument("sql")
@options.store_option
@options.label_option
@click.option("--csv", "as_csv", is_flag=True, help="Print every row, as CSV.")
def command(sql: str, store: Path, label: str | None, as_csv: bool) -> None:
    """Run SQL on the published results.

    Each result table is a view of every day's current revision; history.TABLE holds all revisions, and
    `revisions` lists them. For example: mce query "select trading_date, avg(usep) from periods group by 1"
    """
    import polars as pl

    from mce_pipeline.cli.terminal import printable
    from mce_pipeline.store.catalog import Store
    from mce_pipeline.store.labels import SETTLEMENT
    from mce_pipeline.store.spreadsheets import csv_bytes
    from mce_pipeline.store.views import query

    answer = query(Store.open(store), sql, label or SETTLEMENT, flat=True)
    if as_csv:
        click.echo(csv_bytes(answer), nl=False)
        return
    with pl.Config(
        tbl_rows=_ROWS_SHOWN,
        tbl_cols=-1,
        tbl_width_chars=-1,
        fmt_str_lengths=200,
        fmt_float="full",
        tbl_formatting="ASCII_MARKDOWN",
        tbl_hide_column_data_types=True,
        tbl_hide_dataframe_shape=True,
    ):
        click.echo(printable(str(answer)))
    if answer.height > _ROWS_SHOWN:
        click.echo(f"{_ROWS_SHOWN} of {answer.height:,} rows are shown; --csv prints them all.")
