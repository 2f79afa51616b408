"""What a command prints once its days have run: a line for each, and for any other day that they touched."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime

import click
import polars as pl

from mce_pipeline.cli.terminal import printable
from mce_pipeline.day.inputs.chain import start_has_moved
from mce_pipeline.day.running.outcome import Outcome
from mce_pipeline.day.settings import Settings
from mce_pipeline.errors import MceError, RunStatus
from mce_pipeline.market.calendar import ONE_DAY, PERIODS_PER_DAY
from mce_pipeline.market.findings import findings_in
from mce_pipeline.market.wording import counted
from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT, label_for
from mce_pipeline.store.revision import Revision

_FINDINGS_SHOWN = 5


def print_outcomes(settings: Settings, outcomes: Sequence[Outcome], seconds: float) -> None:
    store = Store.open(settings.folders.store)
    for outcome in outcomes:
        _print_day(store, outcome, in_full=len(outcomes) == 1)
    _print_other_days(store, settings.method.series, outcomes)
    good = [outcome for outcome in outcomes if outcome.ok]
    tally = f"{len(good)} of {counted(len(outcomes), 'day')}"
    click.echo(f"{tally} in the store {settings.folders.store}, after {seconds:.1f} s.")


def print_how_far(settings: Settings, days: Sequence[date], since: datetime) -> None:
    """Prints what an interrupted command did. That comes from the store, since it hands nothing back."""
    store = Store.open(settings.folders.store)
    label = settings.method.series
    published = 0
    for day in days:
        attempt = last_attempt(store, day, label)
        revision = store.current(day, label)
        if revision is not None and revision.manifest.published_at >= since:
            published += 1
            outcome = Outcome(day, label, RunStatus.PUBLISHED, revision=revision.number)
            _print_day(store, replace(outcome, released=revision.manifest.released))
        elif attempt is not None and attempt.ended_at >= since:
            status = RunStatus(attempt.status)
            _print_day(store, Outcome(day, label, status, attempt.message, attempt.revision))
    tally = f"{published} of {counted(len(days), 'day')}"
    click.echo(f"Interrupted with {tally} published. The rest are as they were.")


def _print_other_days(store: Store, label: str, outcomes: Sequence[Outcome]) -> None:
    days = {outcome.trading_date for outcome in outcomes}
    repriced = {day for outcome in outcomes for day in outcome.other_days_repriced}
    held = {day for outcome in outcomes for day in outcome.held_later}
    following = {day + ONE_DAY for day in days}
    for day in sorted(repriced - days):
        revision = store.find(day, label)
        click.echo(f"{day}  re-priced  {_name(revision)}: its price cap rests on an earlier day that changed")
    for day in sorted(held - days):
        click.echo(f"{day}  held       It is final, so it was not re-priced. See `mce compare --date {day}`.")
    for day in sorted(following - days):
        with suppress(MceError):  # `mce status` reports a damaged day
            later = store.current(day, label)
            if later is not None and start_has_moved(store, later):
                click.echo(f"{day}  out of date: it no longer starts where the day before ends")


def _print_day(store: Store, outcome: Outcome, in_full: bool = False) -> None:
    click.echo(printable("\n    ".join(_describe(store, outcome, in_full))))


def _describe(store: Store, outcome: Outcome, in_full: bool) -> list[str]:
    heading = f"{outcome.trading_date}  {outcome.status.spelled_out:<9}"
    if not outcome.ok:
        return f"{heading}  {outcome.message}".splitlines()
    revision = store.find(outcome.trading_date, outcome.label, outcome.revision)
    findings = revision.result("findings")
    lines = [f"{heading}  {_name(revision)}: {', '.join(_facts(revision, findings))}"]
    if outcome.released is not None:
        lines.append(f"It releases a hold: {outcome.released.reason}.")
    if in_full:
        lines += _first_findings(findings)
    if outcome.message:
        lines.append(outcome.message)
    return lines


def _first_findings(findings: pl.DataFrame) -> list[str]:
    distinct = findings.unique(pl.exclude("period"), keep="first", maintain_order=True)
    shown = distinct.sort("severity", maintain_order=True).head(_FINDINGS_SHOWN)
    lines = [f"{finding.severity}: {finding}" for finding in findings_in(shown)]
    if distinct.height > shown.height:
        lines.append(f"and {distinct.height - shown.height} more in the findings table")
    return lines


def _name(revision: Revision) -> str:
    name = f"revision {revision.number}"
    if revision.label != SETTLEMENT:
        return f"{revision.label} {name}"
    if revision.is_final:
        name += ", final"
    run_as = label_for(revision.options)
    return name if run_as == SETTLEMENT else f"{name} (run as {run_as})"


def _facts(revision: Revision, findings: pl.DataFrame) -> list[str]:
    periods = revision.result("periods")
    solvers = " and ".join(periods["solver"].unique(maintain_order=True))
    incomplete = " (incomplete)" if periods.height < PERIODS_PER_DAY else ""
    facts = [f"{counted(periods.height, 'period')}{incomplete} on {solvers}"]
    if revision.options.chain:
        facts.append("chained")
    facts.append(_describe_usep(periods))
    counts = {
        "capped period": periods.filter("price_cap_active").height,
        "provisional period": periods.filter(status="loss_correction_halted").height,
        "violation": revision.result("violations").height,
        "rejection": findings.filter(severity="rejected").height,
        "warning": findings.filter(severity="warning").height,
    }
    return facts + [counted(count, noun) for noun, count in counts.items() if count]


def _describe_usep(periods: pl.DataFrame) -> str:
    low, mean, high = periods.select(low=pl.min("usep"), mean=pl.mean("usep"), high=pl.max("usep")).row(0)
    if low == high:
        return f"USEP {mean:,.2f}"
    return f"USEP {mean:,.2f} ({low:,.2f} to {high:,.2f})"
