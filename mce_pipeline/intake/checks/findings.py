"""Turns verdicts into findings: one for each cell and rule, however many periods it touches."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePosixPath

from mce_pipeline.intake.checks.rules import Row, Verdict
from mce_pipeline.intake.reading.headers import WIDE_COLUMNS
from mce_pipeline.intake.spelling import squash
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.findings import Finding, in_words

_FALLBACKS_NAMED = 3
_LONGEST_VALUE = 200

# For each rejected submission and period, what is in force instead, in words.
Fallbacks = Mapping[int, Mapping[int, str]]


def findings_of(verdict: Verdict, participants: Mapping[str, str], fallbacks: Fallbacks) -> Iterator[Finding]:
    if not verdict.failed:
        return
    periods: dict[Finding, set[int]] = defaultdict(set)
    instead: dict[Finding, dict[int, str]] = defaultdict(dict)
    for row in verdict.suite.rows[verdict.failed].iter_rows(named=True):
        finding, period = _finding(verdict, row, participants), row.get("period")
        periods[finding] |= {period} if period and 1 <= period <= PERIODS_PER_DAY else set()
        if verdict.severity == "rejected":
            covered = fallbacks.get(row["submission"], {})
            instead[finding] |= {p: covered[p] for p in covered if p == period or not verdict.suite.by_period}
    for finding, touched in periods.items():
        yield replace(
            finding,
            period=min(touched) if len(touched) == 1 else None,
            message=finding.message + (f" ({in_words(touched)})" if len(touched) > 1 else ""),
            used_instead=_used_instead(instead[finding]) if verdict.severity == "rejected" else None,
        )


def _finding(verdict: Verdict, row: Row, participants: Mapping[str, str]) -> Finding:
    rule, column = verdict.rule, verdict.rule.column
    value = row.get(rule.value or f"{column}_text")
    if column in WIDE_COLUMNS and row.get("wide"):
        column = f"{column.removesuffix('_mw')}_{row['block']}"
    return Finding(
        severity=verdict.severity,
        file=row.get("file"),
        sheet=row.get("sheet"),
        row=row.get("row"),
        column=column,
        value=f"{value:.10g}" if isinstance(value, float) else value and value[:_LONGEST_VALUE],
        rule=rule.name,
        facility=row.get("facility"),
        participant=participants.get(row.get("facility", "")),
        message=rule.message.format_map(row) + (rule.hint(row) if rule.hint else ""),
    )


def _used_instead(by_period: Mapping[int, str]) -> str:
    periods = defaultdict(list)
    for period, words in sorted(by_period.items()):
        periods[words].append(period)
    if len(periods) < 2:
        return next(iter(periods), "nothing, since it covers no period that is cleared")
    named = [f"in {in_words(some)}, {words}" for words, some in periods.items()]
    more = len(named) - _FALLBACKS_NAMED
    return "; ".join(named[:_FALLBACKS_NAMED]) + (f"; and {more} more" if more > 0 else "")


def with_sender(finding: Finding, participants: Mapping[str, str]) -> Finding:
    """Where no facility says whose fault it is, a file that is named after a participant does."""
    if finding.participant or not finding.file:
        return finding
    sender = participants.get(squash(PurePosixPath(finding.file).stem))
    return replace(finding, participant=sender) if sender else finding


def in_reading_order(findings: Iterable[Finding]) -> list[Finding]:
    rank = {"error": 0, "rejected": 1, "warning": 2}
    return sorted(
        dict.fromkeys(findings),
        key=lambda f: (rank[f.severity], f.file or "", f.sheet or "", f.row or 0, f.period or 0, str(f)),
    )
