"""What a participant's files may do, in its own folder and in the operator's."""

import io
import zipfile

import pytest

from mce_pipeline.day.inputs.market_files import market_hashes
from mce_pipeline.intake.files import cells, listed, opening
from mce_pipeline.intake.files.folder import collect
from mce_pipeline.intake.validation import take_in_quickly
from mce_pipeline.market.senders import sender_of
from tests.builders import DAY
from tests.intake.markets import OFFER_HEADER, STANDING, TODAY, found, take_in, workbook, write
from tests.intake.workbooks import zipped

HEADER = OFFER_HEADER.split(",")
OWN_DAY = f"from/Kestrel/{TODAY}"


def offers(**prices):
    return "\n".join([OFFER_HEADER, *(f"{name},,1,{price},100" for name, price in prices.items()), ""])


def own_standing(day, name="energy_offers.csv"):
    return f"from/Kestrel/standing/2026-01-{day:02}/{name}"


MARKET = {
    f"{STANDING}/nodes.csv": "node,load_share\nA,1\nB,0",
    f"{STANDING}/lines.csv": "line,from_node,to_node,reactance_pu,rating_forward_mw\nAB,A,B,0.1,500",
    f"{STANDING}/facilities.csv": "facility,participant,kind,node,max_mw\n"
    "GT1,Kestrel,generator,A,100\nGT2,Kestrel,generator,A,100\nST1,Marlin,generator,A,100",
    f"{TODAY}/demand.csv": "period,load_mw\n1,60",
    own_standing(1): offers(GT1=50, GT2=80),
    f"from/Marlin/{STANDING}/energy_offers.csv": offers(ST1=120),
}
AS_IT_STOOD = {"GT1": 50, "GT2": 80, "ST1": 120}


def taken(tmp_path, files):
    validation = take_in(write(tmp_path / "market", MARKET | files), tmp_path)
    assert not validation.blocked, validation.summary()
    return validation


def prices(validation):
    return dict(validation.inputs["energy_offers"].select("facility", "price").iter_rows())


def said(validation):
    return [f"{f.severity} {f.rule} {f.participant}" for f in found(validation) if f.rule != "no_offer"]


@pytest.mark.parametrize(
    ("name", "sender"),
    [
        ("Monday prices Kestrel.csv", "Kestrel Energy"),
        ("KestrelOffers20260105.xlsx", "Kestrel Energy"),
        ("Harbour Reserve.csv", "Harbour Reserve Power"),
        ("HRP offers v2.csv", "Harbour Reserve Power"),
        ("Seraya.xlsx", "YTL PowerSeraya"),
        ("energy_offers/Solar One/a.csv", "Solar One"),
        *((name, None) for name in ("Harbour.csv", "solar.csv", "reserve.csv", "lines/Kestrel.csv")),
    ],
)
def test_a_name_stands_anywhere_and_may_be_short_if_it_fits_one_company(name, sender):
    everyone = ["Kestrel Energy", "Harbour Reserve Power", "Harbour Gas", "YTL PowerSeraya", "Solar One"]
    assert sender_of(f"{TODAY}/{name}", everyone).name == sender
    assert sender_of(f"from/kestrel/{TODAY}/{name}", everyone).name == "Kestrel Energy"


def test_a_word_of_a_company_s_name_is_neither_a_product_nor_a_version(tmp_path):
    register = MARKET[f"{STANDING}/facilities.csv"].replace("Kestrel", "Old Harbour Reserve")
    stamped = f"{OFFER_HEADER},submitted_at\nGT1,,1,55,9,2026-01-03"
    files = {
        f"{STANDING}/facilities.csv": register,
        own_standing(1): None,
        f"{TODAY}/energy_offers/all.csv": offers(GT1=50),
        f"{TODAY}/energy_offers/Old Harbour Reserve.csv": stamped,
    }
    validation = taken(tmp_path, files)
    assert prices(validation)["GT1"] == 55 and not found(validation, severity="rejected")


BAD_FILES = {
    "damaged": ("offers.xlsx", workbook(energy_offers=[HEADER])[:200], "unreadable_file"),
    "empty": ("energy_offers.csv", b"", "empty_file"),
    "a blank form": ("form.xlsx", workbook(energy_offers=[HEADER], outages=[["element"]]), "empty_file"),
    "misnamed": ("energy_ofers.csv", offers(GT1=1), "misspelt_name"),
    "unknown": ("monday.csv", "a,b\n1,2", "unknown_file"),
    "half a download": ("energy_offers.csv.filepart", offers(GT1=1), "unfinished_file"),
    "in a spare folder": ("energy_offers/old/a.csv", offers(GT1=1), "unreadable_file"),
    "beside the folders": ("../../../Kestrel.csv", offers(GT1=1), "misplaced_file"),
    "misplaced": ("../../energy_offers.csv", offers(GT1=1), "misplaced_file"),
}


@pytest.mark.parametrize("case", BAD_FILES)
def test_a_bad_file_is_rejected_under_its_sender_s_name(tmp_path, case):
    name, content, rule = BAD_FILES[case]
    (tmp_path / "market" / OWN_DAY).mkdir(parents=True)
    validation = taken(tmp_path, {f"{OWN_DAY}/{name}": content})
    assert (prices(validation), said(validation)) == (AS_IT_STOOD, [f"rejected {rule} Kestrel"])


STANDING_TABLES = {
    "replaces only its own": ({own_standing(4): offers(GT1=55, GT2=85)}, {"GT1": 55, "GT2": 85}, []),
    "is not yet in force": ({own_standing(6): offers(GT1=55)}, {"GT1": 50, "GT2": 80}, []),
    "leaves one out": ({own_standing(4): offers(GT1=55)}, {"GT1": 55}, ["warning offers_lapsed Kestrel"]),
    "has a rejected offer": (
        {own_standing(3): offers(GT1=9998, GT2=83), own_standing(4): offers(GT1=9999, GT2=85)},
        {"GT1": 50, "GT2": 85},
        ["rejected price_above_limit Kestrel"],
    ),
    "misspells a facility": (
        {own_standing(4): offers(GTI=55, GT2=85)},
        {"GT1": 50, "GT2": 85},
        ["rejected unknown_facility Kestrel"],
    ),
    "is cut short": (
        {own_standing(4): offers(GT1=55) + "GT1,,2,6"},
        {"GT1": 50, "GT2": 80},
        ["rejected cut_short Kestrel"],
    ),
    "is a zipped folder": (
        {own_standing(4, "energy_offers/a.zip"): zipped({"January/a.csv": offers(GT1=55, GT2=85)})},
        {"GT1": 55, "GT2": 85},
        [],
    ),
    "is damaged": (
        {own_standing(2): b"", own_standing(3): offers(GT1=53), own_standing(4): b"\0\1"},
        {"GT1": 53},
        ["rejected no_header Kestrel", "warning offers_lapsed Kestrel"],
    ),
    "is half damaged": (
        {own_standing(4): offers(GT1=55), own_standing(4, "GT2.xlsx"): b"PK\3\4"},
        {"GT1": 55, "GT2": 80},
        ["rejected unreadable_file Kestrel"],
    ),
    "is older than the operator's": (
        {"standing/2026-01-03/energy_offers.csv": offers(GT1=1)},
        {"GT1": 1, "GT2": 80},
        [],
    ),
}


@pytest.mark.parametrize("case", STANDING_TABLES)
def test_a_participant_s_standing_table(tmp_path, case):
    files, own_prices, findings = STANDING_TABLES[case]
    validation = taken(tmp_path, files)
    assert (prices(validation), said(validation)) == (own_prices | {"ST1": 120}, findings)


def test_in_the_operator_s_folders_a_new_standing_table_ends_everyone_s_and_says_whose(tmp_path):
    files = dict.fromkeys(name for name in MARKET if name.startswith("from/")) | {
        f"{STANDING}/energy_offers.csv": offers(**AS_IT_STOOD),
        "standing/2026-01-04/energy_offers/Kestrel.csv": offers(GT1=55, GT2=85),
    }
    validation = taken(tmp_path, files)
    assert prices(validation) == {"GT1": 55, "GT2": 85}
    (lapse,) = found(validation, rule="offers_lapsed")
    assert (lapse.participant, lapse.facility, lapse.file) == ("Marlin", "ST1", STANDING)


@pytest.mark.parametrize(
    ("new", "expected"),
    [
        ({"Kestrel.csv": "a,b"}, AS_IT_STOOD),
        ({"Kestrel.csv": OFFER_HEADER}, AS_IT_STOOD),
        ({"Kestrel.csv": "a,b", "Marlin.csv": offers(ST1=1)}, {"GT1": 50, "GT2": 80, "ST1": 1}),
        (
            {"Kestrel.csv": offers(GT1=9999, GT2=2), "Marlin.csv": offers(ST1=1)},
            {"GT1": 50, "GT2": 2, "ST1": 1},
        ),
    ],
)
def test_in_the_operator_s_folders_too_a_rejected_standing_offer_leaves_the_earlier(tmp_path, new, expected):
    files = dict.fromkeys(name for name in MARKET if name.startswith("from/")) | {
        f"{STANDING}/energy_offers/Kestrel.csv": offers(GT1=50, GT2=80),
        f"{STANDING}/energy_offers/Marlin.csv": offers(ST1=120),
        **{f"standing/2026-01-04/energy_offers/{name}": text for name, text in new.items()},
    }
    validation = taken(tmp_path, files)
    assert prices(validation) == expected
    assert [finding.participant for finding in found(validation)] == ["Kestrel"]


def test_a_participant_s_offer_never_spoils_the_operator_s_for_its_facility(tmp_path):
    files = {f"{TODAY}/energy_offers.csv": offers(GT1=1, GT2=2)}
    validation = taken(tmp_path, files | {f"{OWN_DAY}/energy_offers.csv": offers(GT1=3, GT2="n/a")})
    assert prices(validation) == {"GT1": 3, "GT2": 2, "ST1": 120}
    assert said(validation) == ["rejected unreadable_value Kestrel", "warning two_files Kestrel"]


def test_a_later_version_is_read_by_its_submitted_at(tmp_path):
    stamped = f"{OFFER_HEADER},submitted_at\nGT1,,1,{{}},100,2026-01-04 {{}}"
    files = {
        f"{OWN_DAY}/Kestrel energy offers 2026-01-05.csv": stamped.format(1, "09:00"),
        f"{OWN_DAY}/energy_offers v2.csv": stamped.format(2, "10:00"),
    }
    assert prices(taken(tmp_path, files))["GT1"] == 2


def test_a_row_for_a_rival_is_rejected_and_tells_nothing_of_the_rival_s_offer(tmp_path):
    late = f"{OFFER_HEADER},submitted_at\nst1,,1,4000,100,2026-01-05 12:00"
    validation = taken(tmp_path, {f"{OWN_DAY}/energy_offers.csv": late})
    assert prices(validation) == AS_IT_STOOD
    assert said(validation) == ["rejected not_owner Kestrel", "rejected submitted_late Kestrel"]
    assert not any("from/Marlin" in str(finding) for finding in found(validation))


@pytest.mark.parametrize("file", [f"{OWN_DAY}/outages.csv", f"{TODAY}/outages/Kestrel.csv"])
def test_outages_add_to_the_operator_s_and_a_bad_row_falls_alone(tmp_path, file):
    files = {f"{STANDING}/outages.csv": "element\nGT2", file: "element,period\nGT1,1\nST1,1\nAB,1\nGT9,1"}
    validation = taken(tmp_path, files)
    assert sorted(validation.inputs["outages"]["element"]) == ["GT1", "GT2"]
    rejected = found(validation, severity="rejected", participant="Kestrel")
    assert [(f.rule, f.row) for f in rejected] == [
        ("not_owner", 3),
        ("not_owner", 4),
        ("unknown_element", 5),
    ]


def test_a_day_s_outages_add_to_the_newest_standing_plan(tmp_path):
    files = {
        f"from/Marlin/{STANDING}/outages.csv": "element\nST1",
        "from/Marlin/standing/2026-01-04/outages.csv": "element\n",
        own_standing(1, "outages.csv"): "element\nGT1",
        f"{OWN_DAY}/outages.csv": "element\nGT2",
    }
    assert sorted(taken(tmp_path, files).inputs["outages"]["element"]) == ["GT1", "GT2"]


@pytest.mark.parametrize("file", [f"{TODAY}/Kestrel.xlsx", f"{OWN_DAY}/book.xlsx"])
def test_a_participant_s_other_sheets_are_not_the_market_s(tmp_path, file):
    book = workbook(
        energy_offers=[HEADER, ["GT1", None, 1, 55, 100]],
        outages=[["element", "period"]],
        Demand=[["period", "load_mw"], [1, 6000]],
        Parameters=[["gas price", 11]],
        facilities=[["facility", "participant", "kind", "node", "max_mw"], ["GT1", "X", "load", "A", 1]],
    )
    validation = taken(tmp_path, {f"{STANDING}/outages.csv": "element\nST1", file: book})
    assert prices(validation)["GT1"] == 55
    assert validation.inputs["outages"]["element"].to_list() == ["ST1"]
    assert validation.inputs["demand"]["load_mw"].to_list() == [60]
    assert said(validation) == ["warning operators_table Kestrel"] * 3


def test_starts_in_a_participant_s_file_replace_only_its_own(tmp_path):
    files = {
        f"{STANDING}/initial_conditions.csv": "facility,start_mw\nGT1,1\nGT2,2\nST1,3",
        f"{TODAY}/initial_conditions/Kestrel.csv": "facility,start_mw\nGT1,10\nGT2,lots",
    }
    starts = taken(tmp_path, files).inputs["initial_conditions"]
    assert dict(starts.select("facility", "start_mw").iter_rows()) == {"GT1": 10, "GT2": 2, "ST1": 3}


def test_letters_half_downloads_and_windows_zips_are_harmless(tmp_path):
    windows = io.BytesIO()
    with zipfile.ZipFile(windows, "w") as archive:
        archive.writestr("outages\\", "")
        archive.writestr("energy_offers\\Kestrel.csv", offers(GT1=55))
    files = {
        f"{TODAY}/offers.zip": windows.getvalue(),
        f"{TODAY}/demand.csv.crdownload": "period,lo",
        f"{TODAY}/outages/Kestrel.csv": "element\nGT2",
        f"{TODAY}/outages/Kestrel.csv.part": "elem",
        f"{TODAY}/outages/Kestrel letter.pdf": "%PDF",
        f"{TODAY}/outages/cover.txt": "Dear Sir,\nGT2 is out for repairs.",
    }
    validation = taken(tmp_path, files)
    assert prices(validation)["GT1"] == 55 and validation.inputs["outages"].height == 1
    assert [finding.severity for finding in found(validation)] == ["warning"] * 4


def test_half_of_the_operator_s_only_table_blocks_the_day(tmp_path):
    market = write(tmp_path / "market", MARKET | {f"{TODAY}/outages.csv.part": "element\nS"})
    assert [f.rule for f in found(take_in(market, tmp_path), severity="error")] == ["unfinished_file"]


def test_what_is_refused_unopened_is_refused_alike_in_a_run_s_copy(tmp_path, monkeypatch):
    monkeypatch.setattr(listed, "MAX_SENT_FILE_BYTES", 1000)
    monkeypatch.setattr(listed, "MAX_SENT_FILES", 3)
    files = {
        f"{OWN_DAY}/energy_offers.csv": "x" * 1001,
        f"from/Nobody/{TODAY}/energy_offers.csv": offers(GT1=1),
        **{own_standing(4, f"energy_offers/{number}.csv"): offers(GT1=1) for number in range(4)},
    }
    market = write(tmp_path / "market", MARKET | files)
    (market / OWN_DAY / "energy_bids.csv").symlink_to(market / f"from/Marlin/{STANDING}/energy_offers.csv")
    copied = collect(market, DAY, tmp_path / "raw")
    assert dict(copied.select("file", "sha256").iter_rows()) == market_hashes(market, DAY)
    assert market_hashes(tmp_path / "raw", DAY) == market_hashes(market, DAY)
    in_place, in_copy = (take_in_quickly(folder, DAY) for folder in (market, tmp_path / "raw"))
    assert in_place.findings.equals(in_copy.findings) and prices(in_copy) == AS_IT_STOOD
    assert said(in_copy) == [
        "rejected unreadable_file Kestrel",
        "rejected too_large Kestrel",
        "rejected too_large Kestrel",
        "rejected unknown_participant Nobody",
    ]


@pytest.mark.parametrize(
    ("module", "limit", "size"), [(cells, "MAX_SENT_ROWS", 47), (listed, "MAX_SENT_CELLS", 50)]
)
def test_too_much_inside_a_zip_is_rejected(tmp_path, monkeypatch, module, limit, size):
    monkeypatch.setattr(module, limit, size)
    rows = "".join(f"\nGT1,1-48,{block},1,1" for block in range(1, 10))
    validation = taken(tmp_path, {f"{OWN_DAY}/a.zip": zipped({"energy_offers.csv": OFFER_HEADER + rows})})
    assert (prices(validation), said(validation)) == (AS_IT_STOOD, ["rejected too_large Kestrel"])


def test_a_file_on_which_a_parser_fails_is_only_rejected(tmp_path, monkeypatch):
    real = opening.open_grids
    monkeypatch.setattr(
        opening, "open_grids", lambda path, *rest: 1 / 0 if "bad" in path.name else real(path, *rest)
    )
    validation = taken(tmp_path, {f"{OWN_DAY}/energy_offers/bad.csv": offers(GT1=1)})
    assert (prices(validation), said(validation)) == (AS_IT_STOOD, ["rejected unreadable_file Kestrel"])
