"""The operator settles a doubt once, with the line that the refusal prints."""

import re
import tomllib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.intake.files.folder import collect
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.mapping import SenderMapping
from mce_pipeline.intake.reading.mapping_file import read_mapping
from mce_pipeline.intake.staging import read_cells
from tests.builders import DAY
from tests.intake.markets import SOUND, STANDING, TODAY, workbook, write
from tests.intake.sheets import OFFER, outcome, read, refusal
from tests.intake.test_margins import COLUMNS, TABLES, TITLED

A_LINE = re.compile(r"add this line to (.+?\.toml): `(.+?)`")

VOID = re.compile(r",(?:withdrawn|Postponed)$")  # no line is printed that would put such a row in force


def settling(finding):
    return read_mapping("\n".join(line for _, line in A_LINE.findall(finding.message)).encode())


DOUBTS = [
    *((table, text) for table, text, _ in TITLED),
    *(
        (table, text)
        for table, text, expected in COLUMNS
        if isinstance(expected, str) and not VOID.search(text)
    ),
    ("energy_offers", f"{OFFER},Qty|GT1,1,5,5,5"),
    ("energy_offers", "facility,block,Price (firm),quantity|GT1,1,5,5"),
    ("energy_offers", f"{OFFER}|GT1,1,5,5|Peak units|GT2,1,5,5"),
    ("energy_offers", f"{OFFER}|GT1,1,5,5||Second station|{OFFER}|GT2,1,5,5"),
    ("demand", "Temperature,31|node,load|A,5"),
]


@pytest.mark.parametrize(("table", "text"), DOUBTS)
def test_the_printed_line_settles_its_doubt(table, text):
    mapping = SenderMapping("P.toml")
    for _ in range(3):  # a sheet may raise a doubt for each of its lines
        if refused := refusal(table, f"{text}|", mapping):
            mapping = mapping.overridden_by(settling(refused))
    reading = read(table, f"{text}|", mapping)
    assert {finding.severity for finding in reading.findings} <= {"warning"}
    assert reading.frame.height and reading.frame["fault"].null_count() == reading.frame.height


@pytest.mark.parametrize(
    ("text", "lines"),
    [
        ("facility,block,Prise,quantity|GT1,1,50,100", ['column."Prise" = "price"']),
        ("facility,block,Offer,Take|GT1,1,50,100", ['column."Offer" = "?"', 'column."Take" = "?"']),
        ("facility,block,price,Max MW|GT1,1,50,100", ['column."Max MW" = "?"']),
        ("facility,block,price,Cumulative MW|GT1,1,50,100", []),
        ("facility,block,price,Output in kW|GT1,1,50,100", []),
        ("facility,Item,1,2,3|GT1,Price,5,5,5|GT1,MW,9,9,9", []),
        (f"{OFFER},Hour|GT1,1,5,5,7", ['column."Hour" = "?"', 'column."Hour" = "pass over"']),
        (f"{OFFER},Status|GT1,1,5,5,Cancelled", []),
    ],
)
def test_a_printed_line_names_a_column_only_for_its_name_misspelt(text, lines):
    assert [line for _, line in A_LINE.findall(refusal("energy_offers", f"{text}|").message)] == lines


def test_times_may_be_mapped_as_the_ends_of_periods():
    text = "Time,load|00:30,5|24:00,5|"
    assert outcome("demand", text, settling(refusal("demand", text))) == ["1", "48"]


@pytest.mark.parametrize("header", ["Vol (kW)", "Vol kW", "Vol MWh", "Cumulative vol"])
def test_a_mapping_converts_no_unit(header):
    mapping = read_mapping(f'column."{header}" = "quantity_mw"'.encode())
    assert outcome("energy_offers", f"facility,block,price,{header}|GT1,1,5,5|", mapping) == "wrong_unit"


def test_a_text_is_passed_over_whatever_its_dates_and_figures():
    mapping = read_mapping(b'text."Desk limit of 4 Jan 2026 is 500, in USD" = "pass over"')
    rows = TABLES["energy_offers"]
    assert (
        outcome("energy_offers", f'"Desk limit of 5 Jan 2026 is 1,250, in USD"|{rows}|', mapping)
        == [None] * 2
    )
    assert outcome("energy_offers", f"Prices in USD|{rows}|", mapping) == "wrong_unit"


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.text(st.characters(exclude_categories=["Cs"]), max_size=12).map(lambda text: f"x{text}"))
def test_the_line_for_any_header_is_toml_that_names_it(header):
    line = SenderMapping("P.toml").advice_for_column(header).partition("P.toml: `")[2][:-1]
    assert len(tomllib.loads(line)["column"]) == 1
    assert read_mapping(line.encode()).passes_over_column(header)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("column = [", "not valid TOML"),
        ('columns."A" = "price"', "'columns' is no setting"),
        ('column."A" = "?"', "neither a column"),
        ('column."A" = "prise"', "Was 'price' meant"),
        ('column."A" = "price"\ncolumn."a" = "block"', "given twice"),
        ('sheet."A" = "demand"', "can only be 'pass over'"),
    ],
)
def test_a_faulty_mapping_says_what_is_wrong(text, said):
    with pytest.raises(FileFaultError, match=said):
        read_mapping(text.encode())


MARKET = SOUND | {
    f"{STANDING}/facilities.csv": "facility,participant,kind,node,max_mw\n"
    "G1,Kestrel Power,generator,A,100\nG2,Marlin,generator,A,100",
    f"{TODAY}/energy_offers.csv": None,
    f"from/Kestrel/{TODAY}/energy_offers.csv": "facility,block,Rate,mw\nG1,1,50,100\n",
    f"from/Marlin/{TODAY}/energy_offers.csv": "facility,block,Rate,mw\nG2,1,60,100\n",
}
RATE = 'column."Rate" = "price"'


def offered(market, files):
    """The facilities whose offers are read from a run's copy of the market, and the findings."""
    copied = collect(write(market / "market", MARKET | files), DAY, market / "raw")
    day = read_cells(market / "raw", DAY)
    return day.cells["energy_offers"]["facility"].to_list(), [each for _, each in day.findings], copied


def test_a_mapping_holds_for_its_sender_alone_and_is_one_of_the_days_files(tmp_path):
    _, findings, _ = offered(tmp_path / "before", {})
    file, line = A_LINE.search(next(each.message for each in findings if "Kestrel" in each.file)).groups()
    assert (file, line) == (f"standing/{DAY}/mappings/Kestrel Power.toml", 'column."Rate" = "?"')
    facilities, _, copied = offered(tmp_path / "after", {file: RATE})
    assert facilities == ["G1"] and file in copied["file"]


@pytest.mark.parametrize(
    ("file", "expected"),
    [
        (f"{STANDING}/mappings/kestrel.toml", ["G1"]),
        (f"{STANDING}/mappings/operator.toml", []),
        ("standing/2026-01-06/mappings/Kestrel.toml", []),
        (f"{TODAY}/mappings/Kestrel.toml", []),
        (f"from/Kestrel/{STANDING}/mappings/Kestrel.toml", []),
    ],
)
def test_a_mapping_counts_only_in_the_operators_standing_folders(tmp_path, file, expected):
    assert offered(tmp_path, {file: RATE})[0] == expected


def test_a_newer_mapping_adds_to_the_older_and_may_pass_over_a_sheet(tmp_path):
    header = ["facility", "block", "Rate", "mw"]
    files = {
        f"from/Kestrel/{TODAY}/energy_offers.csv": None,
        f"from/Kestrel/{TODAY}/energy_offers.xlsx": workbook(
            Second=[header, ["G1", 1, 5, 5]], Monday=[header, ["G1", 1, 50, 100]]
        ),
        f"{STANDING}/mappings/Kestrel.toml": RATE,
    }
    _, findings, _ = offered(tmp_path / "before", files)
    refused = next(each for each in findings if each.rule == "ambiguous_sheet")
    file, line = A_LINE.search(refused.message).groups()
    facilities, findings, _ = offered(tmp_path / "after", files | {file: line})
    assert facilities == ["G1"] and [each.sheet for each in findings if each.rule == "passed_over"] == [
        "Second"
    ]


def test_the_operators_own_mapping_reads_the_register(tmp_path):
    files = {
        f"{STANDING}/facilities.csv": MARKET[f"{STANDING}/facilities.csv"].replace("participant", "Owner"),
        f"{STANDING}/mappings/operator.toml": 'column."Owner" = "participant"',
        f"{STANDING}/mappings/Marlin.toml": RATE,
        f"{STANDING}/mappings/Kestral.toml": RATE,
        "standing/2026-01-02/mappings/Marlin.toml": "column = [",
    }
    facilities, findings, _ = offered(tmp_path, files)
    assert facilities == ["G2"]
    of_mappings = [(each.severity, each.rule) for each in findings if "/mappings/" in each.file]
    assert of_mappings == [("error", "bad_mapping"), ("warning", "unknown_file")]
