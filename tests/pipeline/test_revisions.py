import hashlib
import shutil

import polars as pl
import pytest

from mce_pipeline.day import stages
from mce_pipeline.day.rerunning.reproduction import _difference
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import STANDING, day, mce, revision_numbers, run, write_demand

pytestmark = pytest.mark.slow


def test_a_revision_says_what_it_was_made_from(two_days):
    revision = Store.open(two_days.store).find(DAY)
    names = [f"days/{DAY}/demand.csv", *(f"standing/2020-01-01/{name}" for name in STANDING)]
    submitted = {name: (two_days.market / name).read_bytes() for name in names}
    manifest = revision.manifest
    assert manifest.raw_files == {name: hashlib.sha256(data).hexdigest() for name, data in submitted.items()}
    assert {name: (revision.raw / name).read_bytes() for name in names} == submitted
    assert (manifest.format_version, manifest.parameters["price_cap"]["threshold"]) == (3, 300)
    assert {"mce", "code", "highspy", "gurobipy"} <= set(manifest.versions)
    assert [use.solver for use in manifest.solvers] == ["highs"]
    assert revision.damaged() == []


def test_a_scheduled_block_traces_to_its_file_and_row(two_days):
    revision = Store.open(two_days.store).find(DAY)
    block = revision.result("scheduled_blocks").filter(pl.col("scheduled_mw") > 0).row(0, named=True)
    assert (revision.raw / block["file"]).read_text().splitlines()[block["row"] - 1] == "BASE,,1,40,100"


def test_changed_input_adds_a_revision_and_the_old_one_is_still_reproduced(market, cleared):
    write_demand(market, day(1), dear=[3])
    (attempt,) = run(market, cleared, day(1))
    assert (attempt.status, attempt.revision) == ("published", 2)
    old, new = Store.open(cleared).revisions(day(1))
    assert [r.result("periods").filter(period=3)["rusep"].item() for r in (old, new)] == [40, 900]
    assert "revision 2" in Store.open(cleared).report_path(day(1)).read_text(encoding="utf-8")

    # Its moving averages rest on the day before, which it must not need either.
    shutil.rmtree(market)
    shutil.rmtree(Store.open(cleared).day_folder(DAY, "settlement"))
    said = mce("reproduce", "--store", cleared, "--date", day(1), "--revision", 1).stdout
    assert said == f"{day(1)} settlement revision 1 was reproduced: every result table is the same.\n"
    assert revision_numbers(cleared) == {day(1): [1, 2]}


def test_reproduction_can_fail(two_days, monkeypatch):
    honest = stages.FORMULAS[stages.OUTPUTS]

    def reworded(*tables):
        outputs = honest(*tables)
        return outputs | {"findings": outputs["findings"].with_columns(message=pl.lit("In other words"))}

    monkeypatch.setitem(stages.FORMULAS, stages.OUTPUTS, reworded)
    said = mce("reproduce", "--store", two_days.store, "--date", DAY, status=1).stdout
    assert "findings: message differs in" in said


def test_a_column_added_since_publication_is_no_difference():
    then = pl.DataFrame({"usep": [40.0, None]})
    assert _difference(then, then.with_columns(added=1)) is None
    assert _difference(then, then.head(1)) == "2 rows were published, and 1 came out"


def test_a_damaged_revision_is_not_exported_and_a_new_run_replaces_it(market, cleared, tmp_path):
    revision = Store.open(cleared).find(day(1))
    revision.result("periods").with_columns(usep=1.0).write_parquet(revision.path / "results/periods.parquet")
    refused = mce("export", "--store", cleared, "--date", day(1), "--out", tmp_path / "out", status=1)
    assert "does not match its checksums: results/periods.parquet" in refused.output
    assert run(market, cleared, day(1))[0].revision == 2


def test_changed_standing_data_puts_out_of_date_only_the_days_it_governs(market, cleared):
    later = market / "standing" / str(day(1))
    later.mkdir()
    (later / "parameters.toml").write_text("voll = 6000\n")
    write_demand(market, day(2))
    assert mce("status", market, "--store", cleared).stdout.splitlines() == [
        f"{DAY}  published    revision 1",
        f"{day(1)}  out of date  revision 1; changed since: standing/{day(1)}/parameters.toml",
        f"{day(2)}  not run",
    ]
