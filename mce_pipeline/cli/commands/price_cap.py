"""`mce price-cap`: replay the temporary price cap over EMC's published prices."""

import math
import re
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mce_pipeline.cli.emc import echo_warnings
from mce_pipeline.cli.options import INPUT_FILE, OUTPUT_FILE
from mce_pipeline.errors import InputError

if TYPE_CHECKING:
    from mce_pipeline.intake.emc.downloads import Download

_PERIODS = click.IntRange(1, 1_000_000)


def _to_threshold(ctx: click.Context, param: click.Parameter, value: float | None) -> float | None:
    if value is not None and not 0 < value < math.inf:
        raise click.BadParameter(f"{value:g} is not a price above 0")
    return value


def _refuse_mostly_unread(record: "Download") -> None:
    """Refuses files of which most rows were left out. A mean of the rest would pass for that of the files."""
    findings = [fault.finding for fault in record.faults]
    lost = set()
    for finding in findings:
        if re.search("the (row|period) is left", finding.used_instead or ""):
            lost.add((finding.file, finding.sheet, finding.row))
    if len(lost) > record.rows.height:
        echo_warnings(findings)
        raise InputError(
            f"{len(lost):,} rows were left out and only {record.rows.height:,} read. Mend the files."
        )


@click.command("price-cap")
@click.argument("files", metavar="EMC_FILE...", type=INPUT_FILE, nargs=-1, required=True)
@click.option("--out", type=OUTPUT_FILE, metavar="FILE.csv", help="Write a row for each period here.")
@click.option("--threshold", type=float, callback=_to_threshold, help="In $/MWh.  [default: EMC's own]")
@click.option("--window", type=_PERIODS, metavar="PERIODS", help="The average's length.  [default: 48]")
@click.option("--minimum", type=_PERIODS, metavar="PERIODS", help="The shortest cap.  [default: 48]")
def command(
    files: tuple[Path, ...],
    out: Path | None,
    threshold: float | None,
    window: int | None,
    minimum: int | None,
) -> None:
    """Replay the temporary price cap over EMC's USEP files or zips.

    Says how the replay agrees with the published flags and moving averages. With --threshold, --window or
    --minimum it says which periods that policy would have capped, and the mean price.
    """
    if out and out.exists() and any(out.samefile(path) for path in files):
        raise click.UsageError(f"--out {out} is one of the files to be read")
    from mce_pipeline.backcast.cap_replay import Policy, gaps, replay_record, replay_table, summary
    from mce_pipeline.intake.emc.usep import read_usep

    record = read_usep(files)
    policy = Policy(threshold, window, minimum)
    _refuse_mostly_unread(record)
    replayed = replay_record(record.rows, policy)
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
        replay_table(replayed).write_csv(out, float_precision=2)
    findings = [fault.finding for fault in record.faults]
    echo_warnings([*findings, *gaps(replayed)])
    click.echo("\n".join(summary(replayed, policy)))
    if out:
        click.echo(f"Wrote {out}")
