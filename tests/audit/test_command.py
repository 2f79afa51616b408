"""mce audit, and the audit as the check that guards publication."""

import json
import shutil

import polars as pl
import pytest

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import sha256_of
from mce_pipeline.store.manifest import MANIFEST
from tests.audit.faults import DROPPED_MW, shift_rows
from tests.builders import CASES, DAY
from tests.pipeline.markets import mce, run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    store = tmp_path_factory.mktemp("audit") / "store"
    assert run(CASES / "loss_correction_halted", store)[0].ok
    return store


@pytest.fixture
def revision(published, tmp_path):
    """A copy that may be damaged."""
    store = shutil.copytree(published, tmp_path / "store", copy_function=shutil.copyfile)
    for folder in (path for path in store.rglob("*") if path.is_dir()):
        folder.chmod(0o755)
    return Store.open(store).find(DAY)


def audit(store, *more, status):
    return mce("audit", "--store", store, "--date", DAY, *more, status=status).output


def breaches(output):
    return {line.split()[0] for line in output.splitlines() if " BREACH " in line}


def raise_usep(revision):
    path = revision.path / "results" / "periods.parquet"
    revision.result("periods").with_columns(pl.col("usep") + 1).write_parquet(path)
    return path


def test_it_prints_each_clause_once_and_reports_a_halt_without_failing(published):
    output = audit(published, status=0)
    clauses = [line.split()[0] for line in output.splitlines() if "  ok  " in line]
    assert len(clauses) == len(set(clauses))
    assert {"D.16.1.2", "D.22.4", "D.24.6", "support", "checksums"} <= set(clauses)
    assert "Loss correction halted in period 1" in output
    assert "no duality gap" in audit(published, "--all", status=0)


def test_an_altered_price_breaks_its_checksum_and_its_clause(revision, tmp_path):
    raise_usep(revision)
    output = audit(tmp_path / "store", status=1)
    assert breaches(output) == {"checksums", "D.24.6"}
    assert "results/periods.parquet" in output
    refusal = mce("explain", "--store", tmp_path / "store", "--date", DAY, "--period", 1, status=1)
    assert "does not match its checksums" in refusal.output


def test_an_altered_price_is_caught_even_with_its_checksum_put_right(revision, tmp_path):
    manifest = json.loads((revision.path / MANIFEST).read_text())
    manifest["checksums"]["results/periods.parquet"] = sha256_of(raise_usep(revision))
    (revision.path / MANIFEST).write_text(json.dumps(manifest))
    assert breaches(audit(tmp_path / "store", status=1)) == {"D.24.6"}


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(b"cut short"),
        lambda path: pl.DataFrame({"other": [1]}).write_parquet(path),
    ],
)
def test_a_file_that_cannot_be_used_is_a_breach_and_no_traceback(revision, tmp_path, damage):
    damage(revision.path / "results" / "nodes.parquet")
    output = audit(tmp_path / "store", status=1)
    assert breaches(output) == {"checksums"}
    assert "nothing else was checked" in output


def test_a_day_from_a_faulty_engine_is_not_published(tmp_path, monkeypatch):
    shift_rows(monkeypatch, "D.19.1.1", DROPPED_MW)
    (attempt,) = run(CASES / "ramping", tmp_path / "store")
    assert attempt.status == "audit_failed"
    assert "D.19.1.1 (up ramp) is out by 70 MW at period 1, G1" in attempt.message
    assert Store.open(tmp_path / "store").current(DAY) is None
