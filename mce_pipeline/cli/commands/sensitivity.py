"""mce sensitivity"""

import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mce_pipeline.cli import options
from mce_pipeline.market.options import SolverChoice
from mce_pipeline.market.wording import counted, money, signed_mw

if TYPE_CHECKING:
    import polars as pl

_PLAIN_NUMBER = re.compile(r"[+-]?(0|[1-9][0-9]*)(\.[0-9]+)?")  # so "1,000" is not taken for 1 and 0


def _to_changes(ctx: click.Context, param: click.Parameter, lists: tuple[str, ...]) -> list[float]:
    texts = [text.strip() for each in lists for text in each.split(",")]
    for text in texts:
        if not _PLAIN_NUMBER.fullmatch(text):
            raise click.BadParameter(
                f"{text!r} is not a number of MW. Write a list such as -100,-50,0.5,1000"
            )
    return [float(text) for text in texts]


@click.command("sensitivity")
@options.market_argument
@options.date_option
@click.option(
    "--demand",
    "changes_mw",
    required=True,
    multiple=True,
    metavar="MW,MW,...",
    callback=_to_changes,
    help="The changes to system demand, such as --demand=-100,-50,100. A change of 0 is the base case.",
)
@click.option(
    "--out",
    type=options.FOLDER,
    default=".",
    help="The folder for sensitivity.csv and sensitivity.html. The default is the current one.",
)
@click.option(
    "--from-base",
    is_flag=True,
    help="Start each period from the base case's schedule, and not from the changed period before it.",
)
@options.solver_option
def command(
    market: Path, day: date, changes_mw: list[float], out: Path, from_base: bool, solver: SolverChoice
) -> None:
    """Clear a day at several levels of demand, and plot the prices.

    It shows how close each period was to a spike. No store is read or written.
    """
    from mce_pipeline.report.fan import assumptions
    from mce_pipeline.study.market import Market
    from mce_pipeline.study.sensitivity import FAN_FILE, TABLE_FILE

    read = Market.read(market, day)
    table = read.sensitivity(changes_mw, out=out, from_base=from_base, solver=solver)
    for _, rows in table.sort("demand_change_mw", "period").group_by("demand_change_mw", maintain_order=True):
        click.echo(_describe_change(rows))
    for sentence in assumptions(read.findings, from_base):
        click.echo(sentence)
    click.echo(f"The prices are in {out / TABLE_FILE}, and their fan is {out / FAN_FILE}")


def _describe_change(rows: "pl.DataFrame") -> str:
    import polars as pl

    facts = [f"mean USEP {money(rows.select(pl.mean('usep')).item())}"]
    move = (pl.col("usep") - pl.col("base_usep")).abs()
    moved = rows.filter(move > 0).sort(move, descending=True, maintain_order=True)
    if moved.height:
        period, before, after = moved.select("period", "base_usep", "usep").row(0)
        facts.append(f"moves most in period {period}, from {money(before)} to {money(after)}")
    conditions = {
        "short of energy in": pl.col("energy_deficit_mw") > 0,
        "capped in": pl.col("price_cap_active"),
        "provisional in": pl.col("status") == "loss_correction_halted",
    }
    for words, condition in conditions.items():
        if count := rows.filter(condition).height:
            facts.append(f"{words} {counted(count, 'period')}")
    return f"{signed_mw(rows['demand_change_mw'][0]):>10}  {'; '.join(facts)}"
