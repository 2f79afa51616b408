"""mce model"""

from datetime import date
from pathlib import Path

import click

from mce_pipeline.cli import options

_GAP = "Set the solver's relative MIP gap to 0. The usual 1e-4 can stop thousands of dollars short."


def _to_model_file(ctx: click.Context, param: click.Parameter, path: Path) -> Path:
    if path.suffix.lower() not in (".lp", ".mps"):
        raise click.BadParameter(f"{path} must end in .lp or .mps, which chooses the format")
    return path


@click.command("model")
@options.store_option
@options.date_option
@options.period_option
@click.option(
    "--out", type=options.OUTPUT_FILE, required=True, callback=_to_model_file, help="An .lp or .mps file."
)
@click.option("--counterfactual", is_flag=True, help="The program behind CUSEP, with no load curtailed.")
@click.option("--pricing", is_flag=True, help="Fix the binaries as published, so that there are duals.")
@options.label_option
@options.revision_option
def command(
    store: Path,
    day: date,
    period: int,
    out: Path,
    counterfactual: bool,
    pricing: bool,
    label: str | None,
    number: int | None,
) -> None:
    """Write the program behind a published period, for any solver."""
    from mce_pipeline.clearing.export.files import file_of
    from mce_pipeline.day.program import program_of
    from mce_pipeline.store.catalog import Store
    from mce_pipeline.store.export import refuse_among_revisions
    from mce_pipeline.store.files import replace_file

    refuse_among_revisions(out)
    revision = Store.open(store).find(day, label, number)
    revision.require_intact()
    program = program_of(revision, period, counterfactual=counterfactual, pricing=pricing)

    kind = "pricing program" if pricing else "program"
    whose = "the counterfactual's" if counterfactual else "the"
    binaries = program.columns.binary.sum()
    remarks = [
        f"{revision}, period {period}: {whose} {kind}.",
        f"Rows: {len(program.rows.name):,}. Columns: {len(program.columns.name):,}. Binaries: {binaries:,}.",
        f"It maximises NetBenefit, which was cleared at {program.net_benefit:.2f}.",
    ]
    if binaries:
        remarks.append(_GAP)
    replace_file(out, file_of(program, out.suffix.lower(), remarks))
    click.echo("\n".join([*remarks, f"Written to {out}."]))
