"""Keeps the blocks of one offer together. A later block that came adrift would replace all the others."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from mce_pipeline.intake.reading.faults import RowFault
from mce_pipeline.intake.reading.layout.body import Body
from mce_pipeline.intake.reading.values.clocks import period_span
from mce_pipeline.intake.reading.values.times import parse_times

_STAMP = "submitted_at"
_KEY = ("facility", "reserve_class", "weekday", "period")
_SENT_TOGETHER = timedelta(seconds=10)
_FIRST_DISCHARGING_BLOCK = 6  # as EMC numbers a battery's

_Key = tuple[str, ...]  # a row's cells under those names


class _Block(NamedTuple):
    entry: int
    number: int
    stamp: str
    when: datetime | None


def with_offers_whole(body: Body, epoch: datetime) -> tuple[Body, list[int]]:
    """Joins or refuses the blocks that have come adrift. Also returns the rows that were given a stamp."""
    texts = body.cleaned("block")
    numbers = {text: span[0] for text in set(texts) if (span := period_span(text))}
    blocks = [numbers.get(text, 0) for text in texts]
    if max(blocks, default=0) < 2:
        return body, []
    keys = list(zip(*map(body.cleaned, _KEY), strict=True))
    body = replace(body, faults=dict(_under_an_empty_key(keys, blocks)) | body.faults)
    stamps = body.cleaned(_STAMP)
    if len(set(stamps)) < 2:
        return body, []
    faults = dict(body.faults)
    joined = list(stamps)
    for of_one_key in _with_several_stamps(keys, stamps, blocks, epoch):
        whole = [block for run in _rising_runs(of_one_key) for block in _with_one_stamp(run)]
        for block in whole:
            joined[block.entry] = block.stamp
        for at, fault in _adrift(whole):
            faults.setdefault(at, fault)
    restamped = [number for number, old, new in zip(body.numbers, stamps, joined, strict=True) if old != new]
    return replace(body.with_column(_STAMP, joined), faults=faults), restamped


def _under_an_empty_key(keys: Sequence[_Key], blocks: Sequence[int]) -> Iterator[tuple[int, RowFault]]:
    """Refuses an offer whose later block leaves empty what its first gives, as if to say "as above"."""
    begun = {key for key, block in zip(keys, blocks, strict=True) if block == 1}
    first = 0
    for at in range(1, len(keys)):
        if blocks[at] <= blocks[at - 1]:
            first = at
        elif keys[at] != keys[first] and keys[at] not in begun:
            differing = [n for n, cell in enumerate(keys[at]) if cell != keys[first][n]]
            if not any(keys[at][n] for n in differing):
                message = 'A later block leaves it empty, which never means "as above". Give it on every row'
                fault = RowFault("split_offer", _KEY[differing[0]], None, message)
                yield first, fault
                yield at, fault


def _with_several_stamps(
    keys: Sequence[_Key], stamps: Sequence[str], numbers: Sequence[int], epoch: datetime
) -> list[list[_Block]]:
    """Returns the blocks of each key that has several stamps, one of which has no first block."""
    moments = parse_times(set(stamps) - {""}, epoch)
    times = [moments.get(stamp) for stamp in stamps]
    sent = set(zip(keys, times, strict=True))
    whole = {(key, when) for key, when, number in zip(keys, times, numbers, strict=True) if number == 1}
    begun = defaultdict(set)  # the periods in which each facility and stamp has a first block
    for key, when in whole:
        begun[key[:-1], when].add(key[-1])
    by_key: dict[_Key, list[_Block]] = {
        key: [] for key, when in sent - whole if not _covers(begun[key[:-1], when], key[-1])
    }
    for at, key in enumerate(keys if by_key else ()):
        if key in by_key and (times[at] or not stamps[at]):  # any other is refused as unreadable
            by_key[key].append(_Block(at, numbers[at], stamps[at], times[at]))
    return [blocks for blocks in by_key.values() if len({block.when for block in blocks}) > 1]


def _covers(periods: set[str], period: str) -> bool:
    """Whether one of the periods or ranges takes in this one, and so makes one submission with it."""
    span = period_span(period)
    ranges = filter(None, map(period_span, periods))
    return span is not None and any(first <= span[0] and span[1] <= last for first, last in ranges)


def _rising_runs(blocks: list[_Block]) -> Iterator[list[_Block]]:
    """Splits the blocks wherever their numbers start again."""
    run = blocks[:1]
    for block in blocks[1:]:
        if block.number <= run[-1].number:
            yield run
            run = []
        run.append(block)
    yield run


def _with_one_stamp(run: list[_Block]) -> list[_Block]:
    """Gives a run its latest stamp, if all the stamps that it has are within seconds of one another."""
    stamps = {block.when: block.stamp for block in run if block.when}
    if not stamps or max(stamps) - min(stamps) > _SENT_TOGETHER:
        return run
    latest = max(stamps)
    return [
        block if block.when == latest else block._replace(stamp=stamps[latest], when=latest) for block in run
    ]


def _adrift(blocks: list[_Block]) -> Iterator[tuple[int, RowFault]]:
    """Refuses the blocks of a stamp that has no first one, and with them any that they may be the rest of."""
    by_time = defaultdict(list)
    for block in blocks:
        by_time[block.when].append(block)
    firsts = (min(block.number for block in blocks), 1, _FIRST_DISCHARGING_BLOCK)
    starts = {min(block.number for block in part) for part in by_time.values()}.difference(firsts)
    message = "Some blocks of the offer have another time than its first. Send them all with one time"
    for part in by_time.values():
        numbers = [block.number for block in part]
        if min(numbers) in starts or max(numbers) + 1 in starts:
            for block in part:
                yield block.entry, RowFault("split_offer", _STAMP, block.stamp or None, message)
