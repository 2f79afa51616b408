"""Makes a backup, or brings one up to date."""

import filecmp
import shutil
import stat
from dataclasses import dataclass
from datetime import UTC, date, datetime
from pathlib import Path

from pydantic import ValidationError

from mce_pipeline.errors import MceError
from mce_pipeline.store.backup.contents import NOTE, Contents, list_contents, list_history
from mce_pipeline.store.backup.staging import Staging, journals_of
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import files_under, names_in, replace_file, sync
from mce_pipeline.store.finality import FINAL
from mce_pipeline.store.locks import is_free, lock_on, take
from mce_pipeline.store.manifest import MANIFEST, StoredRecord
from mce_pipeline.store.views import refresh_views

_MARKER = "store.json"


class _Note(StoredRecord):
    taken_at: datetime | None = None  # None until a first backup has ended
    folders: tuple[str, ...] = ()  # those that came from the store; a file in any other is never removed


@dataclass(frozen=True)
class Backup:
    """What one backup did."""

    store: Store  # the copy
    taken_at: datetime
    revisions: int  # in the copy
    new_revisions: int
    other_files: int  # that were new or had changed
    copied_bytes: int
    damage: list[str]  # a sentence for each new revision that does not match its checksums


def back_up(store: Store, out: Path) -> Backup:
    """Makes `out` a copy of the store as it was at one instant. Only what `out` lacks is copied."""
    out = out.resolve()
    _claim(store, out)
    only_backup = lock_on(out / "locks" / "backup.lock")
    if not take(only_backup):
        raise MceError(f"Another backup is being made to {out}.")
    staging = Staging(store, out, out / "work" / "backup.staging")
    try:
        shutil.rmtree(staging.folder, ignore_errors=True)
        return _update(staging)
    finally:
        shutil.rmtree(staging.folder, ignore_errors=True)
        only_backup.release()


def _update(staging: Staging) -> Backup:
    out = staging.backup
    kept = list_contents(out)
    _require_nothing_lost(staging, kept)
    history = staging.stage_history()  # first, so that the UI shows nothing that the copy lacks
    contents = staging.stage_records()
    taken_at = datetime.now(UTC)
    revisions = sorted(contents.revisions - kept.revisions)
    damage = []
    for name in revisions:
        staging.stage_revision(name)
        damage += _damage_in(staging.folder, name)

    present = {*contents.records, *history}
    files = [name for name in present if (staging.folder / name).exists()]
    copied_bytes = sum(path.stat().st_size for path in files_under(staging.folder).values())
    _install(staging, [*revisions, *files])
    folders = {*_read_note(out).folders, *(name.split("/")[0] for name in present if "/" in name)}
    for name in {*kept.records, *list_history(out)} - present:
        if name.split("/")[0] in folders:
            (out / name).unlink()

    copy = Store.open(out)
    refresh_views(copy)
    replace_file(out / NOTE, _Note(taken_at=taken_at, folders=tuple(sorted(folders))).to_bytes())
    return Backup(copy, taken_at, len(contents.revisions), len(revisions), len(files), copied_bytes, damage)


def _claim(store: Store, out: Path) -> None:
    """Marks an empty folder as a backup. Refuses any folder in which a backup could do harm."""
    if out.is_relative_to(store.root) or store.root.is_relative_to(out):
        raise MceError(f"The backup {out} and the store {store.root} must lie apart, neither in the other.")
    if (out / NOTE).exists():
        if not is_free(out / "locks" / "ui.lock"):
            raise MceError(f"`mce ui` is running on {out}, so it cannot be written over.")
        if (out / _MARKER).exists():
            Store.open(out)  # a later release may have written it
        return
    others = [name for name in names_in(out) if name != "lost+found" and not name.endswith(".partial")]
    if others:
        raise MceError(f"{out} holds {others[0]}, and is not a backup. Choose a new or empty folder.")
    # The copy has every offer in it, so it is no more open to others than the store is.
    mode = stat.S_IMODE(store.root.stat().st_mode) | stat.S_IRWXU
    try:
        out.mkdir(mode, exist_ok=True)
    except FileNotFoundError:
        raise MceError(f"There is no folder {out.parent}. Make it, or mount it, first.") from None
    replace_file(out / NOTE, _Note().to_bytes())


def _read_note(out: Path) -> _Note:
    try:
        return _Note.model_validate_json((out / NOTE).read_bytes())
    except ValidationError:
        return _Note()


def _require_nothing_lost(staging: Staging, kept: Contents) -> None:
    """Refuses if the backup has a revision or a final day that the store lacks, or has otherwise."""
    lasting = [f"{name}/{MANIFEST}" for name in kept.revisions]
    lasting += [name for name in kept.records if name.endswith(f"/{FINAL}")]
    for name in sorted(lasting):
        ours = staging.store.root / name
        theirs = staging.backup / name
        if not (ours.exists() and theirs.exists() and filecmp.cmp(ours, theirs)):
            raise MceError(
                f"{name} is not the same in the backup {staging.backup} as in the store "
                f"{staging.store.root}. Either it is another store's backup, or it has been run into, or one "
                "of the two is damaged. Nothing was changed; choose a new folder."
            )


def _damage_in(root: Path, name: str) -> list[str]:
    """Says what is wrong with a staged revision, if anything. It is kept anyway, as there is no better."""
    _, label, day, number = name.split("/")
    try:
        revision = Store(root).revision(date.fromisoformat(day), label, int(number))
        damaged = revision.damaged()
    except (MceError, ValueError):
        damaged = [MANIFEST]
    return [f"{name} does not match its checksums: {', '.join(damaged)}."] if damaged else []


def _install(staging: Staging, names: list[str]) -> None:
    """Renames what was staged into place, in an order that leaves a sound store if it is cut short."""
    out = staging.backup
    is_first = not (out / _MARKER).exists()

    def order(name: str) -> tuple[int, str]:
        if name == _MARKER:
            # Half a first backup must not open. Later, the format must be raised before anything needs it.
            return (4 if is_first else 0), name
        if name.startswith(("errands/", "alerts/outbox/")):
            return 1, name  # what is owed comes before the records that would call it done
        if name.startswith("revisions/"):
            return 2, name
        return 3, name

    changed: set[Path] = set()
    for name in sorted(names, key=order):
        target = out / name
        target.parent.mkdir(parents=True, exist_ok=True)
        if target.suffix == ".db":
            for journal in journals_of(target):  # or SQLite would lay an old one over the new database
                journal.unlink(missing_ok=True)
        (staging.folder / name).replace(target)
        changed.update(Path(name).parents)
    for folder in changed:
        sync(out / folder)
