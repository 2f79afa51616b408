import pytest

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.views import query
from tests.builders import DAY
from tests.pipeline.markets import run

pytestmark = pytest.mark.slow

FILES = {
    "nodes.csv": "node\nA",
    "facilities.csv": """facility,participant,kind,node,max_mw
N1,North,generator,A,100
N2,North,generator,A,60
ESS,South,storage,A,20
LINK,South,import,A,30
FACTORY,Buyer,load,A,10
LONE,,generator,A,25
South,,generator,A,15""",
    "storage.csv": "facility,capacity_mwh\nESS,40",
    "energy_offers.csv": """facility,block,price,quantity_mw
N1,1,40,70
N1,2,4000,30
N2,1,50,60
ESS,1,1,-20
ESS,2,300,20
LINK,1,60,30
LONE,1,70,25
South,1,80,15""",
    "energy_bids.csv": "facility,period,block,price,quantity_mw\nFACTORY,1-2,1,3000,10",
    "outages.csv": "element,period\nN2,2\nLONE,2",
    "demand.csv": "period,load_mw\n1,80\n2,120\n3,0",
}


def test_each_seller_s_share_and_residual_supply(tmp_path):
    folder = tmp_path / "market" / "days" / str(DAY)
    folder.mkdir(parents=True)
    for name, text in FILES.items():
        (folder / name).write_text(text)
    run(tmp_path / "market", tmp_path / "store")
    power = query(Store.open(tmp_path / "store"), "from market_power order by period, participant, unowned")

    def rows(period):
        columns = ("participant", "unowned", "offered_mw", "share", "rsi", "pivotal")
        return power.filter(period=period).select(columns).rows()

    assert rows(1) == [
        ("LONE", True, 25, 25 / 250, 225 / 90, False),
        ("North", False, 160, 160 / 250, 1, False),
        ("South", False, 50, 50 / 250, 200 / 90, False),
        ("South", True, 15, 15 / 250, 235 / 90, False),
    ]
    assert rows(2) == [  # the factory is curtailed, since the price is $4,000
        ("North", False, 100, 100 / 165, 65 / 120, True),
        ("South", False, 50, 50 / 165, 115 / 120, True),
        ("South", True, 15, 15 / 165, 150 / 120, False),
    ]
    assert power.filter(period=3).select("demand_mw", "rsi", "pivotal").rows() == [(0, None, False)] * 4
