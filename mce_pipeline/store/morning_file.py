"""One revision's settlement inputs as a folder for other systems, which appears whole or not at all."""

import hashlib
import json
import re
import shutil
from contextlib import suppress
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from mce_pipeline.errors import MceError
from mce_pipeline.store.export import (
    FORMAT_VERSION,
    Layout,
    States,
    provenance,
    refuse_among_revisions,
    write_files,
)
from mce_pipeline.store.files import replace_file, sync
from mce_pipeline.store.manifest import MANIFEST
from mce_pipeline.store.own_rows import Readers, market_prices, own_tables, participants_of, totals_of
from mce_pipeline.store.revision import Revision

_PLAIN_NAME = re.compile(r"[A-Za-z0-9]([A-Za-z0-9 _-]{0,62}[A-Za-z0-9])?")
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.IGNORECASE)
_WORKINGS_OF_THE_CAP = ("moving_average_price", "price_cap_threshold", "price_cap_active")


def folder_name(participant: str) -> str:
    """Returns a name for the participant's folder that is safe on any system, and the same every day.

    No plain name has a `~`, so no two participants get the same folder.
    """
    if _PLAIN_NAME.fullmatch(participant) and not _WINDOWS_DEVICE.fullmatch(participant):
        return participant
    letters = "_".join(re.findall("[A-Za-z0-9]+", participant))[:40] or "participant"
    return f"{letters}~{hashlib.sha256(participant.encode()).hexdigest()[:12]}"


def place_of(revision: Revision, folder: Path) -> Path:
    return folder / str(revision.day) / f"revision-{revision.number:04}"


def write_morning_file(
    revision: Revision, folder: Path, layout: Layout, scratch: str, states: States
) -> None:
    """Writes the revision's morning file under `folder`, unless it is there already.

    `scratch` is a name in `folder` that only the caller uses.
    """
    target = place_of(revision, folder)
    draft = folder / scratch
    refuse_among_revisions(folder)
    shutil.rmtree(draft, ignore_errors=True)
    if target.exists():
        _require_same(revision, target)
        return
    revision.require_intact()
    folder.mkdir(exist_ok=True)  # not its parents, which may be a share that is not mounted
    try:
        draft.mkdir()
        _write(revision, draft, layout, states)
        for path in (*draft.rglob("*"), draft):
            sync(path)
        target.parent.mkdir(exist_ok=True)
        draft.rename(target)
    finally:
        shutil.rmtree(draft, ignore_errors=True)
    sync(target.parent)
    sync(folder)


def write_notice(folder: Path, day: date, state: dict[str, Any]) -> None:
    """Writes the day's state beside its revisions, whose own manifests are never written again."""
    as_of = datetime.now(UTC).isoformat(timespec="seconds")
    notice = {"format_version": FORMAT_VERSION, "trading_date": str(day), **state, "as_of": as_of}
    (folder / str(day)).mkdir(exist_ok=True)  # not its parents, which may be a share that is not mounted
    replace_file(folder / str(day) / "state.json", json.dumps(notice, indent=1).encode())


def settles_alike(old: Revision, new: Revision) -> bool:
    """Whether two revisions would deliver the same prices, quantities and amounts."""
    for read in _whole_market().values():
        then = read(old).drop(_WORKINGS_OF_THE_CAP, strict=False)
        now = read(new).drop(_WORKINGS_OF_THE_CAP, strict=False)
        if not then.equals(now):
            return False
    return True


def _whole_market() -> Readers:
    return {
        **market_prices(),
        "settlement_inputs": lambda revision: revision.result("settlement_inputs"),
        "balanced_totals": totals_of,
    }


def _write(revision: Revision, draft: Path, layout: Layout, states: States) -> None:
    whole = _whole_market()
    facts = {"delivered_at": datetime.now(UTC).isoformat(timespec="seconds")}
    folders = {name: f"participants/{folder_name(name)}" for name in participants_of(revision)}
    for name, inside in folders.items():
        (draft / inside).mkdir(parents=True)
        own = {table: read for table, read in own_tables(name).items() if table in whole}
        write_files(
            [revision], draft / inside, layout([revision], own), states, facts | {"participant": name}
        )
    write_files([revision], draft, layout([revision], whole), states, {**facts, "participants": folders})


def _require_same(revision: Revision, target: Path) -> None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        there = json.loads((target / MANIFEST).read_bytes())["revisions"][0]
        here = provenance(revision)
        if all(there[fact] == here[fact] for fact in ("run_id", "published_at")):
            return
    raise MceError(f"{target} is there already, and is not this store's {revision}. Move it away.")
