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
    """Returns the base and the new revision of each day.

    A day that either side lacks is an error, so that no total quietly leaves one out.
    """
    nothing_is_named = base is None and new.label is None and new.number is None
    if nothing_is_named and any(waiting_candidate(new.store, day) for day in days):
        return [_with_held_candidate(new.store, day) for day in days]
    news = [new.store.find(day, new.label, new.number) for day in days]
    if base is not None:
        return [(_named_base(base, revision), revision) for revision in news]
    pairs = [(_natural_base(new.store, revision), revision) for revision in news]
    if all(before == after for before, after in pairs):
        raise MceError(
            f"There is nothing before {news[0]} to compare it with. "
            "Name a base with --base-store, --base-label or --base-revision."
        )
    return [*pairs]


def _with_held_candidate(store: Store, day: date) -> Pair:
    """Returns the day's current revision, and what `mce revise` would put in its place."""
    current = store.find(day, SETTLEMENT)
    return current, waiting_candidate(store, day) or current


def _named_base(base: Side, revision: Revision) -> Revision:
    return base.store.find(revision.day, base.label or revision.label, base.number)


def _natural_base(store: Store, revision: Revision) -> Revision:
    """Returns the settlement revision before this one. A day that was never revised is its own base."""
    if revision.label != SETTLEMENT:
        return store.find(revision.day, SETTLEMENT)
    return store.find(revision.day, SETTLEMENT, max(revision.number - 1, 1))
