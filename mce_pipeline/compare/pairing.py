"""Which revision is compared with which."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

from mce_pipeline.compare.comparison import Pair
from mce_pipeline.errors import MceError
from mce_pipeline.store.attempts import waiting_candidate
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.revision import Revision


@dataclass(frozen=True)
class Side:
    store: Store
    label: str | None
    number: int | None


def paired(days: Sequence[date], new: Side, base: Side | None) -> list[Pair]:
    """A day that either side lacks is an error, so that no total quietly leaves one out."""
    if base is None and new.label is None and new.number is None and (held := _held(days, new.store)):
        return held
    news = [new.store.find(day, new.label, new.number) for day in days]
    if base is not None:
        return [(base.store.find(r.day, base.label or r.label, base.number), r) for r in news]
    pairs = [(_natural_base(new.store, revision), revision) for revision in news]
    if all(before == after for before, after in pairs):
        raise MceError(
            f"There is nothing before {news[0]} to compare it with. "
            "Name a base with --base-store, --base-label or --base-revision."
        )
    return [*pairs]


def _held(days: Sequence[date], store: Store) -> list[Pair]:
    """What `mce revise` would change, if a run of any of the days is held."""
    candidates = [waiting_candidate(store, day) for day in days]
    currents = [store.find(day, SETTLEMENT) for day in days] if any(candidates) else []
    return [(current, candidate or current) for current, candidate in zip(currents, candidates, strict=False)]


def _natural_base(store: Store, revision: Revision) -> Revision:
    """In a range, a day that was never revised is its own base."""
    if revision.label != SETTLEMENT:
        return store.find(revision.day, SETTLEMENT)
    return store.find(revision.day, SETTLEMENT, max(revision.number - 1, 1))
