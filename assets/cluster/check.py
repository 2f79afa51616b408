"""Checks that the database, the queue and every worker can work together, and names what cannot."""

import secrets
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack
from typing import Any, NamedTuple

import redis
import sqlalchemy as sa
import yaml
from celery import Celery
from kombu.exceptions import KombuError
from pydantic import ValidationError

from mce_pipeline.assets.cluster.servers import Servers
from mce_pipeline.assets.cluster.view import (
    Answer,
    View,
    database,
    held_lock,
    probe_folder,
    takes_database_lock,
    view_from_here,
)
from mce_pipeline.errors import MceError
from mce_pipeline.market.wording import counted
from mce_pipeline.store.catalog import Store

_CLOCK_TOLERANCE_S = 2
_CONNECT_S = 3
_LAUNCHER = "CancellingRunLauncher"
_INIT = "`mce cluster init` writes it"


class Verdict(NamedTuple):
    part: str
    is_sound: bool
    text: str


def check_cluster(store: Store, environment: Mapping[str, str], wait_s: float) -> Iterator[Verdict]:
    """Yields a verdict on each part. The workers are compared with this machine."""
    servers = Servers.from_environment(environment)
    token = secrets.randbits(62)
    runs = None
    try:
        runs = _runs_at_a_time(store)
        yield Verdict("settings", True, f"{counted(runs, 'run')} at a time")
    except MceError as error:
        yield Verdict("settings", False, str(error))
    with ExitStack() as held:
        on_database = _check_database(held, servers.database_url, token)
        yield on_database
        on_queue = _check_queue(servers.queue_url)
        yield on_queue
        if not (on_database.is_sound and on_queue.is_sound):
            yield Verdict("workers", False, "they are asked only when the database and the queue are sound")
            return
        probe_folder(store.root, token).mkdir(parents=True)
        held.callback(shutil.rmtree, probe_folder(store.root, token), ignore_errors=True)
        held.enter_context(held_lock(store.root, token))
        here = view_from_here(environment, token)
        replies = _ask_workers(servers.queue_url, token, wait_s)
    yield from judge_workers(here, replies, runs)


def _runs_at_a_time(store: Store) -> int:
    """Returns the limit in the store's Dagster settings, which must be those for many machines."""
    path = store.dagster_home / "dagster.yaml"
    try:
        settings = yaml.safe_load(path.read_bytes())
    except (OSError, yaml.YAMLError):
        raise MceError(f"{path} cannot be read. {_INIT}") from None
    if _setting(settings, "storage", "postgres") is None:
        raise MceError(f"{path} does not keep the history in PostgreSQL. {_INIT}")
    if _setting(settings, "run_launcher", "class") != _LAUNCHER:
        raise MceError(f"{path} does not have the run_launcher {_LAUNCHER}. {_INIT}")
    runs = _setting(settings, "concurrency", "runs", "max_concurrent_runs")
    if not isinstance(runs, int):
        raise MceError(f"{path} has no max_concurrent_runs. {_INIT}")
    return runs


def _setting(settings: Any, *keys: str) -> object:
    for key in keys:
        settings = settings.get(key) if isinstance(settings, dict) else None
    return settings


def _check_database(held: ExitStack, url: str, token: int) -> Verdict:
    """Also takes the lock by which a worker can tell that it has the same database."""
    facts = sa.text(
        "SELECT current_setting('server_version') AS version, "
        "current_setting('server_encoding') AS encoding, "
        "current_setting('transaction_read_only')::boolean AS is_read_only, "
        "has_schema_privilege(current_schema(), 'CREATE') AS may_create"
    )
    try:
        with database(url) as connection:
            server = connection.execute(facts).one()
        takes_database_lock(held.enter_context(database(url)), token)
    except MceError as error:
        return Verdict("database", False, str(error))
    if server.is_read_only:
        return Verdict("database", False, "it is read-only")
    if not server.may_create:
        return Verdict(
            "database", False, "its user may not create tables. Make that user the database's owner"
        )
    if server.encoding != "UTF8":
        return Verdict("database", False, f"its encoding is {server.encoding}, and names need UTF8")
    return Verdict("database", True, f"PostgreSQL {server.version.split()[0]}")


def _check_queue(url: str) -> Verdict:
    try:
        with redis.Redis.from_url(url, socket_connect_timeout=_CONNECT_S, socket_timeout=_CONNECT_S) as queue:
            server: Any = queue.info()
    except (redis.RedisError, ValueError) as error:
        return Verdict("queue", False, str(error))
    if server.get("role") == "slave":
        return Verdict("queue", False, "it is a replica, which cannot be written to")
    return Verdict("queue", True, f"Redis {server['redis_version']}")


def _ask_workers(url: str, token: int, wait_s: float) -> dict[str, object]:
    """Returns each worker's reply, by its name."""
    try:
        with Celery(broker=url, set_as_current=False) as app:
            replies = app.control.broadcast("mce_check", {"token": token}, reply=True, timeout=wait_s)
    except (KombuError, redis.RedisError) as error:
        raise MceError(f"The workers could not be asked: {error}") from None
    return {name: reply for each in replies for name, reply in each.items()}


def judge_workers(here: View, replies: Mapping[str, object], runs: int | None) -> Iterator[Verdict]:
    """Compares each worker with this machine, whose view was taken just before they were asked."""
    processes = 0
    for name, reply in sorted(replies.items()):
        try:
            answer = Answer.model_validate(reply)
        except ValidationError:
            yield Verdict(name, False, "it runs another release. Upgrade it, and start `mce cluster worker`")
            continue
        processes += answer.processes
        faults = [*_differences(here, answer.view), *answer.faults]
        for fault in faults:
            yield Verdict(name, False, fault)
        if not faults:
            yield Verdict(name, True, f"mce {here.versions['code']}; same store and database; locks work")
    if not replies:
        yield Verdict("workers", False, "none answered. Start `mce cluster worker`, with this MCE_REDIS_URL")
    elif runs is not None:
        yield _judge_capacity(processes, runs)


def _differences(here: View, there: View) -> Iterator[str]:
    others = [
        f"{name} {there.versions.get(name, 'missing')} (here {version})"
        for name, version in here.versions.items()
        if there.versions.get(name) != version
    ]
    if others:
        yield f"it runs {', '.join(others)}. Install the same, and restart it"
    if there.store != here.store:
        yield f"its store is at {there.store}, and not at {here.store}"
    if there.market != here.market:
        yield f"its market is at {there.market}, and not at {here.market}"
    elif there.market_digest != here.market_digest:
        yield f"its {there.market} does not have the same days and standing folders"
    if settings := sorted({name for name, _ in here.settings.items() ^ there.settings.items()}):
        yield f"it is not set as here: {', '.join(settings)}"
    # It answered at some moment between then and now.
    behind_s = here.clock_s - there.clock_s
    ahead_s = there.clock_s - time.time()
    if max(behind_s, ahead_s) > _CLOCK_TOLERANCE_S:
        yield f"its clock is at least {max(behind_s, ahead_s):.0f} s out"


def _judge_capacity(processes: int, runs: int) -> Verdict:
    text = f"room for {counted(processes, 'run')} at a time"
    if processes < runs:
        return Verdict("workers", False, f"{text}, not {runs}. A worker is down, or --runs was set too high")
    if processes > runs:
        return Verdict("workers", True, f"{text}; `mce cluster init --runs {processes}` would use it all")
    return Verdict("workers", True, text)
