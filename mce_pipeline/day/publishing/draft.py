"""A revision in the making. A stage that has not been worked out afresh comes from the revision before."""

import hashlib
import json
import shutil
import time
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import polars as pl

from mce_pipeline.day.stages import CAP, RAW, Stage, compute_stage
from mce_pipeline.errors import MceError
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.files import parquet_bytes
from mce_pipeline.store.manifest import StageRecord
from mce_pipeline.store.revision import Revision, StageFolder

_FOLDERS = {"outputs": "results", "settlement": "results"}


class StaleStageError(MceError):
    """Stages that were worked out from different inputs may not be put together."""


class Located(NamedTuple):
    folder: StageFolder  # the draft's own, or the revision before
    record: StageRecord


class Draft:
    def __init__(self, path: Path, base: Revision | None) -> None:
        self.folder = StageFolder(path)
        self.base = base
        self._tables: dict[str, Tables] = {}

    def start_afresh(self) -> None:
        self.discard()
        self.folder.path.mkdir(parents=True)

    def discard(self) -> None:
        """Deletes the draft. The records go first, so that a crash leaves none whose tables have gone."""
        self._tables.clear()
        for folder in (self.folder.record_path("raw").parent, self.folder.path):
            if folder.exists():
                shutil.rmtree(folder)

    def locate(self, stage: str) -> Located:
        for folder in (self.folder, self.base):
            if folder is not None and (record := folder.record(stage)):
                return Located(folder, record)
        raise StaleStageError(f"The day has no '{stage}' stage yet. Materialise the assets upstream first.")

    def record(self, stage: str) -> StageRecord:
        return self.locate(stage).record

    def raw_folder(self) -> Path:
        return self.locate(RAW.name).folder.raw

    def version(self, stage: str) -> str:
        return self.record(stage).lineage[stage]

    def __getitem__(self, stage: str) -> Tables:
        if stage not in self._tables:
            self._tables[stage] = self.locate(stage).folder.stage(stage)
        return self._tables[stage]

    def inputs(self) -> DayInputs:
        return DayInputs.from_tables(self["inputs"])

    def options(self) -> RunOptions:
        """Returns the options that the schedule was solved with."""
        return RunOptions(**self.record("corrected").facts["options"])

    def read_at(self) -> datetime:
        """When the market's files were read. Format 1 did not record it."""
        if stated := self.record("raw").facts.get("read_at"):
            return datetime.fromisoformat(stated)
        return self.base.read_at if self.base else datetime.now(UTC)

    def results(self) -> Tables:
        return self["outputs"] | self["settlement"]

    def lineage(self, stages: Iterable[str]) -> dict[str, str]:
        """The versions behind these stages, which must agree."""
        versions: dict[str, str] = {}
        first_seen_in: dict[str, str] = {}
        for stage in stages:
            for source, version in self.record(stage).lineage.items():
                first = first_seen_in.setdefault(source, stage)
                if versions.setdefault(source, version) != version:
                    raise StaleStageError(
                        f"The stages '{first}' and '{stage}' come from different versions of '{source}'. "
                        "Materialise everything downstream of it, or run the whole day."
                    )
        return versions

    def add(self, stage: Stage, earlier: pl.DataFrame | None = None) -> None:
        """Computes a stage that follows the solve, and saves it."""
        self.lineage(stage.needs)
        started = time.perf_counter()
        tables = compute_stage(stage, self.__getitem__, self.options(), earlier)
        given = None
        if stage is CAP:  # earlier days have no version here, so the cap's own outcome stands for them
            given = tables["periods"].rows() + tables["findings"].rows()
        self.put(stage, tables, given=given, facts={"seconds": round(time.perf_counter() - started, 3)})

    def put(
        self, stage: Stage, tables: Tables, *, given: object = None, facts: Mapping[str, Any] | None = None
    ) -> None:
        """Saves a stage. Its version follows from its code, its lineage and whatever else it was `given`."""
        lineage = self.lineage(stage.needs)
        governing = json.dumps([stage.name, stage.code, lineage, given], sort_keys=True, default=str)
        record = StageRecord(
            code=stage.code,
            lineage={**lineage, stage.name: hashlib.sha256(governing.encode()).hexdigest()[:16]},
            folder=_FOLDERS.get(stage.name, stage.name),
            tables=list(tables),
            facts=dict(facts or {}),
        )
        self.folder.record_path(stage.name).unlink(missing_ok=True)
        for name, frame in tables.items():
            self._prepared(record.folder, f"{name}.parquet").write_bytes(parquet_bytes(frame))
        self._seal(stage.name, record)
        self._tables[stage.name] = tables

    def adopt(self, stage: str) -> None:
        """Copies a stage from the revision before, unless the draft has its own."""
        source, record = self.locate(stage)
        if source is self.folder:
            return
        if stage == "raw":
            shutil.rmtree(self.folder.raw, ignore_errors=True)
            shutil.copytree(source.raw, self.folder.raw)
        for name in (f"{table}.parquet" for table in record.tables):
            shutil.copyfile(source.path / record.folder / name, self._prepared(record.folder, name))
        self._seal(stage, record)

    def _prepared(self, folder: str, name: str) -> Path:
        (self.folder.path / folder).mkdir(parents=True, exist_ok=True)
        return self.folder.path / folder / name

    def _seal(self, stage: str, record: StageRecord) -> None:
        """Writes a stage's record. A stage exists once its record does."""
        partial = self._prepared("lineage", "partial")
        partial.write_bytes(record.to_bytes())
        partial.replace(self.folder.record_path(stage))
