"""What one machine sees, for `mce cluster check` to set beside what its own sees.

This runs in a worker's parent process, which forks. So it must not import Polars, which starts threads.
"""

import hashlib
import os
import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path

import sqlalchemy as sa
from filelock import FileLock, Timeout
from pydantic import BaseModel

from mce_pipeline.assets.cluster.servers import DATABASE_VARIABLE
from mce_pipeline.day.versions import code_version, running_versions, solver_versions
from mce_pipeline.errors import MceError

_CONNECT_S = 3
_SETTINGS_OF_RUNS = ("MCE_ALERT_", "MCE_DELIVERY_", "MCE_SOLVER", "MCE_TIME_LIMIT", "MCE_CHAIN")


class View(BaseModel):
    versions: dict[str, str]
    store: str
    market: str
    market_digest: str  # of the names of its days and of its standing folders
    settings: dict[str, str]  # a digest of each value, since some are secret
    clock_s: float


class Answer(BaseModel):
    """A worker's reply."""

    view: View
    processes: int
    faults: list[str]


@cache
def versions() -> dict[str, str]:
    """Returns the versions as they were at the first call, which a worker makes as it starts."""
    service = {name: metadata.version(name) for name in ("celery", "dagster-celery", "dagster-postgres")}
    code = {"code of runs": code_version("day", "store", "audit", "alerts", "assets")}
    return running_versions() | solver_versions() | service | code


def view_from_here(environment: Mapping[str, str], token: int) -> View:
    market = Path(environment["MCE_MARKET"]).resolve()
    folders = sorted(str(path) for kind in ("days", "standing") for path in market.glob(f"{kind}/*"))
    return View(
        versions=versions(),
        store=str(Path(environment["MCE_STORE"]).resolve()),
        market=str(market),
        market_digest=_digest(token, ascii(folders)),
        settings={
            name: _digest(token, value)
            for name, value in environment.items()
            if name.startswith(_SETTINGS_OF_RUNS) and value
        },
        clock_s=time.time(),
    )


def answer(environment: Mapping[str, str], token: int, processes: int) -> Answer:
    """Answers a check, which holds a lock in the store and one in the database, both named by the token."""
    view = view_from_here(environment, token)
    faults = [*_store_faults(Path(view.store), token), *_database_faults(environment, token)]
    return Answer(view=view, processes=processes, faults=faults)


def probe_folder(store: Path, token: int) -> Path:
    return store / "work" / f"check.{token}"


def held_lock(store: Path, token: int) -> FileLock:
    return FileLock(probe_folder(store, token) / "held.lock", timeout=0)


@contextmanager
def database(url: str) -> Iterator[sa.Connection]:
    """Opens a transaction. Any fault is raised as an MceError, in the server's words."""
    try:
        engine = sa.create_engine(url, poolclass=sa.NullPool, connect_args={"connect_timeout": _CONNECT_S})
        with engine.begin() as connection:
            yield connection
    except sa.exc.DBAPIError as error:
        raise MceError(" ".join(str(error.orig).split())) from None
    except (sa.exc.ArgumentError, ValueError):
        raise MceError(f"{DATABASE_VARIABLE} is not a valid URL") from None


def takes_database_lock(connection: sa.Connection, token: int) -> bool:
    """Tries for a lock that lasts until the transaction ends, and that only this database's users see."""
    return bool(connection.scalar(sa.select(sa.func.pg_try_advisory_xact_lock(token))))


def _store_faults(store: Path, token: int) -> Iterator[str]:
    folder = probe_folder(store, token)
    try:
        if not folder.is_dir():
            yield f"its {store} is not the same store: a folder that was just made here is not in it"
            return
        with FileLock(folder / f"{uuid.uuid4().hex}.lock", timeout=0):
            draft = folder / uuid.uuid4().hex
            draft.write_bytes(os.urandom(8))
            draft.replace(draft.with_suffix(".renamed"))
        if _can_take(held_lock(store, token)):
            yield "locks do not work: it took one that is held here. The store needs flock across machines"
    except OSError as error:
        yield f"it cannot write, rename and lock files in the store: {error}"


def _can_take(lock: FileLock) -> bool:
    try:
        with lock:
            return True
    except Timeout:
        return False


def _database_faults(environment: Mapping[str, str], token: int) -> Iterator[str]:
    try:
        with database(environment[DATABASE_VARIABLE]) as connection:
            is_another = takes_database_lock(connection, token)
    except MceError as error:
        yield f"it cannot use the database: {error}"
    else:
        if is_another:
            yield f"its {DATABASE_VARIABLE} does not lead to the same database"


def _digest(token: int, text: str) -> str:
    return hashlib.sha256(os.fsencode(f"{token} {text}")).hexdigest()
