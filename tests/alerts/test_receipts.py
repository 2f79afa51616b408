"""Each sender is mailed its receipt as its files arrive."""

from datetime import datetime

import pytest

from mce_pipeline.day.watching.arrivals import check_arrivals
from mce_pipeline.market.calendar import SINGAPORE
from mce_pipeline.store.catalog import Store
from tests.intake.markets import OFFER_HEADER, write
from tests.pipeline.markets import alerts_in, day, write_market

pytestmark = pytest.mark.slow

NOW = datetime(2026, 1, 5, 9, tzinfo=SINGAPORE)
ADDRESSES = "participant,email\nNorth,north@example.org\nSouth,south@example.org"


def test_a_receipt_is_mailed_once_for_each_arrival_and_to_its_sender_alone(tmp_path, mail):
    market = write_market(tmp_path / "market", days=())
    store = Store.create(tmp_path / "store")

    def mailed_after(files, quiet_s=0):
        write(market, files)
        mail.received.clear()
        check_arrivals(market, store, NOW, quiet_s, budget_s=600)
        return [(each["To"], each["Subject"], each.get_content()) for each in mail.received]

    assert mailed_after({"standing/2020-01-01/participants.csv": ADDRESSES}) == []

    offer = {f"from/North/days/{day(1)}/energy_offers.csv": f"{OFFER_HEADER}\nBASE,17-20,1,41,90"}
    assert mailed_after(offer, quiet_s=600) == []
    ((to, subject, body),) = mailed_after({})
    assert (to, subject) == ("north@example.org", f"mce: {day(1)} receipt for your files")
    assert "periods 17-20  08:00 to 10:00  90 MW at $41.00/MWh" in body
    assert "PEAK" not in body
    kept = store.root / "receipts" / "North" / f"{day(1)}.txt"
    assert kept.read_text().splitlines() == body.splitlines()

    standing = {"from/South/standing/2026-01-01/energy_offers.csv": f"{OFFER_HEADER}\nPEAK,,1,800,100"}
    ((to, subject, _),) = mailed_after(standing)
    assert (to, subject) == ("south@example.org", f"mce: {day(0)} receipt for your files")
    assert "$800.00" in (store.root / "receipts" / "South" / f"{day(1)}.txt").read_text()
    assert alerts_in(store.root) == []
