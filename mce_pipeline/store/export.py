"""Copies of published results for other tools, with a manifest of checksums."""

import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import polars as pl

from mce_pipeline.errors import MceError
from mce_pipeline.market.results import RESULTS
from mce_pipeline.store.files import parquet_bytes, replace_file, sha256_of
from mce_pipeline.store.manifest import MANIFEST
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.spreadsheets import csv_bytes, xlsx_bytes

# Each file's name, and its content in pieces.
Layout = Callable[[Sequence[Revision]], Iterable[tuple[str, Iterable[bytes]]]]
FORMAT_VERSION = 1  # of an export's manifest, which is not that of the store
_PROVENANCE = {"trading_date", "label", "revision", "published_at", "run_id", "options", "versions"}


def joined(revisions: Sequence[Revision], table: str) -> pl.DataFrame:
    return pl.concat([revision.result(table) for revision in revisions], how="diagonal_relaxed")


def as_csv(revisions: Sequence[Revision]) -> Iterator[tuple[str, Iterable[bytes]]]:
    for table in RESULTS:
        yield f"{table}.csv", _csv_by_day(revisions, table)


def as_parquet(revisions: Sequence[Revision]) -> Iterator[tuple[str, Iterable[bytes]]]:
    for table in RESULTS:
        yield f"{table}.parquet", [parquet_bytes(joined(revisions, table))]


def as_xlsx(revisions: Sequence[Revision]) -> Iterator[tuple[str, Iterable[bytes]]]:
    yield "results.xlsx", [xlsx_bytes({table: joined(revisions, table) for table in RESULTS})]


def export(revisions: Sequence[Revision], out: Path, layout: Layout = as_csv) -> list[Path]:
    """The manifest is removed first and written last, so an export that has one is whole."""
    refuse_among_revisions(out)
    for revision in revisions:
        revision.require_intact()
    out.mkdir(parents=True, exist_ok=True)
    (out / MANIFEST).unlink(missing_ok=True)
    written = []
    for name, pieces in layout(revisions):
        replace_file(out / name, pieces)
        written.append(out / name)
    manifest = {
        "format_version": FORMAT_VERSION,
        "revisions": [r.manifest.model_dump(mode="json", include=_PROVENANCE) for r in revisions],
        "files": {path.name: {"sha256": sha256_of(path), "bytes": path.stat().st_size} for path in written},
    }
    replace_file(out / MANIFEST, json.dumps(manifest, indent=1).encode())
    return written


def refuse_among_revisions(out: Path) -> None:
    if any((folder / "store.json").exists() for folder in _store_roots_around(out.resolve())):
        raise MceError(f"{out} is among a store's revisions, which are never changed. Choose another folder.")


def _store_roots_around(out: Path) -> list[Path]:
    return [folder.parent for folder in (out, *out.parents) if folder.name == "revisions"]


def _csv_by_day(revisions: Sequence[Revision], table: str) -> Iterator[bytes]:
    """A day at a time, so that years of nodal prices need not fit in memory."""
    for place, revision in enumerate(revisions):
        yield csv_bytes(revision.result(table).select(RESULTS[table].schema.names()), header=place == 0)
