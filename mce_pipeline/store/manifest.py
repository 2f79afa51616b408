"""What a revision says of itself, and the version of the store's format."""

import json
from datetime import date, datetime
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from mce_pipeline.errors import MceError
from mce_pipeline.market.options import RunOptions

FORMAT_VERSION = 3
MANIFEST = "manifest.json"
# repriced: only the price cap's earlier days had changed. revised: a person stated a reason.
Reason = Literal["cleared", "repriced", "revised"]


class StoredRecord(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_inf_nan="strings", defer_build=True)

    def to_bytes(self) -> bytes:
        return self.model_dump_json(indent=1).encode()


class StageRecord(StoredRecord):
    """One stage of a day's work: where its tables are, and what they were worked out from."""

    code: str
    lineage: dict[str, str]  # the version of this stage and of every stage behind it
    folder: str
    tables: list[str]
    facts: dict[str, Any]


class SolverUse(StoredRecord):
    solver: str
    reason: str | None


class Hold(StoredRecord):
    """Results that wait for a person."""

    candidate: int  # their revision under the label for held results
    reason: str


class Manifest(StoredRecord):
    format_version: int = FORMAT_VERSION
    trading_date: date
    label: str
    revision: int
    published_at: datetime
    run_id: str
    reason: Reason
    published_by: str | None = None
    stated_reason: str | None = None  # a person's, for `mce revise`; or why a candidate was held
    released: Hold | None = None  # the hold that this revision ended
    read_at: datetime | None = None  # when the market's files were read
    options: RunOptions
    parameters: dict[str, Any]
    versions: dict[str, str]
    solvers: list[SolverUse]
    raw_files: dict[str, str]  # SHA-256 by the file's name in the market folder
    checksums: dict[str, str]  # SHA-256 of every other file of the revision


def read_versioned(path: Path) -> dict[str, Any]:
    """Reads a JSON file of the store. Refuses one that a later release wrote."""
    try:
        content: dict[str, Any] = json.loads(path.read_bytes())
        newer = content["format_version"] > FORMAT_VERSION
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise MceError(f"The store's file {path} is missing or damaged: {error!r}") from error
    if newer:
        raise MceError(
            f"{path.parent} is in store format {content['format_version']}, and this release of mce reads "
            f"formats up to {FORMAT_VERSION}. Upgrade mce to use it; nothing was changed."
        )
    return content
