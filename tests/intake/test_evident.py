"""Sheets as traders lay them out are read where only one meaning is possible, and else rejected."""

from datetime import datetime, time

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.intake.staging import read_cells
from tests.builders import DAY
from tests.intake.markets import SOUND, STANDING, TODAY, workbook, write
from tests.intake.sheets import outcome, read, refusal
from tests.intake.workbooks import zipped

ONE_BLOCK = [("GT1", 1, 50, 90)]
TWO_BLOCKS = [("GT1", 1, 50, 90), ("GT1", 2, 60, 10)]


def blocks(text, table="energy_offers"):
    assert refusal(table, f"{text}|") is None
    return read(table, f"{text}|").frame.select("facility", "block", "price", "quantity_mw").rows()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Machine,Offer Price,Volume (MW)|GT1,50,90", ONE_BLOCK),
        ("Genset,Step,Offered capacity,Offer $/MWh|GT1,1,90,50", ONE_BLOCK),
        ("Plant,Offer (S$/MWh),Offer (MW)|GT1,50,90", ONE_BLOCK),
        ("Asset,Energy price,Volume|,$/MWh,MW|GT1,50,90", ONE_BLOCK),
        ("Unit:,GT1||Price,MW|50,90", ONE_BLOCK),
        ("GT1 energy offer for 5 Jan 2026|Tranche,Price,Qty|1,50,90|2,60,10", TWO_BLOCKS),
        ("Unit: GT1|Price,MW|50,90||Unit: GT2|Price,MW|5,9", [*ONE_BLOCK, ("GT2", 1, 5, 9)]),
        ("Block,Price,MW|GT1|1,50,90|2,60,10|GT2|1,5,9", [*TWO_BLOCKS, ("GT2", 1, 5, 9)]),
        ("Unit,1st price,1st qty,2nd price,2nd qty|GT1,50,90,60,10", TWO_BLOCKS),
        ("Unit,Period,Band,Price,MW|GT1,All day,Band 1,50,90|GT1,All day,Band 2,60,10", TWO_BLOCKS),
        ("Unit,Q1,P1,Q2,P2|GT1,90,50,10,60", TWO_BLOCKS),
        ("Unit,Price 1,Qty 1,Price 2,Volume 2|GT1,50,90,60,10", TWO_BLOCKS),
        ("Unit,Tranche 1 Price,Tranche 1 MW,Tranche 2 Price,Tranche 2 MW|GT1,50,90,60,10", TWO_BLOCKS),
        ("Unit,Band 1,,Band 2,|,MW,$/MWh,MW,$/MWh|GT1,90,50,10,60", TWO_BLOCKS),
        (",Offer 1,,Offer 2,|Generator,Price,Volume,Price,Volume|GT1,50,90,60,10", TWO_BLOCKS),
        ("Unit,Band 1,,Band 2,|,Price,Qty,Price,Qty|,$/MWh,MW,$/MWh,MW|GT1,50,90,60,10", TWO_BLOCKS),
        ("Unit,Price ($/MWh),,Quantity (MW),|,1,2,1,2|GT1,50,60,90,10", TWO_BLOCKS),
        ("Unit,Price,,MW,|,Band 1,Band 2,Band 1,Band 2|GT1,50,60,90,10", TWO_BLOCKS),
    ],
)
def test_an_offer_is_read_by_its_words_and_cells(text, expected):
    assert blocks(text) == expected


@pytest.mark.parametrize(
    "text",
    [
        "Unit,Price,MW|GT1,50,90|GT1,60,10",
        "Unit,Price,MW|GT1,50,90|,60,10",
        "Unit,Period,Price,MW|GT1,5-9,50,90|GT1,,60,10",
        "Unit,Period,Price,MW|GT1,5-9,50,90|GT1,9-12,60,10",
        "Unit,Price,MW,Peak price|GT1,50,90,70",
        "Unit,Price,MW,Offer volume|GT1,50,100,90",
        "Unit,Price,Capacity (MW)|GT1,50,90",
        "Unit,Price,Volume (MWh)|GT1,50,45",
        "Unit,Price,Volume|,$/MWh,MWh|GT1,50,45",
        "Unit,Price,Volume (cumulative)|GT1,50,45",
        "Unit,Offer US$/MWh,MW|GT1,50,90",
        "Unit,Regulation price,MW|GT1,50,90",
        "Unit,P1,P2,P3|GT1,50,60,70",
        "Unit,Band 1,,Band 2,|,US$/MWh,MW,US$/MWh,MW|GT1,50,90,60,10",
        "Cumulative,Band 1,,Band 2,|Generator,$/MWh,MW,$/MWh,MW|GT1,50,90,60,99",
        "Main,Spare,Price,MW|GT1,GT2,50,90",
        "All units except GT1|Price,MW|50,90",
        "GT1 offer|Facility: GT9|Price,MW|50,90",
        "GT1|Period,Price,MW|1,50,90|GT2|2,50,90|GT9|3,50,90",
        "GT1|Period,Price,MW|1,50,90|GT2 regulation|2,50,90",
        "GT1 offer|Unit no,Price,MW|2,50,90",
        "Unit,Hour,Price,MW|GT1,1,50,90|GT1,2,50,90",
        "Unit,Interval,Price,MW|GT1,1-24,50,90",
    ],
)
def test_an_offer_with_two_meanings_is_refused(text):
    assert refusal("energy_offers", f"{text}|")


@pytest.mark.parametrize(
    ("table", "text", "expected"),
    [
        ("energy_offers", "Unit,Periods,Price,MW|GT1,P1-P16,5,5|GT1,Period 17,5,5", ["1-16", "17"]),
        ("energy_offers", "Unit,TP,Price,MW|GT1,3,5,5", ["3"]),
        ("energy_offers", "Unit,Interval,Price,MW|GT1,1-24,5,5|GT1,25-48,5,5", ["1-24", "25-48"]),
        ("energy_offers", "Unit,Period,Price,MW|GT1,01:00-02:00,5,5", ["3-4"]),
        ("energy_offers", "Unit,From TP,To TP,Price,MW|GT1,3,4,5,5", ["3-4"]),
        ("energy_offers", "Unit,Half hour starting,Price,MW|GT1,00:00,5,5|GT1,00:30,5,5", ["1", "2"]),
        ("energy_offers", "Outage on GT2 until 14:00|Unit,Price,MW|GT1,5,5", [None]),
        ("reserve_offers", "Contingency reserve|Unit,Price,MW|GT1,5,5", [None]),
        ("reserve_offers", "Unit,Reserve type,Reserve price,Reserve MW|GT1,Primary,5,5", [None]),
        ("outages", "Plant,Planned start,Expected return|GT1,5 Jan 2026 01:00,5 Jan 2026 02:00", ["3-4"]),
        ("outages", "Unit,Date out,Time out,Date in,Time in|GT1,4/1/2026,22:00,5/1/2026,02:00", ["1-4"]),
        ("outages", "Unit,Start,,End,|,Date,Time,Date,Time|GT1,4/1/2026,22:00,5/1/2026,02:00", ["1-4"]),
        ("outages", "Unit:,GT1|Start:,5 Jan 2026 01:00|End:,5 Jan 2026 02:00|Reason:,Wash", ["3-4"]),
        ("outages", "Unit: GT1|Date: 5 Jan 2026|From: 01:00|To: 02:00", ["3-4"]),
        ("outages", "Outage of GT1|From,To|01:00,02:00", ["3-4"]),
        ("outages", "Unit,From period,To period,Status|GT1,3,4,Firm|GT2,3,4,Cancelled", ["3-4"]),
        ("outages", "Unit,Period,Status|GT1,3,Firm|GT1,3,Cancelled", "wrong_product"),
        ("outages", "Unit,Period,Status|GT1,3,Firm|GT2,3,Postponed", "wrong_product"),
        ("outages", "Unit,Out from,Back on|GT1,3 Jan 2026,5 Jan 2026", "unclear_time"),
        ("outages", "Unit,Available from,Available to|GT1,01:00,02:00", "unclear_time"),
        ("outages", "Unit,Date,From,To|GT1,2 Jan 2026,5 Jan 2026 01:00,5 Jan 2026 02:00", ["wrong_date"]),
        ("outages", "Unit,Date,From,To|GT1,4 Jan 2026,22:00,06:00", ["unreadable_value"]),
        ("outages", "Unit,In service from,In service to|GT1,01:00,02:00", "unclear_time"),
        ("outages", "Unit,Hours|GT1,48|GT2,1", "unclear_time"),
        ("outages", "Unit,No of periods|GT1,4", "misspelt_column"),
        ("outages", "Units available|element,period|GT1,3", "wrong_product"),
        ("outages", "Units available,period|GT1,3", "wrong_product"),
        (
            "outages",
            "Unit,From,To|GT1,2026-01-03 00:00,2026-01-05 00:00|GT2,2026-01-05 01:00,2026-01-05 02:00",
            ["unreadable_value", "3-4"],
        ),
        ("demand", "Load forecast 00:00 UTC|time,load|00:00,5", "unclear_time"),
    ],
)
def test_times_are_read_as_meant_or_refused(table, text, expected):
    assert outcome(table, f"{text}|") == expected


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.permutations([("Set", "GT1"), ("P1", "50"), ("Vol 1", "90"), ("Band 2 $", "60"), ("Q2", "10")]))
def test_the_order_of_evident_columns_does_not_matter(columns):
    assert blocks("|".join(map(",".join, zip(*columns, strict=True)))) == TWO_BLOCKS


def sheet(facility, *titles):
    return [*([title] for title in titles), ["Unit", "Price", "MW"], [facility, 50, 90]]


def csv(facility, *titles):
    return "".join(",".join(map(str, row)) + "\n" for row in sheet(facility, *titles))


MARKET = SOUND | {
    f"{STANDING}/facilities.csv": "facility,participant,kind,node,max_mw,regulation_max_mw\n"
    "G1,Kestrel Energy,generator,A,100,\nG2,Kestrel Energy,generator,A,100,100\n"
    "L1,Kestrel Energy,load,A,100,",
    f"{TODAY}/energy_offers.csv": None,
}
OUTAGE = [["Unit", "Start date", "Start time", "End date", "End time"]]
OUTAGE += [["G1", datetime(2026, 1, 5), time(9), datetime(2026, 1, 5), time(10)]]
BARE = [["Price", "MW"], [50, 90]]
ENERGY = {"energy_offers": ["G1"]}


def sent(tmp_path, files, folder=f"from/Kestrel/{TODAY}"):
    """Whose rows each table has, and the rules under which anything was rejected."""
    day = read_cells(write(tmp_path, MARKET | {f"{folder}/{name}": files[name] for name in files}), DAY)
    tables = {name: rows for name, rows in day.cells.items() if rows.height and rows["sender"].count()}
    given = {
        name: rows["element" if name == "outages" else "facility"].to_list() for name, rows in tables.items()
    }
    return given, [finding.rule for _, finding in day.findings if finding.severity != "warning"]


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        ("Kestrel energy offer week 2.csv", csv("G1"), ENERGY),
        ("Offer_05Jan26.csv", csv("G1"), ENERGY),
        ("G1.xlsx", workbook(Sheet1=BARE), ENERGY),
        ("desk.csv", csv("G2", "Regulation offer"), {"regulation_offers": ["G2"]}),
        ("Bids.csv", csv("L1"), {"energy_bids": ["L1"]}),
        ("Energy bids Monday.csv", csv("G1"), ENERGY),
        ("offers.zip", zipped({"Energy/G1.csv": csv("G1")}), ENERGY),
        ("Outage notice.xlsx", workbook(Notice=OUTAGE), {"outages": ["G1"]}),
        ("Energy.xlsx", workbook(G1=BARE, G2=BARE), {"energy_offers": ["G1", "G2"]}),
        (
            "Daily.xlsx",
            workbook(
                Cover=[["Our offers follow."], ["Unit", "G1"]],
                Energy=sheet("G1"),
                Primary=sheet("G2"),
                Outage=OUTAGE,
            ),
            {**ENERGY, "reserve_offers": ["G2"], "outages": ["G1"]},
        ),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_participant_s_table_is_known_by_ordinary_words_or_by_content(tmp_path, name, content, expected):
    assert sent(tmp_path, {name: content}) == (expected, [])


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("Offers.csv", csv("G2")),  # which may be of regulation
        ("Offers.csv", csv("L1")),
        ("Energy and regulation offers.csv", csv("G2")),
        ("Offers.csv", csv("G1", "Yesterday's offers")),
        ("Maintenance.csv", "Unit,Engineer\nG1,Day shift\n"),
        ("Regulation offer.csv", csv("G2", "Energy offer")),
        ("Regulation offer.xlsx", workbook(Energy=sheet("G2"))),
        ("Form.xlsx", workbook(Form=[["Unit", "G1"], ["From", "09:00"], ["To", "10:00"]])),
        ("Margins.csv", csv("G1")),
        ("Energy offer draft.csv", csv("G1")),
        ("Energy offer last week.csv", csv("G1")),
        ("Energy offer 04Jan26.csv", csv("G1")),
        ("Energy offer Tuesday.csv", csv("G1")),
        ("Energy offer peak.csv", csv("G1")),
        ("sent/Energy offer.csv", csv("G1")),
        ("Energy.xlsx", workbook(Low=sheet("G1"), High=sheet("G1"))),
        ("Energy.xlsx", workbook(Cover=[["All prices in US$"]], Offer=sheet("G1"))),
        ("Running hours.xlsx", workbook(Sheet1=OUTAGE)),
        ("Cancelled outages.xlsx", workbook(Sheet1=OUTAGE)),
        ("Outage notice v2.xlsx", workbook(Sheet1=OUTAGE)),
        ("book.xlsx", workbook(Notes=OUTAGE)),
    ],
    ids=lambda value: value if isinstance(value, str) and "\n" not in value else "",
)
def test_a_table_of_its_own_facilities_that_is_in_doubt_is_rejected(tmp_path, name, content):
    given, rejected = sent(tmp_path, {name: content, "outages.csv": "element\nL1\n"})
    assert given == {"outages": ["L1"]} and len(rejected) == 1


def test_a_spare_file_beside_the_table_is_rejected_alone(tmp_path):
    files = {"energy_offers.csv": csv("G1"), "energy offers high.csv": csv("G2")}
    assert sent(tmp_path, files) == (ENERGY, ["misspelt_name"])


@pytest.mark.parametrize("name", ["Kestrel daily.csv", "daily.csv"])
def test_nothing_is_inferred_of_a_stray_file_in_the_operator_s_folder(tmp_path, name):
    day = read_cells(write(tmp_path, MARKET | {f"{TODAY}/{name}": csv("G1", "Energy offer")}), DAY)
    assert day.cells["energy_offers"].is_empty()
    assert [(finding.severity, finding.rule) for _, finding in day.findings] == [("warning", "unknown_file")]
