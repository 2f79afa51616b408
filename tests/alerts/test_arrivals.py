import math
import shutil
from datetime import datetime

import pytest

from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.day.watching.arrivals import check_arrivals
from mce_pipeline.intake import so_far
from mce_pipeline.market.calendar import SINGAPORE
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import alerts_in, day, mce, write_demand, write_market

pytestmark = pytest.mark.slow

NOW = datetime(2026, 1, 5, 9, tzinfo=SINGAPORE)
HEADER = "facility,period,block,price,quantity_mw,submitted_at\n"


@pytest.fixture
def market(tmp_path):
    """Standing data, and no demand for any day."""
    return write_market(tmp_path / "market", days=())


@pytest.fixture
def store(tmp_path):
    return Store.create(tmp_path / "store")


def send(market, name, rows, offset=1):
    path = market / "days" / str(day(offset)) / "energy_offers" / f"{name}.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(HEADER + rows)
    return path


def news(market, store, quiet_s=0, budget_s=math.inf):
    told = len(alerts_in(store.root))
    check_arrivals(market, store, NOW, quiet_s, budget_s)
    return alerts_in(store.root)[told:]


def texts(alert):
    return [item["text"] for group in alert["groups"] for item in group["items"]]


def test_a_bad_offer_for_tomorrow_is_told_with_its_gate_and_so_is_its_mending(market, store, monkeypatch):
    send(market, "North", "BASE,17-20,1,40,101,\n")
    send(market, "North", "BASE,17,1,40,999,\n", offset=-1)
    (alert,) = news(market, store)
    assert alert["title"] == (
        "mce: 2026-01-06 has faults in the files that have arrived: 1 rejection, "
        "gate closes at 06:55 on 2026-01-06"
    )
    assert "Used instead: the standing submission" in texts(alert)[0]
    assert texts(alert)[0].endswith("The gate for period 17 closes at 06:55 on 2026-01-06.")

    with monkeypatch.context() as patched:
        patched.setattr(so_far, "check_so_far", None)
        assert news(market, store) == []
    (market / "days" / str(day(1)) / "demand.csv").write_text("period,load_mw\n1-19,50\n")
    assert news(market, store) == []

    send(market, "North", "BASE,17-20,1,40,100,\n")
    (alert,) = news(market, store)
    assert alert["kind"] == "mended" and alert["groups"][0]["participant"] == "North"
    assert texts(alert) == ["Mended: BASE, days/2026-01-06/energy_offers/North.csv [above_capacity]."]


def test_a_later_submission_mends_a_fault_and_an_earlier_one_does_not(market, store):
    send(market, "first", "BASE,20-22,1,40,50,2026-01-05 07:00\n", offset=0)
    send(market, "second", "BASE,20-22,1,40,101,2026-01-05 08:00\n", offset=0)
    (alert,) = news(market, store)
    assert texts(alert)[0].endswith(
        "closed for periods 20-21. The gate for period 22 closes at 09:25 on 2026-01-05."
    )
    send(market, "third", "BASE,20-22,1,40,100,2026-01-05 09:00\n", offset=0)
    assert [alert["kind"] for alert in news(market, store)] == ["mended"]


def test_a_fault_of_many_rows_stands_until_all_are_replaced(market, store):
    path = send(market, "first", "")
    path.write_text(f"date,{HEADER}" + "".join(f"{day(2)},BASE,{p},1,40,50,{DAY} 07:00\n" for p in (1, 2)))
    assert [len(texts(alert)) for alert in news(market, store)] == [1]
    send(market, "second", f"BASE,1,1,40,50,{DAY} 08:00\n")
    assert news(market, store) == []
    send(market, "third", f"BASE,2,1,40,50,{DAY} 08:00\n")
    assert [alert["kind"] for alert in news(market, store)] == ["mended"]
    assert (store.root / "seen" / f"{day(1)}.parquet").exists()


def test_only_a_fault_that_waiting_will_not_cure_is_called_blocking(market, store):
    (market / "standing" / "2020-01-01" / "energy_offers.csv").unlink()
    send(market, "North", "")
    assert news(market, store) == []
    write_demand(market, day(1), cheap_mw="lots")
    (alert,) = news(market, store)
    assert all("unreadable_value" in text and "it will block the day" in text for text in texts(alert))


def test_a_file_still_being_written_waits_and_a_standing_fault_is_told_once(market, store):
    (market / "standing" / "2020-01-01" / "energy_offers.csv").write_text(HEADER + "BASE,,1,40,101,\n")
    assert news(market, store, quiet_s=3600) == []
    assert [alert["trading_date"] for alert in news(market, store, budget_s=0)] == [str(DAY)]
    assert check_arrivals(market, store, NOW, 0) == f"Checked {day(1)}."
    assert len(alerts_in(store.root)) == 1


def test_each_participant_is_mailed_its_own_findings_and_nobody_else_s(market, store, mail):
    before = market_hashes(market, DAY)
    (market / "standing" / "2020-01-01" / "participants.csv").write_text(
        "participant,email\nnorth,a@north.example; b@north.example\nSouth,desk@south.example\nSouth,nobody\n"
    )
    assert market_hashes(market, DAY) == before
    send(market, "North", "BASE,1,1,40,101,\n")
    send(market, "South", "PEAK,1,1,40,102,\n")
    faulty_table, _ = news(market, store)
    assert "participants.csv, row 4, column email, value 'nobody'" in texts(faulty_table)[0]

    mails = {message["To"]: message for message in mail.received}
    north, south = (
        mails[to].get_content() for to in ("a@north.example, b@north.example", "desk@south.example")
    )
    assert "1 rejection" in north and "BASE" in north and "PEAK" not in north and "South" not in north
    assert "102" in south and "101" not in south and "North" not in south and "BASE" not in south
    assert "2 rejections" in mails["desk@example.org, duty@example.org"]["Subject"]


def test_strict_validation_fails_on_a_rejection(market):
    write_demand(market, DAY)
    sent = send(market, "North", "BASE,1,1,40,101,\n", offset=0)
    assert "not with every submission" in mce("validate", market, "--date", DAY, "--strict", status=1).output
    shutil.rmtree(sent.parent)
    mce("validate", market, "--date", DAY, "--strict")


def test_what_arrives_in_an_own_folder_is_told_to_its_sender_and_not_to_the_rival(market, store, mail):
    (market / "standing" / "2020-01-01" / "participants.csv").write_text(
        "participant,email\nNorth,desk@north.example\nSouth,desk@south.example\n"
    )
    sent = market / "from" / "North" / "days" / str(day(5)) / "energy_offers.csv"
    sent.parent.mkdir(parents=True)
    sent.write_text(HEADER + "PEAK,1,1,40,50,\n")
    sent.parent.with_name("10 Jan 2026").mkdir()
    (alert,) = news(market, store)
    assert alert["trading_date"] == str(day(5))
    faults = [message for message in mail.received if "has faults" in message["Subject"]]
    (north,) = (message.get_content() for message in faults if "north" in message["To"])
    assert "PEAK belongs to South" in north and "days/10 Jan 2026" in north
    assert "desk@south.example" not in mail.recipients
