"""Where the store's market folder is, so that a command given only the store can look at its files."""

import json
import os
from contextlib import suppress
from pathlib import Path

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file

_RECORD = "market.json"


def remember_market(store: Store, market: Path) -> None:
    record = {"folder": str(market.resolve()), "store": str(store.root)}
    if _read(store) != record:
        replace_file(store.root / _RECORD, json.dumps(record).encode())


def remembered_market(store: Store) -> Path | None:
    """Returns the folder that settlement was last cleared from. It may have gone since.

    A market that was moved or copied together with its store is found in the same place beside it.
    """
    record = _read(store)
    if record is None:
        return None
    market = Path(record["folder"])
    if record["store"] == str(store.root):
        return market
    with suppress(OSError, ValueError):  # Windows has no path from one drive to another
        beside = (store.root / os.path.relpath(market, record["store"])).resolve()
        if (beside / "standing").is_dir() or (beside / "days").is_dir():
            return beside
    return market


def _read(store: Store) -> dict[str, str] | None:
    try:
        record = json.loads((store.root / _RECORD).read_bytes())
        return {name: str(record[name]) for name in ("folder", "store")}
    except (OSError, ValueError, KeyError, TypeError):
        return None
