"""Writing the configuration for many machines, and comparing workers. test_celery.py has the real servers."""

import os
import subprocess
import sys

import pytest

from mce_pipeline.store.locks import lock_on
from tests.pipeline.markets import mce

DATABASE = "postgresql://mce:it's$s3cret@database.example/mce"
QUEUE = "redis://:s3cret@queue.example:6379/0"


def init(folder, *options, status=0):
    (folder / "a market").mkdir(exist_ok=True)
    given = ["--store", folder / "store", "--database", DATABASE, "--queue", QUEUE, "--out", folder / "etc"]
    output = mce("cluster", "init", folder / "a market", *given, *options, status=status).output
    assert "s3cret" not in output
    return output


def test_init_keeps_passwords_private_and_the_operator_s_own_settings(tmp_path):
    init(tmp_path)
    path = tmp_path / "etc" / "mce.env"
    path.write_text(path.read_text() + "MCE_CHAIN=true\n")
    init(tmp_path, "--runs", 8)
    script = '. "$0"; printf "%s\\n" "$MCE_MARKET" "$MCE_POSTGRES_URL" "$MCE_CHAIN"'
    loaded = subprocess.run(["sh", "-c", script, path], capture_output=True, text=True, check=True).stdout
    assert loaded.splitlines() == [str(tmp_path / "a market"), DATABASE.replace(":", "+psycopg2:", 1), "true"]
    assert path.read_text().count("MCE_STORE=") == 1 and path.stat().st_mode & 0o077 == 0
    home = tmp_path / "store" / "dagster"
    assert "max_concurrent_runs: 8" in (home / "dagster.yaml").read_text()
    assert "max_concurrent_runs: 2" in (home / "dagster.before-1.yaml").read_text()
    assert not any(b"s3cret" in file.read_bytes() for file in home.iterdir())
    assert (
        f'"{sys.executable}" -m mce_pipeline cluster worker'
        in path.with_name("mce-worker.service").read_text()
    )


def test_init_refuses_what_would_do_harm(tmp_path):
    for url in (
        "mysql://mce:s3cret@a.example/m",
        "postgres://mce:s3cret/1@a.example/m",
        "postgres://a:b@s3cret@c",
    ):
        assert "MCE_POSTGRES_URL must be like" in init(tmp_path, "--database", url, status=1)
    assert "where passwords should not be" in init(tmp_path, "--out", tmp_path / "store" / "etc", status=1)
    assert not (tmp_path / "store").exists()
    init(tmp_path)
    with lock_on(tmp_path / "store" / "locks" / "ui.lock"):
        init(tmp_path)
        assert "Stop it before" in init(tmp_path, "--runs", 3, status=1)


def test_each_way_that_a_worker_differs_is_named(tmp_path):
    pytest.importorskip("dagster_celery", reason="needs the celery extra")
    from mce_pipeline.assets.cluster.check import judge_workers
    from mce_pipeline.assets.cluster.view import Answer, view_from_here

    environment = {"MCE_MARKET": str(tmp_path), "MCE_STORE": str(tmp_path), "MCE_ALERT_SLACK_URL": "s3cret"}
    here = view_from_here(environment, 7)

    def reply(view=here, **changes):
        return Answer(view=view.model_copy(update=changes), processes=1, faults=[]).model_dump()

    replies = {
        "sound": reply(),
        "released": {"error": "KeyError('mce_check')"},
        "upgraded": reply(versions=here.versions | {"highspy": "0.1"}),
        "mounted": reply(store=os.sep),
        "silent": reply(view_from_here(environment | {"MCE_ALERT_SLACK_URL": ""}, 7)),
        "late": reply(clock_s=here.clock_s - 90),
    }
    (tmp_path / "days" / "2026-01-05").mkdir(parents=True)
    replies["copied"] = reply(view_from_here(environment, 7))
    wrong = {each.part: each.text for each in judge_workers(here, replies, runs=8) if not each.is_sound}
    expected = {
        "released": "another release",
        "upgraded": "it runs highspy 0.1 (here ",
        "mounted": "its store is at /,",
        "silent": "not set as here: MCE_ALERT_SLACK_URL",
        "late": "90 s out",
        "copied": "does not have the same days",
        "workers": "room for 6 runs at a time, not 8",
    }
    assert wrong.keys() == expected.keys() and "s3cret" not in str(replies)
    assert [name for name, words in expected.items() if words not in wrong[name]] == []
