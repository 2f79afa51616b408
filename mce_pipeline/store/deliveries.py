"""Which settlement revisions have been delivered, and so which are owed.

A revision is owed if it was published after delivery began and has no record here. So nothing is lost to a
crash, whoever published it, and a receiver may take files away.
"""

import json
import os
from collections.abc import Mapping
from datetime import date
from pathlib import Path

from mce_pipeline.errors import MceError
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import names_in, replace_file
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import is_free, run_lock_path
from mce_pipeline.store.revision import Revision


def has_begun(store: Store) -> bool:
    return _before(store).exists()


def begin_owing(store: Store) -> None:
    """Notes the revisions that are there now, which are not owed."""
    names = [_name(revision.day, revision.number) for revision in _published_except(store, set())]
    replace_file(_before(store), json.dumps(names).encode())


def record_delivery(revision: Revision, place: Path) -> None:
    replace_file(_record(revision), os.fsencode(place))


def recorded_place(revision: Revision) -> Path | None:
    record = _record(revision)
    return Path(os.fsdecode(record.read_bytes())) if record.exists() else None


def owed_revisions(store: Store) -> list[Revision]:
    return _published_except(store, settled_names(store)) if has_begun(store) else []


def owed_deliveries(store: Store, current: Mapping[date, int]) -> dict[date, tuple[int, ...]]:
    """Returns the numbers of the owed revisions of these days, given the number of each one's current one.

    It leaves out those that a live run is about to deliver.
    """
    if not has_begun(store):
        return {}
    settled = settled_names(store)
    owed: dict[date, tuple[int, ...]] = {}
    for day, latest in current.items():
        for number in range(1, latest + 1):
            if _name(day, number) in settled:
                continue
            revision = store.revision(day, SETTLEMENT, number)
            if revision.path.is_dir() and not _run_is_alive(revision):
                owed[day] = (*owed.get(day, ()), number)
    return owed


def settled_names(store: Store) -> set[str]:
    """Names the revisions that are not owed. Raises MceError if the record of them is damaged."""
    before = _before(store)
    try:
        return {*json.loads(before.read_bytes()), *names_in(before.parent)}
    except FileNotFoundError:
        return set()
    except (ValueError, TypeError) as error:
        raise MceError(f"The store's file {before} is damaged. Delete it to deliver from now on.") from error


def was_delivered(store: Store, day: date) -> bool:
    return any(_record(revision).exists() for revision in store.revisions(day))


def _run_is_alive(revision: Revision) -> bool:
    try:
        return not is_free(run_lock_path(revision.store, revision.manifest.run_id))
    except (MceError, OSError):
        return False  # whoever cannot tell is better warned


def _published_except(store: Store, names: set[str]) -> list[Revision]:
    found = []
    for day in store.day_folders(SETTLEMENT):
        numbers = sorted(
            int(name) for name in names_in(store.day_folder(day, SETTLEMENT)) if name.isdecimal()
        )
        found += [store.revision(day, SETTLEMENT, n) for n in numbers if _name(day, n) not in names]
    return found


def _before(store: Store) -> Path:
    return store.root / "deliveries" / "before.json"


def _record(revision: Revision) -> Path:
    return revision.store.root / "deliveries" / _name(revision.day, revision.number)


def _name(day: date, number: int) -> str:
    return f"{day}.{number}"
