"""A participant's own folder counts in a day's hashes, its state, its holds and its reproduction."""

import shutil

import pytest

from mce_pipeline.day.rerunning.reproduction import reproduce
from mce_pipeline.day.watching import survey
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.intake.markets import OFFER_HEADER, write
from tests.pipeline.markets import day, run, write_market
from tests.pipeline.test_final_days import run_unasked

pytestmark = pytest.mark.slow

SENT = f"from/North/days/{DAY}/energy_offers.csv"


def test_a_day_follows_its_participants_own_folders(tmp_path, monkeypatch):
    monkeypatch.setattr(survey, "_YOUNG_S", -1)  # so that each survey is remembered
    files = {
        SENT: f"{OFFER_HEADER}\nBASE,,1,45,100\n",
        f"from/North/days/{day(9)}/energy_offers.csv": "It makes no trading day.",
        "from/South/energy_offers.csv": "It is misplaced.",
    }
    market = write(write_market(tmp_path / "market"), files)
    assert run(market, tmp_path / "store")[0].ok
    store = Store.open(tmp_path / "store")
    revision = store.find(DAY)
    assert set(revision.result("periods")["usep"]) == {45} and SENT in revision.manifest.raw_files
    assert revision.result("findings").filter(severity="rejected")["participant"].to_list() == ["South"]
    assert [(state.day, state.out_of_date) for state in survey.survey(market, store)] == [(DAY, [])]

    shutil.rmtree(market / "from" / "North")
    (state,) = survey.survey(market, store)
    assert state.changed_since_run and state.out_of_date == [SENT]
    assert run_unasked(market, store.root).message.startswith("It loses the day's own energy_offers")
    assert reproduce(revision) == []
