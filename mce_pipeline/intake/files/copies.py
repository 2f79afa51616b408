"""Files that say the same thing twice, or that offer the same facility and period."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import datetime
from enum import Enum, auto
from itertools import combinations
from typing import NamedTuple

import polars as pl

from mce_pipeline.intake.files.ownership import Owners
from mce_pipeline.intake.files.row_faults import FAULTY, with_fault
from mce_pipeline.intake.files.versions import Naming, naming_of
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.columns import Table
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.senders import FROM, place_of

_IN_OWN_FOLDER = pl.col("file").str.starts_with(f"{FROM}/")


class _Rank(NamedTuple):
    """The order of files: plain names, then versions, then old copies."""

    naming: Naming
    file: str


class _Relation(Enum):
    """How two files' different offers for one facility and period stand to each other."""

    OLD_COPY_WOULD_WIN = auto()
    ORDERED_BY_TIME = auto()
    SAME_BLOCK_TWICE = auto()  # one submission, which the checks reject period by period
    BLOCKS_JOINED = auto()
    EITHER_VERSION = auto()
    ORDERED_BY_DETAIL = auto()  # only one has a time, or a period


@dataclass(frozen=True)
class _Offer:
    """One file's rows for one submission."""

    rank: _Rank
    first: int | None
    last: int | None
    weekday: str | None
    sent: datetime | None
    content: tuple[str, ...]
    blocks: frozenset[int]
    positions: tuple[int, ...]

    @property
    def file(self) -> str:
        return self.rank.file

    @property
    def naming(self) -> Naming:
        return self.rank.naming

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


def without_copies(table: Table, rows: pl.DataFrame, owners: Owners) -> tuple[pl.DataFrame, list[Finding]]:
    """Counts once what two files say alike. Where they disagree, a finding names both."""
    if rows.select(pl.col("file").n_unique().over("age").max()).item() in (None, 1):
        return rows, []
    ranks = {file: _rank(file, owners) for file in rows["file"].unique()}
    outcome = _Outcome()
    if table.kind == "submission":
        for offers in _contested(table, rows, ranks):
            _weigh(offers, outcome)
        _warn_of_the_operators(table, rows, outcome)
        rows = _refused(rows, "position", outcome.refused, apart=False)
        rows = _refused(rows, "file", outcome.stale, apart=True)
    else:
        _drop_identical_files(table, rows, ranks, outcome)
    findings = [Finding(severity="warning", file=f, rule=rule, message=m) for rule, f, m in outcome.warnings]
    return rows.filter(~pl.col("position").is_in(list(outcome.dropped))), findings


def _rank(file: str, owners: Owners) -> _Rank:
    return _Rank(naming_of(owners.sender_of(file).unnamed("/".join(place_of(file)))), file)


def _refused(
    rows: pl.DataFrame, by: str, messages: Mapping[int, str] | Mapping[str, str], *, apart: bool
) -> pl.DataFrame:
    if not messages:
        return rows
    message = pl.col(by).replace_strict(messages, default=None, return_dtype=pl.String)
    return with_fault(rows, "two_files", "facility", message, apart=apart)


def _content(table: Table) -> pl.Expr:
    """A row's values, however they were written."""
    cells = [pl.coalesce(pl.col(c.name).cast(pl.String), f"{c.name}_text") for c in table.columns]
    cells += [pl.col(f"{c.name}_last").cast(pl.String) for c in table.columns if c.ranges]
    cells += [pl.col("overflow"), pl.col("fault")]
    return pl.concat_str([cell.fill_null("") for cell in cells], separator="\x1f").str.to_lowercase()


def _drop_identical_files(
    table: Table, rows: pl.DataFrame, ranks: dict[str, _Rank], outcome: _Outcome
) -> None:
    files = rows.group_by("file", "sender", "age").agg(_content(table).sort().alias("content"), "position")
    first: dict[tuple[object, ...], str] = {}
    for file, sender, age, content, positions in sorted(files.rows(), key=lambda each: ranks[each[0]]):
        if (kept := first.setdefault((sender, age, *content), file)) != file:
            outcome.dropped.update(positions)
            outcome.warn("identical_copy", file, f"It is the same as {kept}, and counts once")


def _warn_of_the_operators(table: Table, rows: pl.DataFrame, outcome: _Outcome) -> None:
    """Warns where a participant's own folder and the operator's both offer a facility, in no order."""
    keys = rows.filter(~FAULTY, ~pl.col("superseded")).select(
        pl.col(table.key).str.to_lowercase(), "age", "submitted_at", "file"
    )
    same = [*table.key, "age", "submitted_at"]
    both = keys.filter(_IN_OWN_FOLDER).join(keys.filter(~_IN_OWN_FOLDER), same, "semi", nulls_equal=True)
    message = (
        "The operator's folder offers the same facility, and no submitted_at orders them. "
        "Where they overlap, one that names the period comes first, and then this file's"
    )
    for file in both["file"].unique().sort():
        outcome.warn("two_files", file, message)


def _contested(table: Table, rows: pl.DataFrame, ranks: dict[str, _Rank]) -> Iterator[list[_Offer]]:
    """Yields, in order of rank, the submissions for each key that several files of one folder offer."""
    key = pl.concat_str("age", _IN_OWN_FOLDER, *table.key, separator="\x1f").str.to_lowercase()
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
        offer = _Offer(
            ranks[file], first, last, weekday, sent, tuple(content), frozenset(blocks), tuple(positions)
        )
        by_key[name].append(offer)
    for offers in by_key.values():
        yield sorted(offers, key=lambda offer: offer.rank)


def _weigh(offers: list[_Offer], outcome: _Outcome) -> None:
    held = {(offer.file, offer.said) for offer in offers}
    for plain, other in _overlapping(offers):
        # A later version may repeat the earlier file and add to it.
        repeats = (other.file, plain.said) in held
        may_add = other.naming is Naming.VERSION or (plain.file, other.said) in held
        if not (repeats and may_add):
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
        all_differ = None not in times and len(set(times)) == len(times)
        if all_differ and some[-1].naming is Naming.PLAIN:
            continue
        for one, other in combinations(some, 2):
            same_days = None in (one.weekday, other.weekday) or one.weekday == other.weekday
            overlap_begins = period == max(one.periods[0], other.periods[0])
            differ = one.file != other.file and one.said != other.said
            if differ and same_days and overlap_begins:
                yield one, other


def _relation(plain: _Offer, other: _Offer) -> _Relation:
    """`plain` is the one whose file ranks first."""
    is_the_only_old_copy = other.naming is Naming.OLD and plain.naming is not Naming.OLD
    if is_the_only_old_copy and (other.sent or datetime.min) >= (plain.sent or datetime.min):
        return _Relation.OLD_COPY_WOULD_WIN
    if _times_order(plain, other):
        return _Relation.ORDERED_BY_TIME
    alike_in_detail = plain.weekday == other.weekday and (plain.first is None) == (other.first is None)
    if plain.sent == other.sent and alike_in_detail:
        return _Relation.SAME_BLOCK_TWICE if plain.blocks & other.blocks else _Relation.BLOCKS_JOINED
    return _Relation.ORDERED_BY_DETAIL if other.naming is Naming.PLAIN else _Relation.EITHER_VERSION


def _times_order(plain: _Offer, other: _Offer) -> bool:
    """Whether submitted_at says which is later. An empty one is the older only if the names agree."""
    if plain.sent == other.sent:
        return False
    if plain.sent and other.sent:
        return True
    return other.naming is Naming.OLD or (other.naming is Naming.VERSION and other.sent is not None)


def _judge(plain: _Offer, other: _Offer, outcome: _Outcome) -> None:
    both = f"{plain.file} and {other.file} both offer the same facility and period"
    unordered = f"{both}, and no submitted_at orders them"
    match _relation(plain, other):
        case _Relation.OLD_COPY_WOULD_WIN:
            outcome.stale[other.file] = (
                f"{both}, and the second is named like an old copy. Remove or rename it"
            )
        case _Relation.ORDERED_BY_TIME if other.naming is not Naming.PLAIN:
            outcome.warn(
                "two_files", other.file, f"{both}. The later submitted_at applies, whatever the names"
            )
        case _Relation.EITHER_VERSION:
            message = f"{both}, and no submitted_at says which is meant. Keep one"
            outcome.refused |= dict.fromkeys((*plain.positions, *other.positions), message)
        case _Relation.BLOCKS_JOINED:
            outcome.warn("two_files", other.file, f"{unordered}. Their blocks were joined")
        case _Relation.ORDERED_BY_DETAIL:
            outcome.warn(
                "two_files", other.file, f"{unordered}. One with a time, or else with a period, comes first"
            )
