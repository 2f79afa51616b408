"""No input may crash the parsers. FUZZ_SCALE multiplies the number of examples, for a long run."""

import io
import math
import os
import zipfile
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.errors import InputError
from mce_pipeline.intake.parameters import read_parameters
from mce_pipeline.intake.reading.values.columns import parse_values, why_unreadable
from mce_pipeline.intake.reading.values.numbers import NumberStyle, number_style, parse_number
from mce_pipeline.intake.reading.values.times import parse_time
from mce_pipeline.market.tables import TABLES
from tests.builders import CASES, DAY
from tests.intake.markets import STANDING, take_in, write
from tests.intake.sheets import outcome
from tests.intake.test_files import FORMS, read
from tests.intake.test_margins import COLUMNS as UNREAD_COLUMNS
from tests.intake.test_margins import TITLED
from tests.intake.test_meaning import LAYOUTS, TIMES
from tests.intake.test_values import COLUMNS
from tests.intake.test_workbooks import BOOKS
from tests.intake.workbooks import zipped

pytestmark = pytest.mark.slow

SCALE = int(os.environ.get("FUZZ_SCALE", "1"))
PIECES = [
    *"0123456789.,;-+()$%/:eETZ \t\n\"'{}",
    "00",
    "999",
    "2026",
    "Jan",
    "pm",
    "MW",
    "kW",
    "\u0663",
    "\u00b2",
    "\0",
]
CELLS = st.lists(st.sampled_from(PIECES), max_size=12).map("".join) | st.text(max_size=8)
EDITS = st.lists(
    st.tuples(st.integers(0, 10**6), st.integers(0, 6), CELLS.map(str.encode) | st.binary(max_size=4)),
    min_size=1,
    max_size=4,
)


def damaged(data, edits):
    data = data.encode() if isinstance(data, str) else data
    for at, cut, insert in edits:
        at %= len(data) + 1
        data = data[:at] + insert + data[at + cut :]
    return data


def reads_or_refuses(data):
    with suppress(InputError):
        frame = read(data).frame
        assert frame["price"].is_finite().all() and not frame["row"].has_nulls()


@settings(max_examples=300 * SCALE)
@given(CELLS)
def test_any_cell_gives_a_finite_value_or_a_reason(text):
    for column in COLUMNS.values():
        value = parse_values([text], column, number_style([text], ";"))[text]
        assert (
            why_unreadable(text, column)
            if value is None
            else not isinstance(value, float) or math.isfinite(value)
        )


@settings(max_examples=100 * SCALE)
@given(
    st.integers(-(10**10), 10**10),
    st.sampled_from([",.", ".,", " ,", "'."]),
    st.sampled_from(["-{}", "({})", "\u2212${}"]),
)
def test_a_formatted_price_comes_back(cents, marks, negative):
    text = f"{abs(cents) / 100:,.2f}".translate(str.maketrans(",.", marks))
    assert (
        parse_number(negative.format(text) if cents < 0 else text, COLUMNS["price"], NumberStyle())
        == cents / 100
    )


@settings(max_examples=100 * SCALE)
@given(
    st.datetimes(datetime(2000, 1, 1), datetime(2099, 1, 1)),
    st.sampled_from(["%d/%m/%Y %H:%M:%S", "%d-%b-%y %I:%M:%S %p", "%Y-%m-%dT%H:%M:%S+08:00"]),
)
def test_a_formatted_time_comes_back(when, form):
    assert parse_time(when.strftime(form)) == when.replace(microsecond=0)


@settings(max_examples=300 * SCALE)
@given(st.sampled_from(sorted(FORMS)), EDITS)
def test_a_damaged_file_is_read_or_refused(form, edits):
    reads_or_refuses(damaged(FORMS[form], edits))


@settings(max_examples=50 * SCALE)
@given(st.sampled_from(["xl/worksheets/sheet2.xml", "xl/workbook.xml", "xl/styles.xml"]), EDITS)
def test_a_workbook_that_is_damaged_inside_is_read_or_refused(part, edits):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(FORMS["xlsx"])) as source, zipfile.ZipFile(out, "w") as target:
        for name in source.namelist():
            target.writestr(name, damaged(source.read(name), edits) if name == part else source.read(name))
    reads_or_refuses(out.getvalue())


@settings(max_examples=60 * SCALE)
@given(st.sampled_from(["xls", "xlsb", "ods"]), EDITS)
def test_a_damaged_workbook_of_another_format_is_read_or_refused(suffix, edits):
    if suffix == "xls":
        return reads_or_refuses(damaged(BOOKS[suffix], [(at, len(new), new) for at, _, new in edits]))
    with zipfile.ZipFile(io.BytesIO(BOOKS[suffix])) as source:
        parts = {name: source.read(name) for name in source.namelist()}
    part = "content.xml" if suffix == "ods" else "xl/worksheets/sheet1.bin"
    return reads_or_refuses(zipped(parts | {part: damaged(parts[part], edits)}))


@settings(max_examples=300 * SCALE)
@given(st.sampled_from([*TIMES, *LAYOUTS, *UNREAD_COLUMNS, *TITLED]), EDITS)
def test_odd_times_and_layouts_are_read_or_refused(example, edits):
    table, text, _ = example
    assert isinstance(outcome(table, damaged(text, edits).decode(errors="replace")), str | list)


@settings(max_examples=300 * SCALE)
@given(st.integers(0, 29), st.sampled_from([0, 30]) | st.integers(0, 69), st.sampled_from(["", " am", " pm"]))
def test_any_time_of_day_gives_its_own_period_or_is_refused(hour, minute, half):
    hours_on_the_clock = range(1, 13) if half else range(24)
    result = outcome("outages", f"element,time|G,{hour}:{minute:02}{half}|")
    if hour in hours_on_the_clock and minute in (0, 30):
        since_midnight = {"": hour, " am": hour % 12, " pm": hour % 12 + 12}[half]
        assert result == [str(2 * since_midnight + minute // 30 + 1)]
    else:
        assert result in (["unreadable_value"], "unclear_time")


KEYS = st.sampled_from(
    ["voll", "energy", "reserve", "primary", "new", "deficit", "price", "price_min", "losses", "x"]
)
VALUES = st.sampled_from(
    ["1", "-1", "nan", "inf", "1e400", "9" * 400, '"a"', "[]", "{}", "[{price=1,x=2}]", "[[1]]", "2026-01-01"]
)


@settings(max_examples=100 * SCALE)
@given(
    st.lists(st.tuples(st.lists(KEYS, min_size=1, max_size=4).map(".".join), VALUES), min_size=1, max_size=2)
)
def test_any_parameters_are_taken_or_blamed_on_their_file(settings_given):
    files = {
        f"standing/2026-01-0{n + 1}/parameters.toml": f"{k} = {v}" for n, (k, v) in enumerate(settings_given)
    }
    with TemporaryDirectory() as market:
        parameters, findings = read_parameters(write(Path(market), files), DAY)
    assert parameters.voll > 0 and {finding.file for finding in findings} <= set(files)


ODD = ["", "0", "-1", "1e14", "x", "{x}", "1-48", "49", "G1", "A", "#N/A", "2026-01-05", "notional", "load"]
MARKETS = [
    "co_optimisation",
    "interruptible_load",
    "multi_unit_and_interties",
    "security_constraints",
    "rejected_offers",
]


@settings(max_examples=6 * SCALE)
@given(st.sampled_from(MARKETS), st.randoms(use_true_random=True))
def test_a_market_with_odd_cells_is_blocked_with_a_reason_or_gives_complete_inputs(case, random):
    files = {
        path.relative_to(CASES / case).as_posix(): path.read_text()
        for path in sorted((CASES / case).glob("*/*/*.csv"))
    }
    for name in random.choices([*files, f"{STANDING}/nodes.csv"], k=random.randint(1, 6)):
        rows = [line.split(",") for line in files[name].splitlines()]
        row = random.choice(rows)
        row[random.randrange(len(row))] = random.choice(ODD)
        files[name] = "\n".join(map(",".join, rows))
    with TemporaryDirectory() as scratch:
        validation = take_in(write(Path(scratch) / "market", files), Path(scratch), Path(scratch) / "docs")
    assert validation.blocked == ("error" in validation.findings["severity"])
    for name, table in TABLES.items() if validation.inputs else ():
        assert not any(
            validation.inputs[name][c.name].has_nulls() for c in table.columns if c.required or c.ranges
        )
