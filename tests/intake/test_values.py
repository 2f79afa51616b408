"""One cell, as people write it."""

from datetime import datetime

import pytest

from mce_pipeline.intake.reading.values.columns import parse_values
from mce_pipeline.intake.reading.values.numbers import NumberStyle, number_style
from mce_pipeline.intake.reading.values.times import parse_time, parse_times
from mce_pipeline.market.tables import TABLES

COLUMNS = {c.name: c for table in ("facilities", "reserve_offers") for c in TABLES[table].columns}


def value(column, text, style=None):
    return parse_values([text], COLUMNS[column], style or NumberStyle())[text]


@pytest.mark.parametrize(
    ("column", "expected", "texts"),
    [
        (
            "price",
            60.25,
            ["60.25", "60,25", "$60.25", "S$ 60.25", "+60.25", "6.025E+01", "60.25 $/MWh", "'60.25"],
        ),
        ("price", -50, ["(50.00)", "($50.00)", "$(50.00)", "\u221250", "-$50", "$-50", "50-", "\u201350,0"]),
        ("price", 1234.5, ["1,234.50", "1.234,5", "1 234,5", "1\u202f234,5", "1'234.5", "$1,234.5"]),
        ("price", 0.125, ["0,125", "0.125", ".125"]),
        (
            "price",
            None,
            ["NaN", "inf", "1e999", "-", "n/a", "#N/A", "1,23,4", "1.2.3", "(-5)", "(5", "--5", "5 0"],
        ),
        ("price", None, ["US$5", "5 c/kWh", "50%", "1_000", "0x10", "10\u00b2", "5k", "1,2345.6"]),
        ("quantity_mw", 100, ["100 MW", "100mw", "100."]),
        ("quantity_mw", None, ["100 kW", "100 MWh", "$100"]),
        ("reserve_proportion", 0.07, ["7%", "7 %"]),
        ("block", 3, ["3", "3.0", "3,00", "03"]),
        ("block", None, ["3.5", "three", "1-3"]),
        ("period", 17, ["17-44", "17 \u2013 44", "17 to 44"]),
        ("period", None, ["44-17", "0-5", "40-49", "12-Jan"]),
        ("damping", True, ["yes", "TRUE", "1", "Y"]),
        ("damping", False, ["No", "false", "0"]),
        ("damping", None, ["2", "maybe"]),
        ("facility", "007", ["007"]),
        ("facility", "NA", ["NA"]),
        ("facility", None, ["#REF!", "#DIV/0!", "#NAME?"]),
        ("weekday", "Mon", ["monday", "MON"]),
    ],
)
def test_a_cell_is_read_as_meant_or_not_at_all(column, expected, texts):
    assert {text: value(column, text) for text in texts} == dict.fromkeys(texts, expected)


@pytest.mark.parametrize(
    ("delimiter", "others", "with_point", "with_comma"),
    [
        (",", [], 1.234, 1234),
        (None, [], 1.234, 1234),
        (";", [], None, None),
        ("\t", [], 1.234, None),
        (";", ["60,5"], 1234, 1.234),
        (";", ["60.5"], 1.234, 1234),
        (",", ["60,5"], None, 1.234),
        (";", ["60,5", "60.5"], None, None),
    ],
)
def test_three_digits_after_a_mark_are_read_only_where_the_file_settles_it(
    delimiter, others, with_point, with_comma
):
    style = number_style([*others, "1.234", "1,234"], delimiter)
    assert (value("price", "1.234", style), value("price", "1,234", style)) == (with_point, with_comma)


@pytest.mark.parametrize(
    "text",
    [
        "2026-01-05 18:00",
        "2026-01-05T18:00:00.000",
        "2026-01-05T10:00:00Z",
        "2026-01-05T18:00:00+08:00",
        "2026-01-05 05:00:00-0500",
        "2026-01-05 18:00 GMT+8",
        "2026-01-05 20:00+10",
        "2026-01-05T15:30+05:30",
        "20260105T180000",
        "05/01/2026 18:00",
        "5/1/26 6:00 PM",
        "5.1.2026 18.00",
        "05-Jan-2026 18:00 SGT",
        "Mon, 5 January 2026 6pm",
        "Jan 5, 2026 6:00:00 pm",
        "46027.75",
    ],
)
def test_a_time_comes_out_in_singapore_time(text):
    assert parse_time(text) == datetime(2026, 1, 5, 18)


@pytest.mark.parametrize(
    "text",
    [
        "18:00",
        "31/02/2026",
        "01/13/2026",
        "2026-01-05 25:00",
        "5 Jan 2026 13:00 pm",
        "2026-01-05 18:00 EST",
        "17",
    ],
)
def test_what_is_not_a_time_is_not_guessed(text):
    assert parse_time(text) is None


def test_one_month_first_date_puts_its_column_in_doubt():
    times = parse_times(["12/31/2025", "01/04/2026", "01/01/2026"])
    assert list(times.values()) == [None, None, datetime(2026, 1, 1)]
