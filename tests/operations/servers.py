"""PostgreSQL, set to Singapore's time zone as our users' will be, and Redis. Both are on loopback."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import pytest
import sqlalchemy as sa

from tests.operations.processes import running
from tests.waiting import free_port, wait_for


@contextmanager
def postgres(log):
    if not (found := sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))):
        pytest.skip("needs PostgreSQL's server")
    programs, port = found[-1].parent, free_port()
    as_user = {"user": "nobody", "cwd": "/"} if os.geteuid() == 0 else {}  # it refuses to run as root
    with tempfile.TemporaryDirectory(prefix="mce-postgres-") as data:
        if as_user:
            shutil.chown(data, "nobody")
        initdb = [programs / "initdb", "-D", data, "-U", "mce", "-A", "trust", "-E", "UTF8", "--no-sync"]
        subprocess.run([*initdb, "--locale", "C"], check=True, capture_output=True, **as_user)
        command = [programs / "postgres", "-D", data, "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        with running([*command, "-c", "timezone=Asia/Singapore"], log, **as_user) as server:
            wait_for(lambda: "ready to accept connections" in log.read_text(), explain=log.read_text)
            try:
                yield f"postgresql+psycopg2://mce@127.0.0.1:{port}/postgres"
            finally:
                server.send_signal(signal.SIGQUIT)


@contextmanager
def redis(log):
    if not shutil.which("redis-server"):
        pytest.skip("needs redis-server on PATH")
    port = free_port()
    with running(["redis-server", "--bind", "127.0.0.1", "--port", port, "--save", ""], log, cwd=log.parent):
        wait_for(lambda: "Ready to accept connections" in log.read_text(), explain=log.read_text)
        yield f"redis://127.0.0.1:{port}/0"


def new_database(url, name, *statements):
    """Makes another database on the same server, and returns its URL."""
    engine = sa.create_engine(url, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    with engine.connect() as connection:
        for statement in (f"CREATE DATABASE {name}", *statements):
            connection.exec_driver_sql(statement)
    return f"{url.rpartition('/')[0]}/{name}"
