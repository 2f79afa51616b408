import hashlib
from datetime import UTC, date, datetime
from pathlib import Path

import polars as pl
import pytest
import time_machine
from click.testing import CliRunner

from mce_pipeline.cli.main import main
from mce_pipeline.demo.features import sightings
from mce_pipeline.demo.market import FIRST_DAY, write_market
from mce_pipeline.market.results import RESULTS
from mce_pipeline.store.catalog import Store

pytestmark = pytest.mark.slow


def files_in(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_demo_can_end_today_in_singapore_and_is_never_mixed_with_another(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with time_machine.travel(datetime(2027, 3, 1, 17, tzinfo=UTC)):
        result = CliRunner().invoke(main, ["demo", "--today", "--solver", "highs"], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    assert "not in these results" not in result.output
    out = tmp_path / "mce-demo-2027-03-02"
    assert Store.open(out / "store").days() == [date(2027, 2, 28), date(2027, 3, 1), date(2027, 3, 2)]

    mixed = CliRunner().invoke(main, ["demo", "--out", str(out)])
    assert mixed.exit_code == 1
    assert "holds a demo that begins on 2027-02-28" in mixed.output


def test_a_feature_that_the_results_do_not_show_is_not_claimed():
    empty = {name: pl.DataFrame(schema=table.schema) for name, table in RESULTS.items()}
    assert [seen.where for seen in sightings(empty)] == [None] * 10


def test_a_longer_market_begins_with_the_shorter_ones_days(tmp_path):
    write_market(tmp_path / "short", date(2026, 2, 27), days=2)
    write_market(tmp_path / "long", date(2026, 2, 27), days=30)
    assert files_in(tmp_path / "short").items() < files_in(tmp_path / "long").items()
    assert max(path.name for path in (tmp_path / "long" / "days").iterdir()) == "2026-03-28"


@pytest.mark.parametrize(("seed", "same"), [(1, True), (2, False)])
def test_the_seed_decides_the_market(tmp_path, seed, same):
    write_market(tmp_path / "one", seed=1)
    write_market(tmp_path / "other", seed=seed)
    assert (files_in(tmp_path / "one") == files_in(tmp_path / "other")) == same


def test_an_edited_file_is_kept_and_a_deleted_one_comes_back(tmp_path):
    assert write_market(tmp_path) == []
    edited, deleted = (tmp_path / "days" / str(FIRST_DAY) / name for name in ("demand.csv", "outages.csv"))
    edited.write_text("load_mw\n5000\n")
    deleted.unlink()
    assert write_market(tmp_path) == [edited]
    assert edited.read_text() == "load_mw\n5000\n"
    assert deleted.exists()


def test_a_folder_of_the_first_release_stays_the_market_that_it_was(tmp_path):
    """Its facilities have no battery. The digest is of the files that release 1.0.0 writes."""
    write_market(tmp_path / "new")
    facilities = Path("standing", str(FIRST_DAY), "facilities.csv")
    rows = (tmp_path / "new" / facilities).read_bytes().splitlines(keepends=True)
    (tmp_path / "old" / facilities).parent.mkdir(parents=True)
    (tmp_path / "old" / facilities).write_bytes(b"".join(row for row in rows if b"BATTERY" not in row))
    assert write_market(tmp_path / "old") == []
    contents = b"".join(data for _, data in sorted(files_in(tmp_path / "old").items()))
    assert hashlib.sha256(contents).hexdigest().startswith("78c4ab5641d9e013")


def test_participants_send_their_own_offers_unless_the_folder_is_an_earlier_release_s(tmp_path):
    write_market(tmp_path / "new", days=2)
    sent = {path.as_posix() for path in files_in(tmp_path / "new")}
    assert {"from/Amber Power/days/2026-01-06/outages.csv", "days/2026-01-05/outages.csv"} <= sent
    assert all(name.startswith("from/") for name in sent if name.endswith(("_offers.csv", "_bids.csv")))
    combined = tmp_path / "old" / "standing" / str(FIRST_DAY) / "energy_offers.csv"
    combined.parent.mkdir(parents=True)
    combined.write_text("edited")
    assert write_market(tmp_path / "old") == [combined]
    assert not (tmp_path / "old" / "from").exists()
