"""Writes a receipt as plain text, which suits a terminal, a file and a mail alike."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import polars as pl

from mce_pipeline.intake.receipts.receipt import Receipt
from mce_pipeline.market.calendar import PERIOD_MINUTES, PERIODS_PER_DAY
from mce_pipeline.market.columns import Table
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.senders import OFFER_TABLES, is_standing
from mce_pipeline.market.tables import TABLES
from mce_pipeline.market.wording import single_line

_ENERGY_TABLES = ("energy_offers", "energy_bids")  # a facility with nothing in force here is told so
_HEADINGS = {"error": "Blocks the day", "rejected": "Rejected", "warning": "Warnings"}

Row = dict[str, Any]


@dataclass(frozen=True)
class _Span:
    """Periods in a row, in which the same is in force."""

    first: int
    last: int
    source: str
    what: str
    rows: frozenset[int]  # of the sender's sheet


def as_text(receipt: Receipt) -> str:
    paragraphs = [
        _opening(receipt),
        _files(receipt),
        *_findings(receipt),
        *_offers(receipt),
        *_outages(receipt),
    ]
    return "\n\n".join("\n".join(map(single_line, lines)) for lines in paragraphs) + "\n"


def _opening(receipt: Receipt) -> list[str]:
    lines = [
        f"Receipt for {receipt.participant}, trading day {receipt.day:%A} {receipt.day}",
        "This is how your files were understood. Times are Singapore times.",
        "If anything is not what you meant, send the file again or tell the operator.",
    ]
    if not receipt.facilities:
        lines.append("No facility is registered to this name, so nothing that it sends is used.")
    return lines


def _files(receipt: Receipt) -> list[str]:
    lines = ["Files"]
    for source in receipt.sources.sort("file", maintain_order=True).iter_rows(named=True):
        lines.append(f"  {_place(source)}: read as {source['table_name']}")
    read = set(receipt.sources["file"])
    for file in receipt.files:
        is_read = any(name == file or name.startswith(f"{file}/") for name in read)  # a zip's members
        if not is_read:
            lines.append(f"  {file}: not read as any table for this day")
    if len(lines) == 1:
        lines.append("  None has come from you.")
    return lines


def _findings(receipt: Receipt) -> Iterator[list[str]]:
    for severity, heading in _HEADINGS.items():
        lines = []
        for finding in receipt.findings:
            if finding.severity == severity:
                who = f"{finding.facility}: " if finding.facility else ""
                lines.append(f"  {who}{finding}")
        if lines:
            yield [heading, *lines]


def _offers(receipt: Receipt) -> Iterator[list[str]]:
    for facility, kind in sorted(receipt.facilities.items()):
        for name in OFFER_TABLES:
            table = TABLES[name]
            rows = receipt.in_force[name].filter(facility=facility)
            title = name.replace("_", " ")
            if rows.is_empty() and name in _ENERGY_TABLES and kind in table.facility_kinds:
                yield [f"{facility}: {title}", "  Nothing is in force."]
            for key, offer in sorted(rows.partition_by(table.key, as_dict=True).items()):
                yield [f"{', '.join(key)}: {title}", *_timetable(table, offer)]


def _timetable(table: Table, offer: pl.DataFrame) -> list[str]:
    """Lists one facility's offers through the day, each under the submission that it comes from."""
    blocks = offer.sort("period", "block").rows_by_key("period", named=True)
    periods = range(1, PERIODS_PER_DAY + 1)
    spans = _joined([_offer_span(table, period, blocks.get(period, [])) for period in periods])
    return _under_their_sources(spans)


def _offer_span(table: Table, period: int, blocks: list[Row]) -> _Span:
    if not blocks:
        return _Span(period, period, "Nothing is in force", "no offer", frozenset())
    first = blocks[0]
    terms = [f"{_figure(block['quantity_mw'])} MW at {_price(block['price'])}" for block in blocks]
    for column in table.columns:
        if column.per_offer and first[column.name] is not None:
            terms.append(f"{column.name} {_figure(first[column.name])}")
    which = "the standing submission" if is_standing(first["file"]) else "the day's submission"
    when = f" of {first['submitted_at']:%Y-%m-%d %H:%M}" if first["submitted_at"] else ""
    places = " and ".join(dict.fromkeys(_place(block) for block in blocks))
    rows = frozenset(block["row"] for block in blocks)
    return _Span(period, period, f"In force: {which}{when}, in {places}", "; ".join(terms), rows)


def _outages(receipt: Receipt) -> Iterator[list[str]]:
    outages = receipt.in_force["outages"].sort("element", "period")
    for (element,), rows in outages.partition_by("element", as_dict=True).items():
        spans = _joined([_outage_span(row) for row in rows.iter_rows(named=True)])
        yield [f"{element}: outages", *_under_their_sources(spans)]


def _outage_span(row: Row) -> _Span:
    return _Span(
        row["period"], row["period"], f"Given in {_place(row)}", "out of service", frozenset([row["row"]])
    )


def _joined(spans: list[_Span]) -> list[_Span]:
    """Joins each span to the one just before it, where they say the same."""
    joined = spans[:1]
    for span in spans[1:]:
        before = joined[-1]
        follows = span.first == before.last + 1
        if follows and span.source == before.source and span.what == before.what:
            joined[-1] = replace(before, last=span.last, rows=before.rows | span.rows)
        else:
            joined.append(span)
    return joined


def _under_their_sources(spans: list[_Span]) -> list[str]:
    lines = []
    for source, alike in groupby(spans, key=lambda span: span.source):
        lines.append(f"  {source}")
        lines += [_line(span) for span in alike]
    return lines


def _line(span: _Span) -> str:
    periods = format_periods(range(span.first, span.last + 1))
    line = f"    {periods:<13}  {_clock(span.first - 1)} to {_clock(span.last)}  {span.what}"
    if len(span.rows) > 1:
        return f"{line}  (rows {min(span.rows)} to {max(span.rows)})"
    if span.rows:
        return f"{line}  (row {min(span.rows)})"
    return line


def _clock(periods_gone: int) -> str:
    hours, minutes = divmod(periods_gone * PERIOD_MINUTES, 60)
    return f"{hours:02}:{minutes:02}"


def _place(row: Row) -> str:
    return f"{row['file']}, sheet {row['sheet']}" if row["sheet"] else str(row["file"])


def _figure(value: float) -> str:
    """Writes no thousands separator, so that a sender can see whether its own was misread."""
    return f"{value:.12g}"


def _price(price: float) -> str:
    """Shows cents, and any further digits that were read."""
    size = abs(price)
    digits = f"{size:.2f}" if round(size, 2) == size else _figure(size)
    sign = "-" if price < 0 else ""
    return f"{sign}${digits}/MWh"
