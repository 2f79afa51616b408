"""Tells whether a store has been moved since its views were made, without importing DuckDB."""

import glob
from pathlib import Path

SCRIPT = "results.sql"


def folder_in_sql(folder: Path) -> str:
    """Returns the folder as the views name it: an SQL string, in which nothing is a wildcard."""
    pattern = glob.escape(str(folder))
    return "'" + pattern.replace("'", "''") + "'"


def has_moved(root: Path) -> bool:
    try:
        script = (root / SCRIPT).read_bytes().decode(errors="replace")
    except OSError:
        return False
    return folder_in_sql(root.resolve()) not in script
