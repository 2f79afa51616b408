"""`mce validate`, its Data Docs, and `mce template`."""

import re

import openpyxl
import pytest
from click.testing import CliRunner

from mce_pipeline.cli.main import main
from mce_pipeline.intake.checks import expectations
from mce_pipeline.intake.validation import take_in
from mce_pipeline.market.tables import TABLES
from tests.builders import DAY
from tests.intake.markets import OFFER_HEADER, SOUND, STANDING, TODAY, checked, found, saved, write


def mce(*arguments):
    return CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)


def test_validate_lists_findings_and_puts_them_in_data_docs_as_text(tmp_path):
    offers = f"{OFFER_HEADER},<i>x</i>\nG1,,1,50,100\n<script>alert(1)</script>,1,1,5,5\nG1,2,1,9999,5"
    market = write(tmp_path / "market", {**SOUND, f"{TODAY}/energy_offers.csv": offers})
    result = mce("validate", market, "--date", DAY, "--data-docs", tmp_path / "docs")
    assert result.exit_code == 0
    assert (
        "energy_offers.csv, row 4, column price, period 2, value '9999': It is above the limit of 4500"
        in result.output
    )
    page = (tmp_path / "docs" / "index.html").read_text(encoding="utf-8")
    assert all(
        words in page
        for words in ("price_above_limit", "unknown_column", "&lt;script&gt;alert(1)", "&lt;i&gt;x")
    )
    assert not re.search(r"<script|<i>x|https?://", page)


def test_validate_fails_for_a_blocked_day(tmp_path):
    result = mce("validate", write(tmp_path, SOUND), "--date", "2026-01-09")
    assert result.exit_code == 1
    assert (
        "days/2026-01-09, which does not exist" in result.output and "2026-01-09 is blocked" in result.output
    )


def test_it_is_the_expectations_that_decide(tmp_path, monkeypatch):
    """With "at least" made strict, an offer exactly at the price limit must fall."""
    real = expectations.expectation_for
    monkeypatch.setattr(
        expectations, "expectation_for", lambda form: real("above" if form == "at_least" else form)
    )
    market = write(tmp_path, {**SOUND, f"{TODAY}/energy_offers.csv": f"{OFFER_HEADER}\nG1,,1,4500,90"})
    assert found(take_in(market, DAY), rule="price_above_limit")


def test_great_expectations_sends_no_analytics():
    assert expectations.Judge().context.config.analytics_enabled is False


@pytest.mark.parametrize(
    ("layout", "rows"),
    [
        ("wide", [["G1", "1-2", None, None, None, None, 40, 60, 45, 40]]),
        ("long", [["G1", "1-2", 1, 40, 60], ["G1", "1-2", 2, 45, 40]]),
    ],
)
def test_a_filled_template_is_read_with_no_finding(tmp_path, layout, rows):
    assert mce("template", "--out", tmp_path / "t.xlsx", "--layout", layout).exit_code == 0
    book = openpyxl.load_workbook(tmp_path / "t.xlsx")
    assert book["energy_offers"].column_dimensions["B"].number_format == "@"
    for row in rows:
        book["energy_offers"].append(row)
    files = {
        f"{TODAY}/energy_offers.csv": None,
        "standing/2026-01-02/P1.xlsx": saved(book),
        f"{STANDING}/energy_bids.csv": f"{OFFER_HEADER}\nDR,1,1,300,5",
        f"{STANDING}/facilities.csv": "facility,kind,node,max_mw\nG1,generator,A,100\nDR,load,A,5",
    }
    validation = checked(tmp_path, files, tmp_path / "docs")
    assert validation.inputs["energy_offers"]["price"].to_list() == [40, 45, 40, 45]
    assert validation.inputs["energy_bids"].height == 1  # the unused sheet replaced nothing
    assert found(validation) == [] and not (tmp_path / "docs").exists()


def test_the_template_takes_any_table_and_never_overwrites(tmp_path):
    out = tmp_path / "all.xlsx"
    assert mce("template", "--out", out, *(f"--table={name}" for name in TABLES)).exit_code == 0
    assert mce("template", "--out", out).exit_code == 1
    assert openpyxl.load_workbook(out).sheetnames == ["Read me", *TABLES]
    assert mce("template", "--out", tmp_path / "x.xlsx", "--table", "offers").exit_code == 2
