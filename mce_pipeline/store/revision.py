"""One published revision of a day: an immutable folder that holds all there is to know about it."""

from dataclasses import dataclass
from datetime import date, datetime
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl
from pydantic import ValidationError

from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import day_end
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.options import RunOptions
from mce_pipeline.market.results import RESULTS
from mce_pipeline.store.files import files_under, names_in, read_parquet, sha256_of
from mce_pipeline.store.finality import Finality, read_finality
from mce_pipeline.store.manifest import MANIFEST, Manifest, StageRecord, read_versioned
from mce_pipeline.store.schemas import RESULTS_FOLDER, shapes_in, tables_of

if TYPE_CHECKING:
    from mce_pipeline.store.catalog import Store


@dataclass(frozen=True)
class StageFolder:
    """The layout that a revision shares with the draft that it was made from."""

    path: Path

    @property
    def raw(self) -> Path:
        """The files as they were submitted. This is itself a market folder for the day."""
        return self.path / "raw"

    def record_path(self, stage: str) -> Path:
        return self.path / "lineage" / f"{stage}.json"

    def record(self, stage: str) -> StageRecord | None:
        try:
            return StageRecord.model_validate_json(self.record_path(stage).read_bytes())
        except FileNotFoundError:
            return None
        except ValidationError as error:
            raise MceError(f"The store's file {self.record_path(stage)} is damaged.") from error

    def _required(self, stage: str) -> StageRecord:
        record = self.record(stage)
        if record is None:
            raise MceError(f"{self.path} has no stage named {stage}.")
        return record

    def version(self, stage: str) -> str:
        return self._required(stage).lineage[stage]

    def stage(self, name: str) -> Tables:
        """The tables of initial, corrected, counterfactual, reference, cusep, cap, clamped or audit."""
        record = self._required(name)
        tables = dict.fromkeys([*record.tables, *tables_of(name)])
        return {table: self.table(record.folder, table) for table in tables}

    def table(self, folder: str, name: str) -> pl.DataFrame:
        """Reads a table in today's shape.

        It is empty if its release had no such table, and null in a column that its release lacked.
        """
        shape = shapes_in(folder).get(name)
        if shape is None:
            return read_parquet(self.path / folder / f"{name}.parquet")
        stored = self.as_stored(folder, name)
        return shape.empty() if stored is None else shape.conformed(stored)

    def as_stored(self, folder: str, name: str) -> pl.DataFrame | None:
        """Reads a table as it was written, or returns None if it never was. A lost one is an error."""
        path = self.path / folder / f"{name}.parquet"
        if not path.exists() and self._never_wrote(folder, name):
            return None
        return read_parquet(path)

    def _never_wrote(self, folder: str, name: str) -> bool:
        written: list[str] = []
        for file in names_in(self.path / "lineage"):
            record = self.record(file.removesuffix(".json"))
            if record is not None and record.folder == folder:
                written += record.tables
        return bool(written) and name not in written

    def inputs(self) -> DayInputs:
        return DayInputs.from_tables(self.stage("inputs"))

    def result(self, name: str) -> pl.DataFrame:
        return self.table(RESULTS_FOLDER, name)

    def results(self) -> Tables:
        return {name: self.result(name) for name in RESULTS}

    def published_results(self) -> Tables:
        """Reads the results with only the tables and columns that their release wrote."""
        stored = {name: self.as_stored(RESULTS_FOLDER, name) for name in RESULTS}
        return {name: frame for name, frame in stored.items() if frame is not None}


@dataclass(frozen=True)
class Revision(StageFolder):
    store: "Store"
    day: date
    label: str
    number: int

    def __str__(self) -> str:
        return f"{self.day} {self.label} revision {self.number}"

    @cached_property
    def manifest(self) -> Manifest:
        try:
            return Manifest.model_validate(read_versioned(self.path / MANIFEST))
        except ValidationError as error:
            raise MceError(f"The store's file {self.path / MANIFEST} is damaged.") from error

    @property
    def options(self) -> RunOptions:
        return self.manifest.options

    @property
    def finality(self) -> Finality | None:
        """Who made the day final, and when. None if it is provisional, or was so while this was current."""
        record = read_finality(self.path.parent)
        if record is None or self.number < record.revision:
            return None
        return record

    @property
    def is_final(self) -> bool:
        return self.finality is not None

    @property
    def read_at(self) -> datetime:
        """When its files were read. Format 1 says only when they were published."""
        return self.manifest.read_at or self.manifest.published_at

    @property
    def unfinished(self) -> bool:
        """Whether its files were read before the day had ended."""
        return self.read_at < day_end(self.day)

    def _never_wrote(self, folder: str, name: str) -> bool:
        return f"{folder}/{name}.parquet" not in self.manifest.checksums

    def damaged(self) -> list[str]:
        """Lists the files that have been altered, removed or added since publication."""
        found = {name: sha256_of(path) for name, path in files_under(self.path).items() if name != MANIFEST}
        listed = self.manifest.checksums
        return sorted(name for name in found | listed if found.get(name) != listed.get(name))

    def require_intact(self) -> None:
        if damaged := self.damaged():
            raise MceError(f"{self} does not match its checksums: {', '.join(damaged)} in {self.path}.")
