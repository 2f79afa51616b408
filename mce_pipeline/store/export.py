"""Copies of published results for other tools, with a manifest of checksums."""

import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from datetime import date
from functools import partial
from pathlib import Path
from typing import Any

import polars as pl

from mce_pipeline.errors import MceError
from mce_pipeline.market.results import RESULTS
from mce_pipeline.store.files import names_in, parquet_bytes, replace_file, sha256_of
from mce_pipeline.store.manifest import MANIFEST
from mce_pipeline.store.own_rows import Readers, own_tables, registered_name
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.spreadsheets import csv_bytes, xlsx_bytes
from mce_pipeline.store.state import DayState

# Each file's name, and its content in pieces.
Files = Iterable[tuple[str, Iterable[bytes]]]
Layout = Callable[[Sequence[Revision], Readers], Files]
States = Mapping[date, DayState]  # of the days that have one, which are settlement's
FORMAT_VERSION = 1  # of an export's manifest, which is not that of the store
_PROVENANCE = {"trading_date", "label", "revision", "published_at", "run_id", "options", "versions"}


def joined(revisions: Sequence[Revision], table: str) -> pl.DataFrame:
    return _joined(revisions, partial(_whole, table))


def as_csv(revisions: Sequence[Revision], tables: Readers) -> Files:
    for name, read in tables.items():
        yield f"{name}.csv", _csv_by_day(revisions, read)


def as_parquet(revisions: Sequence[Revision], tables: Readers) -> Files:
    for name, read in tables.items():
        yield f"{name}.parquet", [parquet_bytes(_joined(revisions, read))]


def as_xlsx(revisions: Sequence[Revision], tables: Readers) -> Files:
    sheets = {name: _joined(revisions, read) for name, read in tables.items()}
    yield "results.xlsx", [xlsx_bytes(sheets)]


def export(
    revisions: Sequence[Revision],
    out: Path,
    layout: Layout = as_csv,
    participant: str | None = None,
    states: Mapping[date, DayState] = {},
) -> list[Path]:
    refuse_among_revisions(out)
    for revision in revisions:
        revision.require_intact()
    if participant is None:
        tables: Readers = {name: partial(_whole, name) for name in RESULTS}
        return write_files(revisions, out, layout(revisions, tables), states)
    participant = registered_name(revisions, participant)
    _refuse_among_others_files(out, participant)
    files = layout(revisions, own_tables(participant))
    return write_files(revisions, out, files, states, {"participant": participant})


def write_files(
    revisions: Sequence[Revision], out: Path, files: Files, states: States, facts: Mapping[str, Any] = {}
) -> list[Path]:
    """Writes the files and their manifest. That goes first and comes last, so an export with one is whole."""
    out.mkdir(parents=True, exist_ok=True)
    (out / MANIFEST).unlink(missing_ok=True)
    written = []
    for name, pieces in files:
        replace_file(out / name, pieces)
        written.append(out / name)
    manifest = {
        "format_version": FORMAT_VERSION,
        **facts,
        "revisions": [provenance(revision) | _state_of(revision, states) for revision in revisions],
        "files": {path.name: {"sha256": sha256_of(path), "bytes": path.stat().st_size} for path in written},
    }
    replace_file(out / MANIFEST, json.dumps(manifest, indent=1).encode())
    return written


def provenance(revision: Revision) -> dict[str, Any]:
    return revision.manifest.model_dump(mode="json", include=_PROVENANCE) | {"final": revision.is_final}


def _state_of(revision: Revision, states: States) -> dict[str, Any]:
    return states[revision.day].for_outsiders() if revision.day in states else {}


def refuse_among_revisions(out: Path) -> None:
    if any((folder / "store.json").exists() for folder in _store_roots_around(out.resolve())):
        raise MceError(f"{out} is among a store's revisions, which are never changed. Choose another folder.")


def _refuse_among_others_files(out: Path, participant: str) -> None:
    """Refuses a folder that holds other files, since it is likely to be sent on as it stands."""
    if _exported_for(out) == participant:
        return
    names = [name for name in names_in(out) if not name.startswith(".")]
    if names:
        raise MceError(
            f"{out} already holds {names[0]}, which may not be for {participant!r} to see. "
            "Choose an empty folder."
        )


def _exported_for(out: Path) -> str | None:
    """Returns the participant whose export is in the folder, if it holds one."""
    try:
        participant: str = json.loads((out / MANIFEST).read_bytes())["participant"]
    except (OSError, ValueError, KeyError, TypeError):
        return None
    return participant


def _store_roots_around(out: Path) -> list[Path]:
    return [folder.parent for folder in (out, *out.parents) if folder.name == "revisions"]


def _whole(table: str, revision: Revision) -> pl.DataFrame:
    return revision.result(table).select(RESULTS[table].schema.names())


def _joined(revisions: Sequence[Revision], read: Callable[[Revision], pl.DataFrame]) -> pl.DataFrame:
    return pl.concat(map(read, revisions), how="diagonal_relaxed")


def _csv_by_day(revisions: Sequence[Revision], read: Callable[[Revision], pl.DataFrame]) -> Iterator[bytes]:
    """Yields the CSV a day at a time, so that years of nodal prices need not fit in memory."""
    for place, revision in enumerate(revisions):
        yield csv_bytes(read(revision), header=place == 0)
