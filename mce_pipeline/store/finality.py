"""The record that makes a day final. It lies beside the day's revisions, and is written once."""

from datetime import datetime
from pathlib import Path

from pydantic import ValidationError

from mce_pipeline.errors import MceError
from mce_pipeline.store.manifest import StoredRecord

FINAL = "final.json"


class Finality(StoredRecord):
    revision: int  # the one that was finalised; any later one is a person's, with a stated reason
    finalised_at: datetime
    finalised_by: str
    reason: str | None = None
    files_seen: bool = False  # whether the market's files could be looked at


def read_finality(day_folder: Path) -> Finality | None:
    try:
        return Finality.model_validate_json((day_folder / FINAL).read_bytes())
    except FileNotFoundError:
        return None
    except ValidationError as error:
        raise MceError(f"The store's file {day_folder / FINAL} is damaged.") from error
