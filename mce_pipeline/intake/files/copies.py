"""Files that say the same thing twice, or that offer the same facility and period."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from functools import lru_cache
from itertools import combinations

import polars as pl

from mce_pipeline.intake.files.row_faults import FAULTY, with_fault
from mce_pipeline.intake.files.unrecognised_files import A_COPY, LATER, STALE
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.columns import Table
from mce_pipeline.market.findings import Finding


@dataclass(frozen=True)
class _Offer:
    """One file's rows for one submission."""

    file: str
    first: int | None
    last: int | None
    weekday: str | None
    sent: datetime | None
    content: tuple[str, ...]
    blocks: frozenset[int]
    positions: tuple[int, ...]

    @property
    def said(self) -> tuple[object, ...]:
        return self.first, self.last, self.weekday, self.sent, self.content

    @property
    def periods(self) -> range:
        return range(self.first or 1, (self.last or self.first or PERIODS_PER_DAY) + 1)


@dataclass
class _Outcome:
    dropped: set[int] = field(default_factory=set)
    refused: dict[int, str] = field(default_factory=dict)  # by position
    stale: dict[str, str] = field(default_factory=dict)  # by file
    warnings: dict[tuple[str, str, str], None] = field(default_factory=dict)  # rule, file, message

    def warn(self, rule: str, file: str, message: str) -> None:
        self.warnings[rule, file, message] = None


def without_copies(table: Table, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
    """What two files say alike counts once. Where they disagree, a finding names both."""
    if rows.select(pl.col("file").n_unique().over("standing").max()).item() in (None, 1):
        return rows, []
    outcome = _Outcome()
    if table.kind == "submission":
        for offers in _contested(table, rows):
            _weigh(offers, outcome)
        for column, messages, apart in (("position", outcome.refused, False), ("file", outcome.stale, True)):
            message = pl.col(column).replace_strict(messages, default=None, return_dtype=pl.String)
            rows = with_fault(rows, "two_files", "facility", message, apart=apart) if messages else rows
    else:
        _drop_identical_files(table, rows, outcome)
    findings = [Finding(severity="warning", file=f, rule=rule, message=m) for rule, f, m in outcome.warnings]
    return rows.filter(~pl.col("position").is_in(list(outcome.dropped))), findings


def _content(table: Table) -> pl.Expr:
    """A row's values, however they were written."""
    cells = [pl.coalesce(pl.col(c.name).cast(pl.String), f"{c.name}_text") for c in table.columns]
    cells += [pl.col(f"{c.name}_last").cast(pl.String) for c in table.columns if c.ranges]
    cells += [pl.col("overflow"), pl.col("fault")]
    return pl.concat_str([cell.fill_null("") for cell in cells], separator="\x1f").str.to_lowercase()


def _drop_identical_files(table: Table, rows: pl.DataFrame, outcome: _Outcome) -> None:
    files = rows.group_by("file").agg(_content(table).sort().alias("content"), "position").rows()
    first: dict[tuple[str, ...], str] = {}
    for file, content, positions in sorted(files, key=lambda each: _preference(each[0])):
        if (kept := first.setdefault(tuple(content), file)) != file:
            outcome.dropped.update(positions)
            outcome.warn("identical_copy", file, f"It is the same as {kept}, and counts once")


def _contested(table: Table, rows: pl.DataFrame) -> Iterator[list[_Offer]]:
    """For each key that several files offer, all of its submissions."""
    key = pl.concat_str("standing", *table.key, separator="\x1f").str.to_lowercase()
    timed = [
        pl.col(name).is_not_null() | pl.col(f"{name}_text").is_null() for name in ("period", "submitted_at")
    ]
    sound = rows.with_columns(key=key).filter(~FAULTY, pl.col("key").is_not_null(), *timed)
    grouped = (
        sound.filter(pl.col("file").n_unique().over("key") > 1)
        .group_by("key", "file", "period", "period_last", "weekday", "submitted_at", maintain_order=True)
        .agg(_content(table).sort().alias("content"), "block", "position")
    )
    by_key = defaultdict(list)
    for name, file, first, last, weekday, sent, content, blocks, positions in grouped.iter_rows():
        offer = _Offer(file, first, last, weekday, sent, tuple(content), frozenset(blocks), tuple(positions))
        by_key[name].append(offer)
    for offers in by_key.values():
        yield sorted(offers, key=lambda offer: _preference(offer.file))


def _weigh(offers: list[_Offer], outcome: _Outcome) -> None:
    held = {(offer.file, offer.said) for offer in offers}
    for plain, other in _overlapping(offers):
        # The later file may repeat the earlier one and add to it.
        repeated = (other.file, plain.said) in held
        if not repeated or not (
            _preference(other.file)[:2] == (False, True) or (plain.file, other.said) in held
        ):
            _judge(plain, other, outcome)
    first: dict[tuple[object, ...], str] = {}
    for offer in (each for each in offers if each.positions[0] not in outcome.refused):
        if (kept := first.setdefault(offer.said, offer.file)) != offer.file:
            outcome.dropped.update(offer.positions)
            outcome.warn("identical_copy", offer.file, f"It repeats submissions of {kept}, which count once")


def _overlapping(offers: list[_Offer]) -> Iterator[tuple[_Offer, _Offer]]:
    by_period = defaultdict(list)
    for offer in offers:
        for period in offer.periods if 1 <= offer.periods.start <= PERIODS_PER_DAY else ():
            by_period[period].append(offer)
    for period, some in by_period.items():
        times = [offer.sent for offer in some]
        if None not in times and len(set(times)) == len(times) and not _preference(some[-1].file)[1]:
            continue
        for one, other in combinations(some, 2):
            same_days = None in (one.weekday, other.weekday) or one.weekday == other.weekday
            if one.file != other.file and same_days and period == max(one.periods[0], other.periods[0]):
                yield from [(one, other)] if one.said != other.said else []


def _judge(plain: _Offer, other: _Offer, outcome: _Outcome) -> None:
    """`other` is the one that is named like a copy, if either is."""
    (plain_is_stale, _, _), (stale, marked, _) = _preference(plain.file), _preference(other.file)
    both = f"{plain.file} and {other.file} both offer the same facility and period"
    ordered = plain.sent is not None and other.sent is not None and plain.sent != other.sent
    joined = (plain.sent, plain.weekday, plain.first is None) == (
        other.sent,
        other.weekday,
        other.first is None,
    )
    if stale and not plain_is_stale and (other.sent or datetime.min) >= (plain.sent or datetime.min):
        outcome.stale[other.file] = f"{both}, and the second is named like an old copy. Remove or rename it"
    elif ordered or (marked and (plain.sent is None) != (other.sent is None) and (stale or other.sent)):
        if marked:
            outcome.warn(
                "two_files", other.file, f"{both}. The later submitted_at applies, whatever the names"
            )
    elif joined and plain.blocks & other.blocks:
        pass  # one submission with a block twice, which the checks reject period by period
    elif marked and not joined:
        message = f"{both}, and no submitted_at says which is meant. Keep one"
        outcome.refused |= dict.fromkeys((*plain.positions, *other.positions), message)
    else:
        how = "Their blocks were joined" if joined else "One with a time, or else with a period, comes first"
        outcome.warn("two_files", other.file, f"{both}, and no submitted_at orders them. {how}")


@lru_cache(maxsize=1000)
def _preference(file: str) -> tuple[bool, bool, str]:
    """Whether it is named like an old copy, and whether like any copy or version. Plain names sort first."""
    name = file.split("/", 2)[-1].lower()
    stale = bool(STALE.search(name))
    return stale, stale or bool(A_COPY.search(name) or LATER.search(name)), file
