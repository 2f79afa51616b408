"""Which settlement revisions have been delivered, and so which are owed.

A revision is owed if it was published after delivery began and has no receipt. So nothing is lost to a crash,
whoever published it, and a receiver may take files away.
"""

import json
import os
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


def write_receipt(revision: Revision, place: Path) -> None:
    replace_file(_receipt(revision), os.fsencode(place))


def place_on_receipt(revision: Revision) -> Path | None:
    receipt = _receipt(revision)
    return Path(os.fsdecode(receipt.read_bytes())) if receipt.exists() else None


def owed_revisions(store: Store) -> list[Revision]:
    before = _before(store)
    try:
        settled = {*json.loads(before.read_bytes()), *names_in(before.parent)}
    except FileNotFoundError:
        return []
    except (ValueError, TypeError) as error:
        raise MceError(f"The store's file {before} is damaged. Delete it to deliver from now on.") from error
    return _published_except(store, settled)


def owed_deliveries(store: Store) -> dict[date, tuple[int, ...]]:
    """Returns the numbers of each day's owed revisions, but for those that a live run is about to deliver."""
    owed: dict[date, tuple[int, ...]] = {}
    for revision in owed_revisions(store):
        if not _run_is_alive(revision):
            owed[revision.day] = (*owed.get(revision.day, ()), revision.number)
    return owed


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


def _receipt(revision: Revision) -> Path:
    return revision.store.root / "deliveries" / _name(revision.day, revision.number)


def _name(day: date, number: int) -> str:
    return f"{day}.{number}"
