"""The rules for storage, written as in test_rules.py: the last cell of a row says what is expected."""

import pytest

from tests.intake.markets import OFFER_HEADER, STANDING, TODAY, checked, found
from tests.intake.test_rules import expected, reported

REGISTER = {
    f"{STANDING}/facilities.csv": """
        facility,kind,node,max_mw,regulation_min_mw,regulation_max_mw
        G1,generator,A,100,,
        ESS,Storage,A,50,-40,50
        """,
    f"{STANDING}/storage.csv": "facility,capacity_mwh,max_charge_mw,max_soc\nESS,100 MWh,40,90%",
    f"{STANDING}/reserve_groups.csv": "reserve_class,reserve_group,block,effectiveness\nprimary,X,1,1",
    f"{STANDING}/reserve_providers.csv": "facility,reserve_class,reserve_group\nESS,primary,X",
    f"{STANDING}/energy_offers.csv": """
        facility,price_1,quantity_1,price_2,quantity_2,price_6,quantity_6
        G1,50,100,,,,
        ESS,20,-15,30,(25),200,50
        """,
    f"{TODAY}/demand.csv": "load_mw\n60",
}
SIX = "\n        ".join(f"ESS,6,{block},50,-1," for block in range(1, 7))
SUBMISSIONS = {
    "energy_offers": f"""
        {OFFER_HEADER},note
        ESS,1,4,50,-40,
        ESS,1,6,50,50,
        ESS,2,1,50,-40.1,above_capacity:quantity_mw
        ESS,2,6,60,50,
        ESS,3,1,50,-40,
        ESS,3,6,60,50.1,above_capacity:quantity_mw
        ESS,4,1,50,10,
        ESS,4,2,60,-10,charging_after_discharging:quantity_mw
        ESS,5,1,60,-10,
        ESS,5,6,50,10,prices_fall:price
        {SIX}too_many_blocks:block
        ESS,7,1,50,-10,
        G1,8,1,50,-10,negative_value:quantity_mw
        """,
    "reserve_offers": f"""
        {OFFER_HEADER},reserve_class,reserve_proportion,note
        ESS,1,1,5,90,primary,,
        ESS,2,1,5,90.1,primary,,above_capacity:quantity_mw
        ESS,3,1,5,10,primary,0.5,not_for_storage:reserve_proportion
        ESS,4,1,5,-10,primary,,negative_value:quantity_mw
        """,
    "regulation_offers": f"""
        {OFFER_HEADER},note
        ESS,1,1,5,90,
        ESS,2,1,5,90.1,above_capacity:quantity_mw
        """,
}
TABLES = {
    "facilities": """
        facility,kind,node,max_mw,regulation_min_mw,minimum_stable_load_mw,low_load_mw,damping,note
        G1,generator,A,100,-1,,,,negative_value:regulation_min_mw
        S1,storage,A,50,-50,0,0,false,
        S2,storage,A,50,,5,,,not_for_storage:minimum_stable_load_mw
        S3,storage,A,50,,,5,true,not_for_storage:low_load_mw not_for_storage:damping
        S4,storage,A,50,,,,,no_storage_row:kind
        """,
    "storage": """
        facility,capacity_mwh,min_soc,max_soc,charging_efficiency,note
        S1,100,10%,0.9,1,
        S2,0,0.6,0.5,,out_of_range:capacity_mwh out_of_range:min_soc
        S3,100,,90,0,out_of_range:max_soc out_of_range:charging_efficiency
        G1,100,,,,wrong_kind:facility
        """,
    "facility_nodes": """
        facility,node,proportion,note
        S1,A,1,wrong_kind:facility
        """,
    "initial_conditions": """
        facility,period,start_mw,start_soc,note
        S1,1,-50,,
        S1,2,,50%,
        S1,3,,,missing_value:start_mw
        S1,4,,0.95,suspect_limits:start_soc
        S1,5,,50,out_of_range:start_soc
        G1,1,5,0.5,wrong_kind:start_soc
        """,
}


@pytest.fixture(scope="module")
def rejecting(tmp_path_factory):
    files = {f"{TODAY}/{name}.csv": text for name, text in SUBMISSIONS.items()}
    starts = {f"{TODAY}/initial_conditions.csv": "facility,start_soc\nESS,0.5"}
    return checked(tmp_path_factory.mktemp("rejecting"), REGISTER | files | starts)


@pytest.mark.parametrize("table", SUBMISSIONS)
def test_the_rules_of_its_offers(rejecting, table):
    assert reported(rejecting, table) == expected(SUBMISSIONS[table], "rejected")


def test_a_signed_offer_is_read_side_by_side_and_stands_in_for_a_rejected_one(rejecting):
    offer = rejecting.inputs["energy_offers"].filter(facility="ESS", period=2).sort("block")
    assert offer.select("block", "quantity_mw").rows() == [(1, -15), (2, -25), (6, 50)]


def test_a_charge_with_no_period_is_pointed_out(rejecting):
    assert {f.rule for f in found(rejecting, file=f"{TODAY}/initial_conditions.csv")} == {
        "soc_in_every_period"
    }


def test_the_rules_of_its_registration_and_its_starts(tmp_path):
    blocked = checked(tmp_path, {f"{TODAY}/{name}.csv": text for name, text in TABLES.items()})
    for table, text in TABLES.items():
        assert reported(blocked, table) == expected(text, "error")
