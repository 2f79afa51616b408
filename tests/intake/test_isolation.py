"""Whatever one participant sends, every other sender's inputs stay as they were, and the day clears."""

import os
from contextlib import suppress
from pathlib import Path
from tempfile import TemporaryDirectory

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.market.tables import TABLES
from tests.in_memory import audited_outputs
from tests.intake.markets import OFFER_HEADER, STANDING, TODAY, found, take_in, workbook, write
from tests.intake.test_own_folders import MARKET, offers
from tests.intake.workbooks import zipped

pytestmark = pytest.mark.slow

EXAMPLES = 15 * int(os.environ.get("FUZZ_SCALE", "1"))
OWN = ["GT1", "GT2"]
RIVALS = {
    f"{STANDING}/facilities.csv": MARKET[f"{STANDING}/facilities.csv"] + "\nPK1,Osprey,generator,B,100",
    f"{STANDING}/outages.csv": "element,period\nPK1,1",
    f"{STANDING}/initial_conditions.csv": "facility,start_mw\nST1,10",
    f"{TODAY}/demand.csv": "period,load_mw\n1,60\n2,70",
    f"{TODAY}/energy_offers.csv": offers(PK1=300),
    "from/Marlin/standing/2025-12-01/energy_offers.csv": offers(ST1=110),
    f"from/Marlin/{TODAY}/energy_offers.csv": f"{OFFER_HEADER}\nST1,2,1,130,100",
}

_SOUND_CELLS = {
    "facility": [*OWN, *OWN, "ST1", "st1", "PK1"],
    "element": [*OWN, *OWN, "ST1", "AB"],
    "weekday": ["Mon"],
    "name": ["A", "primary", "generator", "Marlin"],
    "block": ["1"],
    "integer": ["", "1", "2", "1-2"],
    "number": ["0", "1e-9", "5", "100"],
    "time": ["", "2026-01-04 10:00", "2026-01-05 00:10"],
    "flag": ["true"],
}
_ODD_CELLS = [
    "",
    "n/a",
    '"',
    "{row}",
    "'; --",
    "\u202e",
    "-1",
    "1e14",
    "inf",
    "40-60",
    "9" * 20,
    "9999-12-31",
]
_TABLES = st.sampled_from(["energy_offers"] * 20 + ["outages"] * 10 + list(TABLES))


@st.composite
def sheets(draw):
    """A table's name and its rows, of which one may have an odd cell."""
    table = TABLES[draw(_TABLES)]
    columns = [column for column in table.columns if column.required or draw(st.booleans())]
    choices = [_SOUND_CELLS.get(column.name) or _SOUND_CELLS[column.type] for column in columns]
    rows = draw(st.lists(st.tuples(*map(st.sampled_from, choices)).map(list), max_size=3))
    if rows and draw(st.booleans()):
        rows[-1][draw(st.integers(0, len(columns) - 1))] = draw(st.sampled_from(_ODD_CELLS))
    return table.name, [[column.name for column in columns], *rows]


@st.composite
def files(draw):
    """A file's name within a dated folder, with {} for where a company's name may stand, and its content."""
    table, rows = draw(sheets())
    text = "".join(",".join(row) + "\n" for row in rows).encode()
    book = workbook(**{table: rows} | dict([draw(sheets())]))
    forms = {
        f"{{}}{table}.csv": text,
        f"{{}}{table} (2).csv": text,
        f"{{}}{table[:-2]}.csv": text,
        f"{{}}{table}.csv.part": text,
        "{}book.xlsx": book,
        "energy_offers/{}book.xlsx": book,
        "outages/{}list.csv": text,
        "{}files.zip": zipped({f"{table}.csv": text, "energy_offers/Marlin.csv": offers(ST1=1)}),
        "{}parameters.toml": b"voll = 1",
    }
    name = draw(st.sampled_from(list(forms)))
    content = forms[name]
    return name, draw(st.sampled_from([content] * 5 + [content[: len(content) // 2], b"", b"\0\xff"]))


_OWN_PLACES = [TODAY] * 4 + [STANDING, "standing/2026-01-04", "standing/5 Jan", "days", ".", f"{TODAY}/x"]
IN_ITS_OWN_FOLDER = st.tuples(st.sampled_from(_OWN_PLACES), st.sampled_from(["", "Marlin "]), files()).map(
    lambda drawn: (f"from/Kestrel/{drawn[0]}/{drawn[2][0].format(drawn[1])}", drawn[2][1])
)
UNDER_ITS_NAME = files().map(lambda file: (f"{TODAY}/{file[0].format('Kestrel ')}", file[1]))


def of_the_others(inputs):
    tables = {}
    for name in TABLES:
        rows = inputs[name]
        if TABLES[name].kind != "standing" and name != "demand":
            rows = rows.filter(~pl.col(TABLES[name].key[0]).is_in(OWN))
        tables[name] = rows.rows()
    return inputs.parameters, inputs.periods, tables


@pytest.fixture(scope="module")
def undisturbed(tmp_path_factory):
    scratch = tmp_path_factory.mktemp("undisturbed")
    return take_in(write(scratch / "market", MARKET | RIVALS), scratch)


@settings(max_examples=EXAMPLES)
@given(sent=st.lists(st.one_of(IN_ITS_OWN_FOLDER, UNDER_ITS_NAME), min_size=6, max_size=16))
def test_nothing_that_a_participant_sends_reaches_another_or_blocks_the_day(undisturbed, sent):
    with TemporaryDirectory() as scratch:
        market = write(Path(scratch, "market"), MARKET | RIVALS)
        for name, content in sent:
            with suppress(FileExistsError, NotADirectoryError):
                write(market, {name: content})
        validation = take_in(market, Path(scratch))
    assert not validation.blocked, validation.summary()
    assert of_the_others(validation.inputs) == of_the_others(undisturbed.inputs)
    assert {finding.participant for finding in found(validation, severity="rejected")} <= {"Kestrel"}
    results = audited_outputs(validation.inputs)
    assert results["periods"]["usep"].is_finite().all()
