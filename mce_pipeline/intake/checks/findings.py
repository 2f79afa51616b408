"""Turns verdicts into findings: one for each cell and rule, however many periods it touches."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace

from mce_pipeline.intake.checks.rules import Row, Verdict
from mce_pipeline.intake.files.ownership import NOT_OWNER
from mce_pipeline.intake.reading.layout.vocabulary import WIDE_COLUMNS
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.findings import Finding, format_periods
from mce_pipeline.market.senders import sender_of
from mce_pipeline.market.wording import listed

_FALLBACKS_NAMED = 3
_REPEATS = 4
_LONGEST_VALUE = 200
_THE_OTHERS = "the other accepted submissions, or else the standing ones"

# For each rejected submission and period, what is in force instead, in words.
Fallbacks = Mapping[int, Mapping[int, str]]


@dataclass
class _Reach:
    """The periods that a finding touches, and what is in force instead in each."""

    periods: set[int] = field(default_factory=set)
    instead: dict[int, str] = field(default_factory=dict)


def findings_of(verdict: Verdict, participants: Mapping[str, str], fallbacks: Fallbacks) -> Iterator[Finding]:
    if not verdict.failed:
        return
    reaches: dict[Finding, _Reach] = defaultdict(_Reach)
    for row in verdict.suite.rows[verdict.failed].iter_rows(named=True):
        if row.get("superseded"):
            continue
        reach = reaches[_finding(verdict, row, participants)]
        period = row.get("period")
        if period and 1 <= period <= PERIODS_PER_DAY:
            reach.periods.add(period)
        if verdict.severity == "rejected" and verdict.suite.of_submissions:
            for covered, words in fallbacks.get(row["submission"], {}).items():
                if covered == period or not verdict.suite.by_period:
                    reach.instead[covered] = words
    for alike in _by_cause(verdict, list(reaches)):
        whole = _Reach()
        for finding in alike:
            whole.periods |= reaches[finding].periods
            whole.instead |= reaches[finding].instead
        yield _merged(alike, whole, verdict.suite.of_submissions)


def _merged(alike: list[Finding], reach: _Reach, of_submissions: bool) -> Finding:
    """Returns the first of the findings, with a note of all their periods and rows."""
    first = min(alike, key=lambda finding: finding.row or 0)
    one_facility = len({finding.facility for finding in alike}) == 1
    rows = sorted({finding.row for finding in alike if finding.row is not None})
    notes = []
    if len(reach.periods) > 1:
        notes.append(format_periods(reach.periods))
    if len(rows) > 1:
        notes.append(f"rows {listed(map(str, rows))}")
    if not of_submissions:
        used = "the table's other rows"
    elif one_facility and first.rule != NOT_OWNER:
        used = _used_instead(reach.instead)
    else:
        used = _THE_OTHERS
    return replace(
        first,
        period=min(reach.periods) if len(reach.periods) == 1 else None,
        facility=first.facility if one_facility else None,
        message=f"{first.message} ({'; '.join(notes)})" if notes else first.message,
        used_instead=used if first.severity == "rejected" else None,
        rows=tuple(rows) if len(rows) > 1 else (),
    )


def _by_cause(verdict: Verdict, findings: list[Finding]) -> Iterator[list[Finding]]:
    """Groups the findings to report as one, such as an unknown node that a file repeats row after row."""
    one_cause = verdict.rule.one_cause
    rejects_rows = verdict.severity == "rejected" and not verdict.suite.of_submissions
    if not (one_cause or rejects_rows or verdict.severity == "error"):
        yield from ([finding] for finding in findings)
        return
    groups = defaultdict(list)
    for finding in findings:
        groups[_cause(finding, one_cause)].append(finding)
    for alike in groups.values():
        if one_cause or len(alike) > _REPEATS:
            yield alike
        else:
            yield from ([finding] for finding in alike)


def _cause(finding: Finding, whatever_the_cell: bool) -> Finding:
    """Blanks the parts in which findings of one cause may differ."""
    if whatever_the_cell:
        return replace(finding, row=None, column=None, value=None, facility=None)
    if finding.rule == "unreadable_value":  # a column in one wrong form
        return replace(finding, row=None, value=None)
    return replace(finding, row=None)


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
        value=_quoted(value),
        rule=rule.name,
        facility=row.get("facility"),
        participant=None if rule.name == NOT_OWNER else participants.get(row.get("facility", "")),
        message=rule.message.format_map(row) + (rule.hint(row) if rule.hint else ""),
    )


def _quoted(value: str | float | None) -> str | None:
    if value is None:
        return None
    return value[:_LONGEST_VALUE] if isinstance(value, str) else f"{value:.10g}"


def _used_instead(by_period: Mapping[int, str]) -> str:
    periods = defaultdict(list)
    for period, words in sorted(by_period.items()):
        periods[words].append(period)
    if len(periods) < 2:
        return next(iter(periods), "nothing, since it covers no period that is cleared")
    named = [f"in {format_periods(some)}, {words}" for words, some in periods.items()]
    shown = named[:_FALLBACKS_NAMED]
    if len(named) > len(shown):
        shown.append(f"and {len(named) - len(shown)} more")
    return "; ".join(shown)


def with_sender(finding: Finding, participants: Iterable[str]) -> Finding:
    """Names the file's sender. In a file of the operator's, or of several, the facility's owner stays."""
    sender = sender_of(finding.file or "", participants)
    if len(sender.participants) != 1 or sender.includes(finding.participant):
        return finding
    if finding.participant and finding.used_instead:  # what a rival offered is not the sender's to know
        finding = replace(finding, used_instead=_THE_OTHERS)
    return replace(finding, participant=sender.name)


def in_reading_order(findings: Iterable[Finding]) -> list[Finding]:
    rank = {"error": 0, "rejected": 1, "warning": 2}
    return sorted(
        dict.fromkeys(findings),
        key=lambda f: (rank[f.severity], f.file or "", f.sheet or "", f.row or 0, f.period or 0, str(f)),
    )
