"""What a sheet's rows mean: which table they are in, and when they apply."""

from datetime import datetime, time, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.intake.reading.faults import FileFaultError
from tests.builders import DAY
from tests.intake.sheets import OFFER, outcome, read

BAD = "unreadable_value"
TIMES = [
    (
        "outages",
        "element,time|G,00:30|G,0030-0130|G,1:30 pm|G,23:00 to 00:00|G,",
        ["2", "2-3", "28", "47-48", None],
    ),
    ("outages", "element,time|G,00:10|G,22:00-02:00|G,soon|G,3", [BAD] * 4),
    (
        "outages",
        "element,time|G,2026-01-05 00:30-01:30|G,2026-01-04T17:00:00Z|G,2026-01-06 00:30",
        ["2-3", "3"],
    ),
    (
        "outages",
        "element,From,To|G,01:00,01:29|G,22:00,24:00|G,08:00,23:59|G,01:00,",
        ["3", "45-48", "17-48", BAD],
    ),
    (
        "outages",
        "element,Start,End|G,2026-01-04 22:00,2026-01-05 01:00|G,4/1/2026 1:00,5/1/2026 0:00",
        ["1-2"],
    ),
    ("outages", "element,Start date,End date,period|G,3-Jan-26,5-Jan-26,|G,5-Jan-26,5-Jan-26,4", [None, "4"]),
    ("outages", "element,Start period,End period|G,17,44", ["17-44"]),
    ("outages", "element,Start time|G,01:00", [BAD]),
    ("outages", "element,Window|G,01:00-01:30", ["3"]),
    ("outages", "element,Back on|G,6 Jan 2026", "unclear_time"),
    ("outages", "element,|G,14:00", "unclear_time"),
    ("outages", "element,period,Day|G,3,Tue", "unclear_time"),
    ("outages", "element,period,Day,Updated,Reason|G,3,Mon,2 Jan 2026,boiler", ["3"]),
    ("outages", "element,SP|G,3", "unclear_time"),
    ("outages", "element,period,notes|G,,boiler work from 14:00", "unclear_time"),
    ("outages", "element,period,notes|G,29-48,boiler work from 14:00", ["29-48"]),
    ("outages", "element,Status|G,Cancelled", "wrong_product"),
    ("demand", "period,time,load|1,00:00,5|2,01:00,5|3,night,5|4,12:00,5", ["1", "2", "3", BAD]),
    ("demand", "period,hour,load|1,0,5|2,0,5|3,1,5", ["1", "2", "3"]),
    ("demand", "Timestamp,load|4/1/2026 23:30,5|5/1/2026,5|5/1/2026 0:30,5", ["1", "2"]),
    ("demand", "Date,load|2026-01-05 00:00,5|2026-01-05 00:30,5|2026-01-06 00:00,5", ["1", "2"]),
    ("demand", "Start time,load|00:00,5|00:30,5", ["1", "2"]),
    ("demand", "time,load|00:30,5|01:00,5|24:00,5", "unclear_time"),
    ("demand", "time,load|2026-01-05 00:30,5|2026-01-05 01:00,5|2026-01-06 00:00,5", "unclear_time"),
    ("demand", "time,load|00:00,5|01:00,5|02:00,5", "unclear_time"),
    ("demand", "Day,Weekday,period,load|4 Jan 2026,Sun,1,5|5 Jan 2026,Mon,2,5", ["2"]),
    ("demand", "date,period,load|6 Jan 2026,1,5|7 Jan 2026,1,5", ["wrong_date"] * 2),
    ("demand", "date,period,load|5 Jan 2026,1,5|,2,5|6 Jan 2026,1,5|,2,5", ["1", "2", "missing_value"]),
    ("demand", "date,period,load|1/5/2026,1,5|1/13/2026,1,5", [BAD] * 2),
    ("demand", "Trading date:,6 Jan 2026|period,load|1,5", "wrong_date"),
    ("demand", "Trading date: 5 Jan 2026|Printed 2 Jan 2026|period,load|1,5", ["1"]),
    ("demand", "period,load|0,5|1,5|2,5", ["periods_from_zero"] * 3),
    ("energy_offers", f"{OFFER},time|G,1,5,5,08:00-22:00", ["17-44"]),
    ("energy_offers", f"{OFFER},period,time|G,1,5,5,,10:00", [BAD]),
    ("energy_offers", f"{OFFER},time|G,1,5,5,2026-01-04 10:00|G,1,5,5,2026-01-05 10:00", [BAD] * 2),
    ("energy_offers", f"{OFFER},Date,Delivery date|G,1,5,5,5 Jan 2026,6 Jan 2026", ["wrong_date"]),
    ("energy_offers", f"{OFFER},Applies|G,1,5,5,6 Jan 2026", "unclear_time"),
    ("energy_offers", f"{OFFER},date|G,1,5,5,5 Jan 2026|G,2,5,5,6 Jan 2026", [None, "wrong_date"]),
    ("energy_offers", f"{OFFER},period|G,1,5,5,0-15|H,1,5,5,", ["periods_from_zero"] * 2),
    ("energy_offers", f"{OFFER},period|G,1,5,5,0-47|H,1,5,5,1-48", ["periods_from_zero", "1-48"]),
]
STAMP = "2026-01-04 09:12"
HARMLESS = [
    *(f"{name}={STAMP}" for name in ("last_update", "As of", "Uploaded", "timestamp")),
    *("Version date=2 Jan 2026", "Trader=Sun Li", "Start type=hot", "Previous day=55", "Day type=Weekday"),
    *("Month=Jan-26", "From=Tan", "Active=yes", "UoM=MW"),
]
TELLING = {
    "Active=no": "wrong_product",
    "Cancelled=yes": "wrong_product",
    "UoM=kW": "wrong_unit",
    "Price date=6 Jan 2026": "unclear_time",
    "Revised start=14:00": "unclear_time",
    "Runs=Mon-Fri": "unclear_time",
    "As of=2026-01-05 14:00": "unclear_time",
}
TIMES += [
    ("demand", "period,load,timestamp|1,5,2026-01-04 00:00|2,5,2026-01-04 00:30", ["wrong_date"] * 2),
    ("outages", "element,timestamp|G,2026-01-05 14:12", [BAD]),
    ("outages", "element,From,To|L,A,B", [None]),
    ("outages", "element,From,To|L,noon,midnight", [BAD]),
    ("outages", "element,Start,End|G,2 Jan 2026,|H,2026-01-04 09:12,|I,6 Jan 2026,", [None, None]),
    ("outages", "element,Start date|G,2 Jan 2026", [BAD]),
    ("outages", "element,,|G,Updated,4 Jan 2026", [None]),
    ("outages", "element,Status,|G,Approved,14:00", "unclear_time"),
    ("outages", "Outages 14:00-16:00|element|G", "unclear_time"),
    ("energy_offers", f"{OFFER},Effective from|G,1,5,5,1 Jan 2026", [None]),
    ("energy_offers", f"{OFFER},Offer date,Trading date|G,1,5,5,4 Jan 2026,5 Jan 2026", [None]),
    ("energy_offers", f"Offers for 6 Jan 2026|{OFFER}|G,1,5,5", "wrong_date"),
    ("energy_offers", f"Date:,6 Jan 2026|{OFFER}|G,1,5,5", "wrong_date"),
    ("energy_offers", f"Date:,4 Jan 2026|Printed 6 Jan 2026|{OFFER}|G,1,5,5", [None]),
    ("energy_offers", f"{OFFER},Direction|B,1,5,5,Charge|B,2,9,5,Discharge", "wrong_product"),
    ("energy_offers", f"{OFFER},Direction|B,1,5,-5,Charge|B,2,9,5,Discharge", [None, None]),
    ("energy_offers", f"{OFFER},Charge price,Charge MW|B,1,9,5,5,5", "wrong_product"),
]
SPLIT = "split_offer"
STAMPED = f"{OFFER},submitted_at"
TIMES += [
    (
        "outages",
        "element,time|G,2026-01-05 0200-0400|G,5 Jan 2026 0200 to 0400 hrs|G,5/1/2026 2-4am",
        ["5-8"] * 3,
    ),
    ("outages", "element,date|G,2026-01-05 0200-0400|G,2026-01-05 02.00\u201304.00", ["5-8"] * 2),
    ("outages", "element,time|G,2026-01-04 22:00 - 2026-01-05 01:00|G,2026-01-05 02-04", ["1-2", BAD]),
    ("outages", "element,time|G,2026-01-04 13:00:00-04:00|G,2026-01-05T0200-0400", ["3", BAD]),
    ("outages", "element,from,to|G,5 Jan 2026 2:00,5 Jan 2026 4:00 pm", [BAD]),
    (
        "outages",
        "element,time|G,2:00-4:00 pm|G,2-4pm|G,11:00-1:00 pm|G,10-12 pm",
        ["29-32", "29-32", "23-26", "21-24"],
    ),
    ("outages", "element,time|G,02:00-4:00 pm|G,10:00-12:00 am|G,11:00-1:00 am", [BAD] * 3),
    ("outages", "element,from,to|G,2:00,4:00 pm|G,8:00,4:00 pm|G,02:00,4:00 pm", [BAD, "17-32", "5-32"]),
    ("demand", "Time (period ending),load|00:30,5|01:00,5|24:00,5", ["1", "2", "48"]),
    ("demand", "Half-hour ending,load|23:30,5|00:00,5", ["47", "48"]),
    ("demand", "Period ending,load|5/1/2026 0:00,5|5/1/2026 0:30,5|6/1/2026 0:00,5", ["1", "48"]),
    ("demand", "Period ending,load|00:00,5|00:30,5", "unclear_time"),
    ("demand", "Period ending,load|01:00,5|02:00,5|03:00,5", "unclear_time"),
    ("demand", "Time (hour ending),load|01:00,5", "unclear_time"),
    ("outages", "element,Period beginning,Period ending|G,02:00,04:00", ["5-8"]),
    ("demand", "time,load|2026-01-04 23:59:59.999997,5|2026-01-05 00:29:59.995,5", ["1", "2"]),
    ("demand", "time,load|00:00:00.000,5|00:29:59.99999999,5", ["1", "2"]),
    ("outages", "element,Start date,End date|G,2026-01-03 00:00:00,2026-01-05 00:00:00", [None]),
    ("outages", "element,from,to|G,2026-01-05 00:00:00,2026-01-05 00:00:00", [None]),
    (
        "outages",
        "element,from,to|G,2026-01-03 00:00,2026-01-05 00:00|H,2026-01-05 00:00,2026-01-06 00:00",
        [BAD, None],
    ),
    ("outages", "element,from,to|G,2026-01-05 22:00,2026-01-05 24:00", ["45-48"]),
    ("outages", "element,time|G,2026-01-05 00:00:00", [BAD]),
    ("outages", "element,date|G,2026-01-05|H,2026-01-05 14:00", [BAD, "29"]),
    ("outages", "element,date|G,2026-01-05 00:00:00", [None]),
    ("demand", "time,period,load|2026-01-05 00:00:00,1,5|2026-01-05 00:00:00,2,5", ["1", "2"]),
    ("energy_offers", f"{OFFER},Effective from|G,1,5,5,2026-01-05 00:00:00", [None]),
    ("outages", "element,Start date,Start time,End date,End time|G,4/1/2026,22:00,5/1/2026,02:00", ["1-4"]),
    ("outages", "element,date|G,12 Jan 2026|H,20 Jan 2026", []),
    ("outages", "element,from,to|G,12 Jan 2026 08:15,14 Jan 2026 17:00|H,20 Jan 2026,", []),
    ("outages", "element,date|G,1/5/2026", ["wrong_date"]),
    ("outages", "element,from,to|G,1/4/2026,1/6/2026", ["wrong_date"]),
    ("outages", "element,from,to|G,1/4/2026,1/6/2026|H,13/4/2026,14/4/2026", []),
    ("energy_offers", f"{OFFER},period|G,1,5,5,17-44|G,2,6,5,|H,1,5,5,", [SPLIT, SPLIT, None]),
    ("energy_offers", f"{OFFER}|G,1,5,5|,2,6,5|H,1,5,5", [SPLIT, SPLIT, None]),
    ("energy_offers", f"{STAMPED}|G,1,5,5,4/1/2026 10:00|G,2,6,5,4/1/2026 11:00", [SPLIT] * 2),
    (
        "energy_offers",
        f"{STAMPED}|G,1,5,5,4/1/2026 9:00|G,2,6,5,4/1/2026 9:00|G,2,7,5,4/1/2026 11:00",
        [None, None, SPLIT],
    ),
    ("energy_offers", f"{STAMPED}|B,1,5,-5,4/1/2026 10:00|B,6,6,5,4/1/2026 11:00", [None] * 2),
]
LAYOUTS = [
    ("energy_offers", f"Unit G1|{OFFER}|G1,1,5,5||Unit G2|{OFFER},period|G2,1,5,5,3", [None, "3"]),
    ("energy_offers", f"Monday|{OFFER}|G1,1,5,5||Tuesday|{OFFER}|G1,1,5,5", "second_table"),
    ("energy_offers", f"{OFFER}|G1,1,5,5|Regulation|G2,1,5,5", "second_table"),
    ("energy_offers", f"{OFFER}|G1,1,5,5|facility,no.,reg price,reg size|G2,1,5,5", "second_table"),
    ("energy_offers", f"G1,1,5,5|{OFFER}|G2,1,5,5", "second_table"),
    ("energy_offers", f"facility,price,size|G1,5,5|{OFFER}|G2,1,5,5", "second_table"),
    ("energy_offers", f"Regulation|{OFFER}|G1,1,5,5||Energy|{OFFER}|G1,1,5,5", "wrong_product"),
    ("energy_offers", f"Regulation offers|{OFFER}|G1,1,5,5", "wrong_product"),
    ("regulation_offers", f"Senoko Energy|Version,2|{OFFER}|G1,1,5,5", [None]),
    ("energy_offers", f"{OFFER},reserve_class|G1,1,5,5,primary", "wrong_product"),
    ("energy_offers", f"{OFFER},Product|G1,1,5,5,Energy|G1,1,5,5,Regulation", "wrong_product"),
    ("energy_offers", f"{OFFER},Unit,Product|G1,1,5,5,MW,Energy", [None]),
    ("energy_offers", f"{OFFER},notes|G1,1,5,5,|G1,2,5,3", ["cut_short"] * 2),
    ("energy_offers", f"{OFFER},notes|G1,1,5,5,|G1,2,5,3|", [None] * 2),
    (
        "energy_offers",
        f"{OFFER},submitted{'|G,1,5,5,2026-01-04 10:00' * 2}|H,1,5,5,2026-01-04 1",
        [None, None, "cut_short"],
    ),
    ("energy_offers", f"{OFFER},Reg price,Reg MW|G1,1,5,5,3,3", "wrong_product"),
    ("reserve_offers", f"Energy offers|{OFFER},class|G1,1,5,5,primary", [None]),
    ("demand", "Demand|Demand,Date|period,load|1,5", ["1"]),
    ("demand", "period,A,B (kW)|1,5,5", "wrong_unit"),
]


@pytest.mark.parametrize(("table", "text", "expected"), [*TIMES, *LAYOUTS])
def test_a_row_is_read_as_meant_or_refused(table, text, expected):
    assert outcome(table, text) == expected


@pytest.mark.parametrize("extra", [*HARMLESS, *TELLING])
def test_an_extra_column_refuses_a_file_only_if_it_may_change_what_the_rows_mean(extra):
    name, value = extra.split("=")
    for table, header, row in [
        ("energy_offers", f"submitted_at,{OFFER}", f"{STAMP},G,1,5,5"),
        ("demand", "load_mw", "5"),
        ("outages", "element", "G"),
    ]:
        text = f"period,{header},{name}|1,{row},{value}|2-3,{row},{value}|"
        assert outcome(table, text) == TELLING.get(extra, ["1", "2-3"]), table


@pytest.mark.parametrize(
    "text",
    [
        "Demand|period,A (MW),B,notes|1,10,20,|2,30,40,x",
        "date,time,A,B|5 Jan 2026,00:00,10,20|5 Jan 2026,00:30,30,40|6 Jan 2026,00:00,1,1",
        "node,1,2|A,10,30|B,20,40",
        "Node,Period 1,P2|A,10,30|B,20,40",
        "node,00:00,00:30-01:00|A,10,30|B,20,40",
    ],
)
def test_demand_may_run_across_the_columns(text):
    rows = read("demand", text).frame.select("period", "node", "load_mw").rows()
    assert sorted(rows) == [(1, "A", 10), (1, "B", 20), (2, "A", 30), (2, "B", 40)]


def test_emcs_field_names_are_read():
    text = "Participant,Unit,Day,Date,Period,Ramp Up,Ramp Down,Band,Price,Quantity"
    text += "|P1,G1,MON,05-Jan-2026,3,4,5,1,60,70"
    reading = read("energy_offers", text)
    named = ("participant", "facility", "weekday", "trading_date", "period")
    assert reading.frame.select(named).rows() == [("P1", "G1", "Mon", DAY, 3)] and not reading.findings
    assert reading.frame.select("^ramp.*min$", "block", "price", "quantity_mw").rows() == [(4, 5, 1, 60, 70)]


def test_a_month_first_date_that_would_be_the_day_is_pointed_out():
    assert "month first" in read("demand", "date,load|1/5/2026,5").frame["fault_message"].item()


CLOCKS = ["%H:%M", "%H:%M:%S", "%H%M", "%H.%M", "%H%M hrs", "%I:%M %p", "%I.%M%p"]
DATES = ["%Y-%m-%d ", "%d/%m/%Y ", "%d-%b-%y ", "%a, %d %B %Y "]


def start_of(period):
    return datetime.combine(DAY, time()) + timedelta(minutes=30 * (period - 1))


@settings(max_examples=150, derandomize=True, deadline=None)
@given(
    st.lists(st.integers(1, 48), min_size=2, max_size=2).map(sorted),
    st.sampled_from(CLOCKS),
    st.sampled_from(DATES),
)
def test_times_give_the_periods_that_they_cover(span, clock, dated):
    first, last = span
    start, end = start_of(first), start_of(last + 1)
    covered = str(first) if first == last else f"{first}-{last}"
    assert outcome("outages", f"element,time|G,{start:{clock}}|") == [str(first)]
    assert outcome("outages", f"element,time|G,{start:{clock}} - {end:{clock}}|") == [covered]
    assert outcome("outages", f"element,from,to|G,{start:{clock}},{end:{clock}}|") == [covered]
    form = dated + clock.removesuffix(" hrs")
    all_day = (first, last) == (1, 48)
    expected = None if all_day else covered
    assert outcome("outages", f'element,time|G,"{start:{form}} - {end:{clock}}"|') == [expected]
    assert outcome("demand", f"Period ending,load|{end:{clock}},5|") == [str(last)]
    assert outcome("outages", f'element,from,to|G,"{start:{form}}","{end:{form}}"|') == [expected]


LAYOUT = st.permutations(["facility", "block", "price", "quantity_mw"]).flatmap(
    lambda needed: st.lists(st.sampled_from(["period", "date", "notes"]), unique=True).map(
        lambda more: needed + more
    )
)
LINES = st.one_of(
    st.sampled_from(["", ",,", "Offers", "Unit G1", "Regulation", "Tomorrow", "Page 2", "Total,,,"]),
    LAYOUT,
    st.integers(0, 1),  # an offer under the latest header, so many days ahead
    st.just(0),
)


@settings(max_examples=250, derandomize=True, deadline=None)
@given(LAYOUT, st.lists(LINES, min_size=2, max_size=10))
def test_every_offer_row_is_read_under_its_own_header_or_accounted_for(layout, lines):
    text, today, later, under_a_heading = [], {}, set(), set()
    heading = False
    for number, line in enumerate(lines, start=1):
        if isinstance(line, int):
            cells = {"facility": "G1", "block": 1, "price": 100 + number, "quantity_mw": 50, "period": 3}
            cells |= {"date": DAY + timedelta(days=line), "notes": "firm"}
            text.append(",".join(str(cells[name]) for name in layout))
            if line and "date" in layout:
                later.add(number)
            else:
                today[number] = 100 + number
            under_a_heading |= {number} if heading else set()
        elif isinstance(line, list):
            text.append(",".join(layout := line))
        else:
            text.append(line)
            heading |= line == "Regulation"
    try:
        reading = read("energy_offers", "|".join(text) + "|")
    except FileFaultError:
        return
    rows = reading.frame.filter(reading.frame["fault"].is_null()).drop_nulls("price")
    refused = set(reading.frame.drop_nulls("fault")["row"])
    assert dict(rows.select("row", "price").rows()) == {n: today[n] for n in today.keys() - refused}
    assert not under_a_heading & set(rows["row"])
    assert later <= refused or "other_days" in [finding.rule for finding in reading.findings]
    titles = {
        number for number, line in enumerate(lines, start=1) if isinstance(line, str) and line.strip(",")
    }
    last_header = max(number for number, line in enumerate(lines, start=1) if isinstance(line, list))
    said = "".join(finding.message for finding in reading.findings if finding.rule == "passed_over")
    unlisted = {n for n in titles if n > last_header and f"(row {n})" not in said} - set(reading.frame["row"])
    assert not unlisted or " more" in said


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.none() | st.integers(0, 9), min_size=2, max_size=8), st.booleans())
def test_blocks_stamped_seconds_apart_or_only_once_are_one_offer(seconds, sent_before):
    stamps = ["" if second is None else f"2026-01-04 10:00:0{second}" for second in seconds]
    earlier = "|G,1,5,5,2026-01-03 10:00" if sent_before else ""
    rows = "".join(f"|G,{block},5,5,{stamp}" for block, stamp in enumerate(stamps, start=1))
    offer = read("energy_offers", f"{STAMPED}{earlier}{rows}|").frame.tail(len(stamps))
    assert offer.select("submitted_at_text", "fault").unique().rows() == [(max(stamps) or None, None)]


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.booleans(), st.booleans()), min_size=1, max_size=5), st.sampled_from(",;\t"))
def test_a_ditto_mark_means_the_cell_above_and_swallows_no_row(dittos, delimiter):
    rows = [f"{OFFER},notes", 'G,1,1,5,"gas"']
    for block, (in_name, in_notes) in enumerate(dittos, start=2):
        rows.append(
            ",".join(['"' if in_name else "G", str(block), str(block), "5", '"' if in_notes else "oil"])
        )
    frame = read("energy_offers", "|".join(rows).replace(",", delimiter) + "|").frame
    assert frame.select("facility", "price", "row").rows() == [("G", n, n + 1) for n in range(1, len(rows))]


def test_a_stray_quotation_mark_swallows_no_row_but_a_note_may_have_lines():
    assert (
        outcome("energy_offers", f'{OFFER},notes|G,1,5,5,"new|H,1,5,5,|I,1,5,5,pipe 6"|') == "unreadable_file"
    )
    for note in ('"|gas, then oil|"', '"gas,|oil"', '","'):
        assert outcome("energy_offers", f"{OFFER},notes|G,1,5,5,{note}|H,1,5,5,|") == [None, None]


def test_a_band_may_be_numbered_in_the_row_above_its_pair():
    frame = read("energy_offers", ",Band 1,,Band 2,|Unit,Price,MW,Price,MW|G,50,60,70,40|").frame
    assert frame.select("block", "price", "quantity_mw").rows() == [(1, 50, 60), (2, 70, 40)]
