"""mce as a user gets it: installed outside the checkout, from a wheel and from a git URL."""

import os
import re
import shutil
import signal
import subprocess
import sys
import sysconfig
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

import pytest

from mce_pipeline.store.catalog import Store
from tests.demo.features import TRADING_DAYS, check_features
from tests.operations.processes import graphql, mce_ui, running, runs_in
from tests.pipeline.markets import mce, revision_numbers
from tests.waiting import free_port, wait_for

pytestmark = pytest.mark.slow

PROJECT = Path(__file__).parents[2]
SOURCES = ("mce_pipeline", "assets", "sql")


def succeed(*command, cwd):
    ended = subprocess.run([str(part) for part in command], cwd=cwd, capture_output=True, text=True)
    assert ended.returncode == 0, ended.stdout + ended.stderr
    return ended.stdout


def copy_of_the_project(folder):
    for name in SOURCES:
        shutil.copytree(PROJECT / name, folder / name, ignore=shutil.ignore_patterns("__pycache__"))
    for name in ("pyproject.toml", "README.md", "dagster.yaml"):
        shutil.copy(PROJECT / name, folder)
    return folder


def built_wheel(source):
    """By way of an sdist, as a release is built."""
    succeed(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    return next((source / "dist").glob("*.whl"))


def git_url(source):
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid", "-c", "commit.gpgsign=false"]
    for command in (["init"], ["add", "."], [*identity, "commit", "-m", "A release"]):
        succeed("git", *command, cwd=source)
    return f"git+{source.as_uri()}"


def install(requirement, venv):
    """The new environment borrows this one's libraries, but not the hook that points at the checkout."""
    succeed(sys.executable, "-m", "venv", "--without-pip", venv, cwd=venv.parent)
    site_packages = next(venv.glob("lib/python*/site-packages"))
    (site_packages / "borrowed.pth").write_text(sysconfig.get_path("purelib"))
    alone = ["--no-deps", "--no-index", "--no-build-isolation", "--ignore-installed"]
    succeed(venv / "bin/python", "-m", "pip", "install", *alone, requirement, cwd=venv)
    return site_packages


def installed(release, tmp_path):
    source, venv = copy_of_the_project(tmp_path / "source"), tmp_path / "venv"
    site_packages = install(release(source), venv)
    where = "import mce_pipeline.assets as a, mce_pipeline.sql as s; print(a.__file__, s.__file__)"
    found = succeed(venv / "bin/python", "-c", where, cwd=source).split()  # Python looks here first
    assert [Path(file).parent for file in found] == [source / "assets", source / "sql"]
    shutil.rmtree(source)
    found = succeed(venv / "bin/python", "-c", where, cwd=tmp_path).split()
    assert all(Path(file).is_relative_to(site_packages) for file in found)
    return venv, {path.relative_to(site_packages) for path in (site_packages / "mce_pipeline").rglob("*")}


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    """The demo, as the command that was installed from a wheel clears it."""
    home = tmp_path_factory.mktemp("installed").resolve()
    venv, files = installed(built_wheel, home)
    command = venv / "bin/mce"
    output = succeed(command, "demo", cwd=home)
    return SimpleNamespace(home=home, folder=home / "mce-demo", command=command, files=files, output=output)


def test_a_git_url_installs_the_wheel_s_files(demo, tmp_path):
    assert installed(git_url, tmp_path)[1] == demo.files


def test_the_demo_shows_every_feature_and_can_be_run_again(demo, tmp_path):
    check_features(Store.open(demo.folder / "store"))
    assert len(re.findall(r"2026-01-0\d period \d+: ", demo.output)) == 10
    assert "<html" in Path(demo.output.splitlines()[-1]).read_text(encoding="utf-8")

    copy = shutil.copytree(demo.folder, tmp_path.resolve() / "copy")
    first = demo.output.replace(str(demo.folder), "mce-demo")
    again = mce("demo", "--out", copy).stdout.replace(str(copy), "mce-demo")
    assert again.partition("What to see")[2] == first.partition("What to see")[2]
    assert revision_numbers(copy / "store") == {day: [1] for day in TRADING_DAYS}


def test_the_ui_shows_the_demo(demo):
    with mce_ui(demo.folder / "market", demo.folder / "store", mce=[demo.command], cwd=demo.home) as ui:
        assets = graphql(ui, "{ assetNodes { assetKey { path } } }")["assetNodes"]
        assert {"assetKey": {"path": ["settlement_inputs"]}} in assets
        assert [run["status"] for run in runs_in(ui)] == ["SUCCESS"] * 3


@pytest.mark.parametrize(
    ("name", "check"), [("dagster", ["definitions", "validate"]), ("dg", ["check", "defs"])]
)
def test_dagsters_own_commands_open_the_demo_in_a_clone_with_no_variables_set(tmp_path, name, check):
    clone = copy_of_the_project(tmp_path / "clone")
    dagster = Path(sys.executable).with_name(name)
    port = free_port()
    log = tmp_path / "dev.log"
    ui = SimpleNamespace(url=f"http://127.0.0.1:{port}")
    succeed(dagster, *check, cwd=clone)

    def days():
        with suppress(OSError):
            nodes = graphql(ui, "{ assetNodes { partitionKeys } }")["assetNodes"]
            return nodes and nodes[0]["partitionKeys"]

    with running([dagster, "dev", "--port", port], log, cwd=clone) as server:
        assert wait_for(days, every_s=1, explain=log.read_text)[0] == "2026-01-05"
        os.killpg(server.pid, signal.SIGKILL)  # its own way of stopping can take minutes
    assert (clone / "mce-demo/market/days/2026-01-05").is_dir()
