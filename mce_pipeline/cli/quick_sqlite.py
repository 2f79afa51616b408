"""Makes Dagster's SQLite history quick to write to.

Dagster opens a connection for each event. SQLite then syncs the disk as it commits, and again as the last
connection closes and folds the write-ahead log into the database. Over a day's events that is seconds.
"""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from sqlalchemy import Engine, event


@contextmanager
def quick_sqlite(home: Path) -> Iterator[None]:
    """A power cut may now lose the last few events, but cannot damage a database or touch a revision."""
    held_open: dict[str, sqlite3.Connection] = {}

    def on_connect(connection: object, record: object) -> None:
        if not isinstance(connection, sqlite3.Connection):
            return
        file = connection.execute("PRAGMA database_list").fetchone()[2]
        if not Path(file).is_relative_to(home):
            return
        if file not in held_open and connection.execute("PRAGMA journal_mode=WAL").fetchone() == ("wal",):
            held_open[file] = sqlite3.connect(file, check_same_thread=False)
            held_open[file].execute("PRAGMA schema_version").fetchall()
        if file in held_open:
            connection.execute("PRAGMA synchronous=NORMAL")

    event.listen(Engine, "connect", on_connect)
    try:
        yield
    finally:
        event.remove(Engine, "connect", on_connect)
        for connection in held_open.values():
            connection.close()
