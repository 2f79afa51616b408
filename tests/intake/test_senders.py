"""Whose file it is, files that overlap, and zips."""

import pytest

from mce_pipeline.intake.parameters import read_parameters
from mce_pipeline.intake.staging import read_cells
from mce_pipeline.market.senders import sender_of
from tests.builders import DAY
from tests.intake.markets import OFFER_HEADER, SOUND, STANDING, TODAY, checked, found, workbook, write
from tests.intake.workbooks import zipped

OFFERS = "energy_offers"
REGISTER = {
    f"{STANDING}/facilities.csv": "facility,participant,kind,node,max_mw\n"
    "G1,P1,generator,A,100\nG2,P2,generator,A,100",
    f"{TODAY}/{OFFERS}.csv": None,
}


def offers(*rows):
    return "\n".join([f"{OFFER_HEADER},submitted_at,participant", *rows, ""])


def sifted(tmp_path, files, table=OFFERS, column="price"):
    """Each row's fault or else its value, and the other findings."""
    day = read_cells(write(tmp_path, SOUND | REGISTER | {f"{TODAY}/{n}": c for n, c in files.items()}), DAY)
    rows = [fault or value for fault, value in day.cells[table].select("fault", column).rows()]
    return rows, [f"{finding.severity} {finding.rule}" for _, finding in day.findings]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        *(
            (name, ["P1"])
            for name in ("p1.csv", "P1 - Copy.xlsx", "Offers_P1_20260105.csv", "P1/P2.csv", "P1.zip/a.csv")
        ),
        ("Pacific Light (2).csv", ["PacificLight"]),
        ("P1 and P2.csv", ["P1", "P2"]),
        *((name, []) for name in ("P12.csv", "all but P1.csv", "offers 05.csv")),
    ],
)
def test_who_a_file_is_named_after(name, expected):
    assert (
        list(sender_of(f"{TODAY}/{OFFERS}/{name}", ["P1", "P2", "PacificLight", "05"]).participants)
        == expected
    )


ALL_DAY, DEARER, PERIOD_2 = "G1,,1,50,100", "G1,,1,60,100", "G1,2,1,70,100"
FOLDERS = {
    "own folder": ({"P1/monday.csv": offers(ALL_DAY, "G2,,1,5,1")}, [50, "not_owner"], []),
    "strange folder": ({"old/P1.csv": offers(ALL_DAY)}, [], ["rejected unreadable_file"]),
    "combined": (
        {"all.csv": offers(f"{ALL_DAY},,p1", "G2,,1,5,1,,P1", "G2,1,1,6,1")},
        [50, "not_owner", 6],
        [],
    ),
    "zipped": ({"P1.zip": zipped({"monday/a.csv": offers(ALL_DAY, "G2,,1,5,1")})}, [50, "not_owner"], []),
    "same, written otherwise": (
        {"P1.csv": offers(ALL_DAY, PERIOD_2), "x.csv": offers("g1,2,1,$70.00,100", ALL_DAY)},
        [50, 70],
        ["warning identical_copy"],
    ),
    "a version adds to it": (
        {"P1.csv": offers(ALL_DAY), "P1_v2.csv": offers(ALL_DAY, PERIOD_2)},
        [50, 70],
        ["warning identical_copy"],
    ),
    "a version in no order": (
        {"P1.csv": offers(PERIOD_2), "P1_v2.csv": offers(DEARER)},
        ["two_files"] * 2,
        [],
    ),
    "a version in order": (
        {"P1.csv": offers(f"{ALL_DAY},2026-01-03"), "P1_final.csv": offers(f"{DEARER},2026-01-04")},
        [50, 60],
        ["warning two_files"],
    ),
    "an old copy would win": (
        {"P1.csv": offers(ALL_DAY), "P1_old.csv": offers(PERIOD_2)},
        [50, "two_files"],
        [],
    ),
    "plain, in no order": (
        {"a.csv": offers(ALL_DAY), "b.csv": offers(PERIOD_2)},
        [50, 70],
        ["warning two_files"],
    ),
    "plain, in order": (
        {"a.csv": offers(f"{ALL_DAY},2026-01-03"), "b.csv": offers(f"{DEARER},2026-01-04")},
        [50, 60],
        [],
    ),
}


@pytest.mark.parametrize("case", FOLDERS)
def test_an_offer_folder(tmp_path, case):
    files, *expected = FOLDERS[case]
    assert list(sifted(tmp_path, {f"{OFFERS}/{name}": text for name, text in files.items()})) == expected


def test_ownership_and_copies_hold_in_other_tables(tmp_path):
    outages = {"outages/P1.csv": "element\nG1\nG2", "outages/P1 (2).csv": "element\nG2\nG1"}
    assert sifted(tmp_path / "a", outages, "outages", "element") == (
        ["G1", "not_owner"],
        ["warning identical_copy"],
    )
    book = {"P1.xlsx": workbook(nodes=[["node"], ["B"]])}
    assert sifted(tmp_path / "b", book, "nodes", "node") == (["A"], ["warning operators_table"])


def test_a_table_given_twice_alike_counts_once(tmp_path):
    book = workbook(demand=[["period", "load_mw"], [1, 60], [2, 60]])
    assert sifted(tmp_path, {"Monday.xlsx": book}, "demand", "load_mw") == (
        [60, 60],
        ["warning identical_copy"],
    )


def test_a_nodes_column_beside_the_total_is_not_dropped(tmp_path):
    files = {"demand.csv": "period,demand,a (MW)\n1,60,20"}
    assert sifted(tmp_path, files, "demand", "load_mw")[1] == ["error mixed_layouts"]


def test_a_sheet_named_after_its_table_is_that_whatever_its_file_is_called(tmp_path):
    book = workbook(RegulationOffers=[OFFER_HEADER.split(","), ["G1", None, 1, 5, 10]])
    assert sifted(tmp_path, {"P1 energy offers.xlsx": book}, "regulation_offers") == ([5], [])


def test_offers_beside_their_folder_are_rejected_by_name(tmp_path):
    files = {f"{OFFERS}/P1.csv": offers(ALL_DAY), "P2.csv": offers("G2,,1,5,1")}
    assert sifted(tmp_path, files) == ([50], ["rejected misspelt_name"])


DEMAND = SOUND[f"{TODAY}/demand.csv"]
ZIPS = {
    "in a folder": ({"demand.csv": None, "a.zip": zipped({f"{DAY}/demand.csv": "load\n7"})}, [7], []),
    "already unpacked": (
        {"a.zip": zipped({"demand.csv": DEMAND, "__MACOSX/._demand.csv": "x"})},
        [60, 60],
        [],
    ),
    "differs": ({"z.zip": zipped({"demand.csv": "load\n7"})}, [60, 60], ["error table_given_twice"]),
    "sent again": ({"day (1).zip": zipped({"demand.csv": "load\n7"})}, [60, 60], ["error misspelt_name"]),
    "sent twice": ({"day (1).zip": zipped({"demand.csv": DEMAND})}, [60, 60], []),
    "a backup": ({"backup.zip": zipped({"demand.csv": "load\n7"})}, [60, 60], ["warning misspelt_name"]),
    "another day": (
        {"2026-01-06.zip": zipped({"outages.csv": "element\nG1"})},
        [60, 60],
        ["error wrong_date"],
    ),
    "parameters": ({"a.zip": zipped({"parameters.toml": "voll = 1"})}, [60, 60], ["error unreadable_file"]),
    "damaged": ({"a.zip": zipped({"outages.csv": "element\nG1"})[:50]}, [60, 60], ["error unreadable_file"]),
    "another kind": ({"a.7z": "x"}, [60, 60], ["error unreadable_file"]),
}


@pytest.mark.parametrize("case", ZIPS)
def test_a_zip_is_read_or_blocks_the_day(tmp_path, case):
    files, *expected = ZIPS[case]
    assert list(sifted(tmp_path, files, "demand", "load_mw")) == expected


def test_one_cause_gives_one_finding(tmp_path):
    month = "".join(f"\n2026-02-{day:02},{period},5" for day in range(1, 29) for period in (1, 2))
    files = {
        f"{TODAY}/{OFFERS}/P1.csv": offers("G1,,1,50,60", "G1,,2,51,40", "G2,,1,5,100"),
        f"{TODAY}/{OFFERS}/P1 (2).csv": offers("G1,,1,55,60", "G1,,2,56,40"),
        f"{TODAY}/{OFFERS}/P2.csv": offers("G2,,1,80,100"),
        f"{TODAY}/demand.csv": f"date,period,load_mw{month}",
        f"{TODAY}/outages.csv": "element,period" + "".join(f"\nG9,{period}" for period in range(1, 49)),
    }
    findings = found(checked(tmp_path, REGISTER | files))
    assert [(f.rule, f.participant) for f in findings if f.severity != "warning"] == [
        ("wrong_date", None),
        ("unknown_element", None),
        ("two_files", "P1"),
        ("not_owner", "P1"),
    ]
    assert "P1 (2).csv and " in findings[2].message and "P1.csv both" in findings[2].message


@pytest.mark.parametrize(
    "text", ["a" + ".a" * 2000 + " = 1", "a = " + "[" * 2000 + "]" * 2000], ids=["tables", "lists"]
)
def test_deeply_nested_parameters_get_a_message(tmp_path, text):
    files = {f"{STANDING}/parameters.toml": text, f"{TODAY}/parameters.toml": text}
    findings = read_parameters(write(tmp_path, files), DAY)[1]
    assert ["nested more than" in finding.message for finding in findings] == [True, True]
