"""The text around a table, and its other columns: refused if they may change its meaning, and only then."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.intake.reading import limits
from tests.intake.sheets import OFFER, outcome, read, refusal

TABLES = {
    "energy_offers": f"{OFFER},submitted_at|GT1,1,50,60,2026-01-04 10:00|GT1,2,60,40,2026-01-04 10:00",
    "demand": "time,load_mw|00:00,150|00:30,160",
    "outages": "element,period|GT1,|ST1,",
}
HARMLESS = [
    "Kestrel Power Pte Ltd",
    "Harbour Reserve",
    "Gas price,11.2,$/GJ|Heat rate,7100,kJ/kWh",
    "Heat rate (kJ/kWh),7100",
    "LNG (USD/MMBtu),12.4",
    "Brent US$ 78.20/bbl",
    "USD/SGD,1.35",
    "FX rate: 1.35 SGD per USD",
    "Station capacity 1.2 GW",
    "Daily total: 3600 MWh",
    "Energy (MWh),3600",
    "All prices in S$/MWh and quantities in MW",
    "Prices are per MWh (converted from USD)",
    "Currency:,SGD",
    "Quantities are not cumulative",
    "All times are Singapore time (UTC+8)",
    "Time zone,GMT+08:00",
    "Exported 2026-01-04 02:00 UTC",
    "Prepared by,J Tan,4 Jan 2026 10:15",
    "From:,Trading desk|To:,Market operations|Date:,4 Jan 2026|Time:,10:15",
    "Desk hours 08:00-18:00",
    "Tel: 6123 4567",
    "Periods,1-48",
    "Periods: all",
    "Period:,January 2026",
    "Interval,30 min",
    "Valid from,1 Jan 2026,Valid to,31 Jan 2026",
    "Valid from: 2026-01-05 00:00|Valid to: 2026-01-06 00:00",
    "Valid until further notice",
    "From,00:00,To,24:00",
    "Effective date: 1 Jan 2026",
    "Day,Monday",
    "Monday 5 January 2026",
    "Week ending 11 Jan 2026",
    "Half-hourly",
    "Status: Final",
    "Version 2 (replaces the morning's)",
    "Ref: 2026-0105",
    "Good morning",
    "Offers must be sent before 10:00",
    "Fuel price assumptions in USD",
    "Note: period 1 starts at 00:00",
    "Enter prices in $/MWh and not in cents/kWh",
    "Cumulative: no",
    "Prices are before GST",
    "Values in blue are inputs",
    "Temperature,27-33",
    "Applies to,All units",
    "From: Trading Desk 2",
]
TELLING = {
    "energy_offers": {
        "wrong_unit": [
            "Offers in US$/MWh",
            "All prices are in US dollars",
            "Prices (USD)",
            "Currency,MYR",
            "Currency: Kroner",
            "Prices in USD,1.35",
            "Prices in cents/kWh",
            "Prices per kWh",
            "Offers in NOK/MWh",
            "Offers in €",
            "Quantities in MWh",
            "Quantities in kilowatts",
            "Cumulative quantities",
            "MW shown as a running total",
            "Quantities are % of capacity",
            "Quantities in units of 10 MW",
            "Figures in thousands",
            "Prices in doubloons",
            "Prices in $ per half hour",
            "Prices are adders over the gas index",
            "MW are totals up to and including each block",
        ],
        "unclear_time": [
            "Periods,17-44",
            "Periods:,17,to,44",
            "Trading periods: 17 to 44",
            "From period,17,To period,44",
            "Valid from,14:00",
            "Valid from: 5 Jan 2026 14:00",
            "Start time,08:00|End time,22:00",
            "Trader,From,To|Tan,08:00,22:00",
            "Hours,Peak",
            "Time,08:00-22:00",
            "Applies to: office hours",
            "Rebid for periods 29-32",
            "These offers apply from 14:00",
            "Peak hours only",
            "Valid 0800-2200",
            "Time band,Peak",
            "Trading intervals (1-48),17-44",
            "Off-peak",
            "14:00 onwards",
            "All times UTC",
        ],
        "wrong_date": [
            "Valid until,3 Jan 2026",
            "Effective from 10 Jan 2026",
            "Validity: 6 Jan 2026 - 9 Jan 2026",
            "Weekend offers",
            "Delivery,6 Jan 2026",
            "Days,Tue-Fri",
            "Day:,Saturday",
        ],
        "wrong_product": ["DRAFT", "Status:,Awaiting approval", "Primary reserve"],
        "missing_column": ["Ramp up,5"],
    },
    "demand": {
        "wrong_unit": ["Half-hourly consumption in MWh", "Load (MWh)", "Units:,MWh", "Demand 2026 GW"],
        "unclear_time": [
            "Load forecast (all times UTC)",
            "Time zone: Europe/London",
            "Time zone,Lima",
            "Times in AEST",
            "GMT+7",
            "Tokyo time",
            "Times are in Paris time",
            "Half-hour ending",
            "Each time is the end of its period",
            "Periods,17-44",
        ],
        "missing_column": ["Node:,A"],
    },
    "outages": {
        "unclear_time": ["Window,02:00-04:00", "Outages from 2 pm", "Duration,4 hours"],
        "wrong_product": ["Postponed outages", "Partial outages", "Deratings", "Status,Requested"],
    },
}
TELLING_CASES = [
    (table, text, rule) for table, rules in TELLING.items() for rule, texts in rules.items() for text in texts
]
TITLED = [(table, f"{text}||{TABLES[table]}|", rule) for table, text, rule in TELLING_CASES]


def values(table, text):
    return read(table, text).frame.drop("row").rows()


@pytest.mark.parametrize("text", HARMLESS)
def test_harmless_text_above_a_table_leaves_it_as_it_is_with_a_finding(text):
    for table, rows in TABLES.items():
        reading = read(table, f"{text}||{rows}|")
        assert reading.frame.drop("row").rows() == values(table, f"{rows}|"), table
        assert [(finding.rule, finding.row) for finding in reading.findings] == [("passed_over", 1)], table


@pytest.mark.parametrize(("table", "text", "rule"), TITLED)
def test_text_that_may_change_a_tables_meaning_refuses_it(table, text, rule):
    assert outcome(table, text) == rule


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(TELLING_CASES), st.lists(st.sampled_from(HARMLESS), max_size=3), st.integers(0, 3))
def test_no_harmless_text_hides_a_telling_one(case, others, place):
    table, text, _ = case
    lines = [*others[:place], text, *others[place:]]
    assert refusal(table, f"{'||'.join(lines)}||{TABLES[table]}|")


FOOTERS = [
    "|Prepared by the forecasting desk,",
    "Prepared by:,J Tan|Date:,4 Jan 2026|Tel:,61234567",
    "|Best regards,|Mei Ling|Market Operations",
    "Note: figures are provisional",
    "|Checked by,Lim",
    "*** End of report ***",
]


@pytest.mark.parametrize("footer", FOOTERS)
def test_a_signature_under_a_table_is_passed_over(footer):
    for table, rows in TABLES.items():
        reading = read(table, f"{rows}|{footer}|")
        assert reading.frame.drop("row").rows() == values(table, f"{rows}|"), table
        assert [finding.rule for finding in reading.findings] == ["passed_over"], table


@pytest.mark.parametrize(
    ("table", "footer", "rule"),
    [
        ("energy_offers", "Note: all prices are in USD", "wrong_unit"),
        ("energy_offers", "|* quantities are cumulative", "wrong_unit"),
        ("energy_offers", "|Valid for periods 17-44 only", "unclear_time"),
        ("demand", "|Times are UTC", "unclear_time"),
        ("outages", "|Note: all postponed until further notice", "wrong_product"),
    ],
)
def test_a_note_under_a_table_is_judged_as_a_title_is(table, footer, rule):
    assert outcome(table, f"{TABLES[table]}|{footer}|") == rule


@pytest.mark.parametrize(
    ("table", "row"),
    [
        ("demand", "|01:00,"),
        ("demand", "01:00,not yet known"),
        ("demand", "|#REF!,#REF!"),
        ("demand", "|rest of day,150"),
        ("energy_offers", "|GT2,,,"),
        ("energy_offers", "Note: GT2,1,50,100"),
        ("outages", "|Gas turbine number two,"),
        ("outages", "|Note: GT2 is out as well,"),
        ("outages", "|Note: x|GT9,"),
    ],
)
def test_what_may_be_a_row_gone_wrong_stays_a_row(table, row):
    assert read(table, f"{TABLES[table]}|{row}|").frame.height == 3


OUT = "element,from,to"
COLUMNS = [
    (
        "energy_offers",
        f"{OFFER},Min up time,Min down time (h),Notice period|GT1,1,5,5,04:00,2,30 min",
        [None],
    ),
    ("energy_offers", f"{OFFER},Start-up time,Fuel,Heat rate,Unit|GT1,1,5,5,0:45,Gas,7100,kJ/kWh", [None]),
    ("energy_offers", f"{OFFER},Run hours|GT1,1,5,5,08:00-22:00", "unclear_time"),
    ("energy_offers", f"{OFFER},Cumulative MW,Fuel cost (USD),notes|GT1,1,5,5,5,3,gas bought in USD", [None]),
    ("energy_offers", f"{OFFER},Basis|GT1,1,5,5,Cumulative", "wrong_unit"),
    ("energy_offers", f"{OFFER},Ccy|GT1,1,5,5,NOK", "wrong_unit"),
    ("energy_offers", f"{OFFER},|GT1,1,5,5,USD", "wrong_unit"),
    ("energy_offers", f"{OFFER},,All prices in USD|GT1,1,5,5,,", "wrong_unit"),
    ("energy_offers", f"{OFFER},notes|GT1,1,5,5,all prices are in US$", "wrong_unit"),
    ("energy_offers", f"{OFFER},Jam|GT1,1,5,5,17-44", "unclear_time"),
    ("energy_offers", f"{OFFER},Applies|GT1,1,5,5,Night", "unclear_time"),
    ("energy_offers", f"{OFFER},period,Hours|GT1,1,5,5,17-44,08:00-22:00", ["17-44"]),
    ("energy_offers", f"{OFFER},Status|GT1,1,5,5,Firm|GT2,1,5,5,Indicative", "wrong_product"),
    ("energy_offers", f"{OFFER},notes|GT1,1,5,0,withdrawn", [None]),
    ("energy_offers", f"{OFFER},notes|GT1,1,5,5,withdrawn", "wrong_product"),
    ("demand", "time,Time zone,load|00:00,UTC,5", "unclear_time"),
    ("demand", "time,load,Offset|00:30,5,+00:00", "unclear_time"),
    ("demand", "Period 1 starts at 07:00|period,load|1,5", "unclear_time"),
    ("demand", "period,load|1,5||Forecaster,J Tan|Version,3|Max,5", ["1"]),
    ("energy_offers", f"{OFFER},Trader|GT1,1,5,5,Yen", [None]),
    ("energy_offers", f"{OFFER}|Gas turbines|GT1,1,5,5|Steam|ST1,1,5,5", [None, None]),
    ("energy_offers", f"{OFFER}|GT1,1,5,5|Evening|GT2,1,5,5", "unclear_time"),
    ("energy_offers", f"{OFFER},period|GT1,1,5,5,1-16|From 18:00|GT2,1,5,5,", "unclear_time"),
    ("outages", "element,period|GT1,5-8|Cancelled|GT2,5-8", "second_table"),
    ("outages", f"{OUT},|GT1,2:00,4:00,pm", "unclear_time"),
    ("outages", "element,From (pm),To (pm)|GT1,2:00,4:00", "unclear_time"),
    ("outages", "element,Reason|GT1,tripped from 80 MW|ST1,2 MW pump and forced draft", [None, None]),
    ("demand", "time,TZ,load|00:00,SGT,5", ["1"]),
    ("demand", "time,TZ,load|2026-01-04T16:00Z,UTC,5", ["1"]),
    ("demand", "time,,load|01:00,pm,5|01:30,am,5", "unclear_time"),
    ("demand", "period,load,Unit|1,5,MWh", "wrong_unit"),
    ("demand", "period,load,Energy (MWh),Temperature|1,5,2.5,31", ["1"]),
    ("demand", "period,load|1,5|2,5|Total,10", ["1", "2"]),
    ("demand", "Hourly load|period,load|1,5|2,5", "unclear_time"),
    ("demand", "Period (hour),load|1,5|2,5", "unclear_time"),
    ("demand", "Period (half hour),load|1,5|2,5", ["1", "2"]),
    ("demand", "Time (AEST),load|00:00,5", "unclear_time"),
    ("demand", "Time (head office),load|00:00,5", "unclear_time"),
    ("demand", '"Time (SGT, hh:mm)",load|00:00,5', ["1"]),
    ("outages", f"{OUT},Duration|GT1,02:00,04:00,2:00", ["5-8"]),
    ("outages", f"{OUT},Duration (h),No. of periods|GT1,02:00,04:00,2,4", ["5-8"]),
    ("outages", f"{OUT},Days|GT1,3 Jan 2026,7 Jan 2026,5", [None]),
    ("outages", "element,period,Duration|GT1,5-8,2 hours", ["5-8"]),
    ("outages", "element,time,Duration|GT1,02:00,2:00", "unclear_time"),
    ("outages", "element,time,Back at|GT1,02:00,04:00", "unclear_time"),
    ("outages", "element,Duration|GT1,All day", [None]),
    ("outages", "element,Hours|GT1,4", "unclear_time"),
    ("outages", "element,Status|GT1,Postponed", "wrong_product"),
    ("outages", "element,Status|GT1,With the committee", "wrong_product"),
    ("outages", "element,Status|GT1,In service", "wrong_product"),
    ("outages", "element,Status,Type|GT1,Approved by PSO,PM|ST1,In progress,Forced", [None, None]),
    ("outages", "element,Approved?|GT1,No", "wrong_product"),
    ("outages", "element,Available|GT1,Yes", "wrong_product"),
    ("outages", "element,remarks|GT1,deferred to March", "wrong_product"),
    ("outages", "element,remarks|GT1,deferred maintenance|ST1,postponed from last week", [None, None]),
    ("outages", "element,Type|GT1,Partial", "wrong_product"),
    ("outages", "element,Reason|L1,partial discharge test", [None]),
    ("outages", "element,notes|GT1,max 60 MW", "wrong_product"),
    ("outages", "element,MW|GT1,40", "wrong_product"),
    ("outages", "element,MW lost,Ticket|GT1,100,40|ST1,200,41", [None, None]),
    ("outages", "element,Available MW|GT1,100", "wrong_product"),
    ("outages", "element,Available MW,Installed MW|GT1,0,98", [None]),
    ("outages", "element,Unavailable (%)|GT1,50", "wrong_product"),
]


@pytest.mark.parametrize(("table", "text", "expected"), COLUMNS)
def test_a_column_that_is_not_read_is_judged_by_what_it_holds(table, text, expected):
    assert outcome(table, f"{text}|") == expected


@pytest.mark.parametrize(
    "labels", ["1,2,3", "P1,P2,P3", "00:00,00:30,01:00", "4-Jan,5-Jan,6-Jan", "Sun,Mon,Tue"]
)
@pytest.mark.parametrize("marks", ["X,,", ",,"])
def test_a_grid_of_outages_is_refused_since_its_marks_may_be_colours_or_merged_cells(labels, marks):
    assert outcome("outages", f"element,{labels}|GT1,{marks}|") == "unclear_time"


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        ("Kestrel.zip/Regulation/Monday.csv", "wrong_product"),
        ("Kestrel.zip/Reserve offers/5 Jan/GT1.csv", "wrong_product"),
        ("Kestrel.zip/Contingency/GT1.csv", "wrong_product"),
        ("Kestrel regulation.zip/GT1.csv", "wrong_product"),
        ("Kestrel_offers_USD.csv", "wrong_unit"),
        ("Kestrel (cumulative).csv", "wrong_unit"),
        ("Kestrel GW1 0200 UTC.csv", [None]),
        ("Kestrel.zip/Energy/Monday.csv", [None]),
        ("Harbour Reserve.zip/Harbour Reserve/Monday.csv", [None]),
    ],
)
def test_a_files_path_may_name_another_product_or_unit(file, expected):
    file = f"days/2026-01-05/energy_offers/{file}"
    assert outcome("energy_offers", f"{OFFER}|GT1,1,5,5|", file=file) == expected


def test_a_name_that_is_also_a_word_is_registered():
    names = ["Contact", "Source", "Note Street", "End Point", "Total"]
    assert read("nodes", "|".join(["node", *names, "", "Prepared by J Tan"])).frame["node"].to_list() == names


def test_a_sheet_of_more_text_than_the_limit_is_refused(monkeypatch):
    monkeypatch.setattr(limits, "MAX_TEXT_CELLS", 2)
    assert outcome("demand", "Load|Monday,Final|period,load_mw|1,5|") == "too_large"
