"""Where the store's market folder is, so that a command given only the store can look at its files."""

import json
from pathlib import Path

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file

_RECORD = "market.json"


def remember_market(store: Store, market: Path) -> None:
    folder = market.resolve()
    if remembered_market(store) != folder:
        replace_file(store.root / _RECORD, json.dumps({"folder": str(folder)}).encode())


def remembered_market(store: Store) -> Path | None:
    """Returns the folder that settlement was last cleared from. It may have gone since."""
    try:
        return Path(json.loads((store.root / _RECORD).read_bytes())["folder"])
    except (OSError, ValueError, KeyError, TypeError):
        return None
