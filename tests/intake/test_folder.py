"""The market folder: which files count, and what is said of those that do not."""

import hashlib
from datetime import date

import pytest

from mce_pipeline.intake.files.folder import Listing, collect, trading_days
from mce_pipeline.intake.parameters import read_parameters
from mce_pipeline.intake.reading import limits
from tests.builders import DAY
from tests.intake.markets import (
    OFFER_HEADER,
    SOUND,
    STANDING,
    TODAY,
    checked,
    found,
    take_in,
    workbook,
    write,
)

OFFERS, DEMAND = f"{TODAY}/energy_offers.csv", f"{TODAY}/demand.csv"
HEADER = OFFER_HEADER.split(",")


def test_only_the_files_that_govern_a_day_are_collected(tmp_path):
    governing = {
        **SOUND,
        "standing/2025-01-01/energy_offers.csv": "x",
        "standing/2025-01-01/parameters.toml": "",
        "history/usep.csv": "x",
    }
    others = [
        "standing/2025-01-01/nodes.csv",
        "standing/2026-01-06/nodes.csv",
        "days/2026-01-06/demand.csv",
        "README.md",
    ]
    others += [
        f"{TODAY}/{name}"
        for name in ("~$demand.xlsx", ".~lock.demand.csv#", ".DS_Store", "Thumbs.db", ".git/x.csv")
    ]
    market = write(tmp_path / "market", {**governing, **dict.fromkeys(others, "x")})
    copies = collect(market, DAY, tmp_path / "raw")
    assert copies["file"].to_list() == sorted(governing)
    assert (
        copies.filter(file=DEMAND)["sha256"].item()
        == hashlib.sha256((market / DEMAND).read_bytes()).hexdigest()
    )
    assert len(Listing(tmp_path / "raw").files_for_day(DAY)) == len(governing)
    assert trading_days(market) == [DAY, date(2026, 1, 6)]


def test_participants_files_are_joined_and_a_bad_one_falls_alone(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 20_000)
    sheets = {
        "Energy Offers": [HEADER, ["G2", None, 1, 52, 10]],
        "regulation_offers": [HEADER, ["G2", None, 1, 5, 1]],
        "facilities": [["facility", "kind", "node", "max_mw"], ["G2", "generator", "A", 9999]],
    }
    facilities = "facility,participant,kind,node,max_mw,regulation_min_mw,regulation_max_mw\n"
    files = {
        f"{STANDING}/facilities.csv": facilities
        + "\n".join(f"G{n},P{n},generator,A,100,0,100" for n in range(1, 6)),
        f"{STANDING}/energy_offers.csv": f"{OFFER_HEADER}\nG3,,1,73,10\nG4,,1,74,10",
        OFFERS: None,
        f"{TODAY}/energy_offers/P1.csv": f"{OFFER_HEADER}\nG1,,1,51,100",
        f"{TODAY}/energy_offers/P2.xlsx": workbook(**sheets),
        f"{TODAY}/energy_offers/p3.xlsx": b"PK\x03\x04 cut short",
        f"{TODAY}/energy_offers/P4.csv": "facility,peroid,block,price,quantity_mw\nG4,2,1,1,10",
        f"{TODAY}/energy_offers/P5.pdf": b"a scan",
        f"{TODAY}/energy_offers/P6.csv": "x" * 30_000,
    }
    market = write(tmp_path / "market", {**SOUND, **files})
    (market / TODAY / "energy_offers" / "P7.csv").symlink_to(tmp_path / "gone")
    validation = take_in(market, tmp_path)
    assert validation.inputs["energy_offers"].filter(period=2)["price"].to_list() == [51, 52, 73, 74]
    assert validation.inputs["regulation_offers"]["sheet"].to_list() == ["regulation_offers"] * 2
    assert [
        (f.file.rpartition("/")[2], f.rule, f.participant) for f in found(validation, severity="rejected")
    ] == [
        ("P4.csv", "misspelt_column", "P4"),
        ("P5.pdf", "unreadable_file", "P5"),
        ("P6.csv", "too_large", None),
        ("P7.csv", "empty_file", None),
        ("p3.xlsx", "unreadable_file", "P3"),
    ]
    assert [f.sheet for f in found(validation, rule="operators_table")] == ["facilities"]


def test_one_workbook_may_hold_a_whole_day(tmp_path):
    book = workbook(
        Notes=[["Monday"]],
        Demand=[["Period", "Load (MW)"], [1, 60]],
        energy_offers=[HEADER, ["G1", 1, 1, 55, 100]],
        nodes=[["node"], ["a"]],
    )
    validation = checked(tmp_path, {OFFERS: None, DEMAND: None, f"{TODAY}/Monday.XLSX": book})
    assert validation.inputs["energy_offers"].select("price", "sheet", "row").rows() == [
        (55, "energy_offers", 2)
    ]
    assert validation.inputs["facilities"]["node"].to_list() == ["a"]
    assert found(validation) == []


def test_of_several_workbooks_of_offers_a_bad_one_falls_alone(tmp_path):
    files = {
        OFFERS: None,
        f"{TODAY}/P1.xlsx": workbook(energy_offers=[HEADER, ["G1", None, 1, 55, 100]]),
        f"{TODAY}/P2.xlsx": workbook(energy_offers=[[*HEADER[:4], "Quantity (kW)"], ["G1", 1, 1, 5, 100]]),
    }
    validation = checked(tmp_path, files)
    assert validation.inputs["energy_offers"]["price"].to_list() == [55, 55]
    assert [(f.severity, f.rule) for f in found(validation)] == [("rejected", "wrong_unit")]


def test_no_file_is_skipped_quietly(tmp_path):
    terms = "security_constraint,limit_mw,element_kind,element,weight\nS,1,node,A,1"
    outcomes = {
        f"{TODAY}/security_constrants.csv": ("error", "meant as security_constraints"),
        f"{TODAY}/Book1.csv": ("error", "meant as security_constraints"),
        f"{TODAY}/reserve_ofers/P1.csv": ("rejected", "meant as reserve_offers"),
        f"{TODAY}/reserve_ofers/all.csv": ("error", "meant as reserve_offers"),
        f"{TODAY}/energy_offers_late.csv": ("error", "meant as energy_offers"),
        f"{TODAY}/outages.numbers": ("error", "meant as outages"),
        f"{TODAY}/paramters.toml": ("error", "meant as parameters.toml"),
        f"{TODAY}/nodes.csv": ("error", "more than once"),
        f"{TODAY}/book.xlsx": ("error", "meant as regulation_offers"),
        f"{TODAY}/initial_conditions.csv": ("error", "period was probably meant"),
        "standing/2026-1-2/zones.csv": ("error", "standing/YYYY-MM-DD"),
        "parameters.toml": ("error", "standing/YYYY-MM-DD"),
        f"{TODAY}/energy_offers (1).csv": ("rejected", "may be the later"),
        f"{TODAY}/notes.csv": ("error", "meant as security_constraints"),
        f"{STANDING}/parameters.toml": ("warning", "empty"),
        f"{TODAY}/outages_notice.pdf": ("warning", "not read"),
        DEMAND: ("warning", "no such column"),
    }
    files = dict.fromkeys(outcomes, terms) | {
        f"{TODAY}/nodes.csv": "node\nA\nB",
        f"{TODAY}/book.xlsx": workbook(nodes=[["node"], ["A"]], regulation_ofers=[HEADER]),
        f"{TODAY}/initial_conditions.csv": "facility,perod,start_mw\nG1,1,5",
        f"{STANDING}/parameters.toml": "",
        DEMAND: "period,load_mw,weather\n1,60,rain",
    }
    validation = checked(tmp_path, files)
    outcomes[f"{TODAY}/book.xlsx"] = outcomes.pop(f"{TODAY}/nodes.csv")
    for file, (severity, words) in outcomes.items():
        assert any(words in f.message for f in found(validation, file=file, severity=severity)), file
    assert (
        "meant as regulation_offers"
        in found(validation, sheet="regulation_ofers", severity="error")[0].message
    )


@pytest.mark.parametrize(
    ("changes", "rule", "words"),
    [
        ({DEMAND: None}, "missing_table", "no demand table"),
        ({DEMAND: "period,load_mw\n"}, "empty_table", "demand.csv"),
        ({OFFERS: OFFER_HEADER}, "empty_table", "energy_offers.csv"),
        ({OFFERS: f"{OFFER_HEADER}\nG1,1,1,50,100\nG1,2,1,50,101"}, "no_energy_offer", "period 2"),
        (
            {OFFERS: "facility,block,price,quantity_kw", f"{STANDING}/energy_offers.csv": SOUND[OFFERS]},
            "wrong_unit",
            "kw",
        ),
        ({f"{STANDING}/facilities.csv": b"\0\1\2"}, "unreadable_file", "facilities.csv"),
    ],
)
def test_one_fault_blocks_the_day_with_one_error(tmp_path, changes, rule, words):
    validation = checked(tmp_path, changes)
    assert validation.blocked and words in validation.summary()
    assert [f.rule for f in found(validation, severity="error")] == [rule]
    assert not found(validation, rule="unknown_facility")


def test_a_header_only_variation_leaves_the_standing_offers_with_a_warning(tmp_path):
    validation = checked(tmp_path, {OFFERS: OFFER_HEADER, f"{STANDING}/energy_offers.csv": SOUND[OFFERS]})
    assert validation.inputs["energy_offers"]["price"].to_list() == [50, 50]
    assert [(f.severity, f.rule, f.file) for f in found(validation)] == [("warning", "empty_table", OFFERS)]


def test_parameters_merge_key_by_key_oldest_first(tmp_path):
    files = {
        "standing/2025-01-01/parameters.toml": "voll = 6000\n[losses]\npoints = 5\nmax_solves = 3",
        f"{STANDING}/parameters.toml": "[losses]\r\npoints = 7".encode("utf-16"),
        f"{TODAY}/parameters.toml": "voll = 7000.0",
        "standing/2026-02-01/parameters.toml": "voll = 1",
    }
    parameters, findings = read_parameters(write(tmp_path, files), DAY)
    assert (parameters.voll, parameters.losses.points, parameters.losses.max_solves, findings) == (
        7000,
        7,
        3,
        [],
    )


@pytest.mark.parametrize(
    ("text", "row", "column", "words"),
    [
        ("# points\n[losses]\npoint = 5", 3, "losses.point", "Was 'points' meant?"),
        ("[losses]\npoints = 1", 2, "losses.points", "greater than or equal to 2"),
        ('voll = "5,000"', 1, "voll", "valid number"),
        ("[reserve.primery]\nprice_max = 1", 1, "reserve.primery.response_period_s", "Was 'primary' meant?"),
        ("format_version = 4", 1, "format_version", "Upgrade"),
        ("voll = 1\nvoll =", 2, None, "not valid TOML"),
        (
            "[reserve.Energy]\nprice_max=1\nresponse_period_s=1\nil_proportion_max=1\nviolation_proportion=1\ndeficit=[{price=1}]",
            1,
            "reserve.Energy",
            "cannot share its name",
        ),
    ],
)
def test_a_bad_parameter_is_named_with_its_file_and_line(tmp_path, text, row, column, words):
    files = {f"{STANDING}/parameters.toml": text + "\n", f"{TODAY}/parameters.toml": "base_mva = 50"}
    parameters, (first, *_) = read_parameters(write(tmp_path, files), DAY)
    assert (first.severity, first.file, first.row, first.column) == (
        "error",
        f"{STANDING}/parameters.toml",
        row,
        column,
    )
    assert words in first.message and parameters.base_mva == 50


@pytest.mark.parametrize(
    ("name", "load", "expected"),
    [
        ("demand (1).csv", 90, ("error", "misspelt_name")),
        ("demand_old.csv", 90, ("warning", "misspelt_name")),
        ("demand_v2.csv", 60, ("warning", "identical_copy")),
    ],
)
def test_a_copy_of_a_table_blocks_the_day_if_it_differs_and_may_be_the_later(tmp_path, name, load, expected):
    (finding,) = found(checked(tmp_path, {f"{TODAY}/{name}": f"period,load_mw\n1,60\n2,{load}"}))
    assert (finding.severity, finding.rule) == expected
    assert name in finding.file and f"{TODAY}/demand.csv" in f"{finding.message}{finding.used_instead}"


@pytest.mark.parametrize(
    ("name", "voll", "severities"),
    [
        ("parameters (1)", 6000, ["error"]),
        ("parameters (1)", 5500, []),
        ("parameters old", 6000, ["warning"]),
    ],
)
def test_a_copy_of_the_parameters_blocks_if_it_differs_and_may_be_the_later(tmp_path, name, voll, severities):
    files = {f"{TODAY}/parameters.toml": "voll = 5500", f"{TODAY}/{name}.toml": f"voll = {voll}"}
    assert [finding.severity for finding in found(checked(tmp_path, files))] == severities
