"""Starts Dagster's web server and daemon for a store, and stops them together."""

import json
import multiprocessing
import os
import signal
import socket
import sys
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from importlib import metadata
from multiprocessing.connection import wait
from multiprocessing.process import BaseProcess
from pathlib import Path

from mce_pipeline.assets.dagster_home import LOCATION, open_instance
from mce_pipeline.cli.service.gateway import LOOPBACK, Gateway
from mce_pipeline.day.running.workers import stop_with_parent
from mce_pipeline.day.settings import Service
from mce_pipeline.day.watching.due import in_service_since
from mce_pipeline.errors import MceError
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file
from mce_pipeline.store.locks import lock_on, take

_STOP_TIMEOUT_S = 60


def serve(service: Service, port: int, ready: Callable[[str], None]) -> None:
    """Runs until it is interrupted. `ready` gets the address once the UI answers there."""
    store = Store.create(service.settings.folders.store)
    only_service = lock_on(store.root / "locks" / "ui.lock")
    if not take(only_service):
        raise MceError(f"`mce ui` is running on {store.root} already. Two daemons would run each day twice.")
    try:
        with _gateway(store, port) as gateway:
            _serve(service, store, gateway, ready)
    finally:
        only_service.release()


def _serve(service: Service, store: Store, gateway: Gateway, ready: Callable[[str], None]) -> None:
    open_instance(store).dispose()
    in_service_since(store)
    home = store.dagster_home
    environment = service.to_environment() | {"DAGSTER_HOME": str(home)}
    shared = ["--workspace", str(_workspace(home)), "--log-level", "warning"]
    shared += ["--code-server-log-level", "error"]
    # Or the web server announces its own port, on which the pages' links do not work.
    private = ["--host", LOOPBACK, "--port", str(gateway.dagster_port), "--dagster-log-level", "warning"]
    commands = {
        "web server": ["dagster-webserver", *private, *shared],
        "daemon": ["dagster-daemon", "run", *shared],
    }
    context = multiprocessing.get_context("spawn")
    servers = [
        context.Process(target=_run_command, args=(command, environment, home), name=name)
        for name, command in commands.items()
    ]
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        for server in servers:
            server.start()
        _watch(servers, gateway, ready)
    except KeyboardInterrupt:
        return
    finally:
        _stop(servers)


def _workspace(home: Path) -> Path:
    """Dagster files the state of schedules and sensors under the location's name, so that must not change."""
    location = {"module_name": "mce_pipeline.assets.definitions", "location_name": LOCATION}
    workspace = {"load_from": [{"python_module": location | {"working_directory": str(home)}}]}
    replace_file(home / "workspace.yaml", json.dumps(workspace, ensure_ascii=False).encode())
    return home / "workspace.yaml"


def _gateway(store: Store, port: int) -> Gateway:
    try:
        with socket.create_server((LOOPBACK, 0)) as spare:
            return Gateway(port, store.root, dagster_port=spare.getsockname()[1])
    except OSError as error:
        raise MceError(f"Port {port} cannot be used ({error.strerror}). Choose one with --port.") from error


def _watch(servers: Sequence[BaseProcess], gateway: Gateway, ready: Callable[[str], None]) -> None:
    sentinels = [server.sentinel for server in servers]
    while not wait(sentinels, timeout=0.2):
        with suppress(OSError), socket.create_connection((LOOPBACK, gateway.dagster_port), timeout=1):
            break
    if not wait(sentinels, timeout=0):
        threading.Thread(target=gateway.serve_forever, daemon=True).start()
        try:
            ready(f"http://{LOOPBACK}:{gateway.server_port}")
            wait(sentinels)
        finally:
            gateway.shutdown()
    ended = wait(sentinels)
    name = next(server.name for server in servers if server.sentinel in ended)
    raise MceError(f"Dagster's {name} has stopped, so the service has too. Its own messages are above.")


def _stop(servers: Sequence[BaseProcess]) -> None:
    running = [server for server in servers if server.is_alive()]
    for server in running:
        server.terminate()
    for server in running:
        server.join(_STOP_TIMEOUT_S)
        server.kill()


def _run_command(command: list[str], environment: dict[str, str], folder: Path) -> None:
    if hasattr(os, "setpgrp"):
        os.setpgrp()  # Ctrl-C then reaches `mce ui` alone, which stops each server once and in good order
    stop_with_parent()
    os.environ.update(environment)
    os.chdir(folder)
    sys.argv = command
    with suppress(KeyboardInterrupt):
        metadata.entry_points(group="console_scripts")[command[0]].load()()
