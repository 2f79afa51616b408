"""Turns verdicts into findings: one for each cell and rule, however many periods it touches."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from mce_pipeline.intake.checks.rules import Row, Verdict
from mce_pipeline.intake.files.ownership import NOT_OWNER
from mce_pipeline.intake.reading.layout.vocabulary import WIDE_COLUMNS
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.findings import Finding, format_periods
from mce_pipeline.market.senders import senders
from mce_pipeline.market.wording import listed

_FALLBACKS_NAMED = 3
_REPEATS = 4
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
    for alike in _by_cause(verdict, list(periods)):
        first, touched = min(alike, key=lambda f: f.row or 0), set().union(*map(periods.__getitem__, alike))
        one_facility = len({finding.facility for finding in alike}) == 1
        notes = [format_periods(touched)] if len(touched) > 1 else []
        rows = sorted({finding.row for finding in alike if finding.row is not None})
        notes += [f"rows {listed(map(str, rows))}"] if len(rows) > 1 else []
        used = _used_instead({p: words for finding in alike for p, words in instead[finding].items()})
        if not one_facility or first.rule == NOT_OWNER:  # what a rival offered is not the sender's to know
            used = "the other accepted submissions, or else the standing ones"
        yield replace(
            first,
            period=min(touched) if len(touched) == 1 else None,
            facility=first.facility if one_facility else None,
            message=first.message + (f" ({'; '.join(notes)})" if notes else ""),
            used_instead=used if verdict.severity == "rejected" else None,
        )


def _by_cause(verdict: Verdict, findings: list[Finding]) -> Iterator[list[Finding]]:
    """An error that a file repeats row after row, such as one unknown node, is reported once."""
    if not verdict.rule.one_cause and verdict.severity != "error":
        yield from ([finding] for finding in findings)
        return
    groups = defaultdict(list)
    for f in findings:
        value = None if f.rule == "unreadable_value" else f.value  # a column in one wrong form
        which = () if verdict.rule.one_cause else (f.column, value, f.facility)
        groups[f.file, f.sheet, f.participant, f.message, which].append(f)
    for alike in groups.values():
        yield from [alike] if verdict.rule.one_cause or len(alike) > _REPEATS else ([f] for f in alike)


def _finding(verdict: Verdict, row: Row, participants: Mapping[str, str]) -> Finding:
    rule = verdict.rule
    column = row["fault_column"] if rule.value == "fault_text" else rule.column
    value = row.get(rule.value or f"{column}_text")
    if rule.column in WIDE_COLUMNS and column and row.get("wide"):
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
        participant=None if rule.name == NOT_OWNER else participants.get(row.get("facility", "")),
        message=rule.message.format_map(row) + (rule.hint(row) if rule.hint else ""),
    )


def _used_instead(by_period: Mapping[int, str]) -> str:
    periods = defaultdict(list)
    for period, words in sorted(by_period.items()):
        periods[words].append(period)
    if len(periods) < 2:
        return next(iter(periods), "nothing, since it covers no period that is cleared")
    named = [f"in {format_periods(some)}, {words}" for words, some in periods.items()]
    more = len(named) - _FALLBACKS_NAMED
    return "; ".join(named[:_FALLBACKS_NAMED]) + (f"; and {more} more" if more > 0 else "")


def with_sender(finding: Finding, participants: Mapping[str, str]) -> Finding:
    """Where no facility says whose fault it is, a file that is named after a participant does."""
    if finding.participant or not finding.file:
        return finding
    named = senders(finding.file, participants.values())
    return replace(finding, participant=named[0]) if len(named) == 1 else finding


def in_reading_order(findings: Iterable[Finding]) -> list[Finding]:
    rank = {"error": 0, "rejected": 1, "warning": 2}
    return sorted(
        dict.fromkeys(findings),
        key=lambda f: (rank[f.severity], f.file or "", f.sheet or "", f.row or 0, f.period or 0, str(f)),
    )
