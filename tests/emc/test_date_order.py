"""USEP files that a spreadsheet saved with the month first, or that are mostly unreadable."""

from datetime import date

import pytest

from mce_pipeline.intake.emc.usep import read_usep
from tests.pipeline.markets import mce


def written(tmp_path, dates):
    rows = (f"{day},{period},100" for day in dates for period in range(1, 49))
    (tmp_path / "usep.csv").write_text("\n".join(["DATE,PERIOD,USEP ($/MWh)", *rows]))
    return tmp_path / "usep.csv"


@pytest.mark.parametrize(
    ("form", "days"), [("2/{}/2024", range(1, 30)), ("2/{}/2024", range(1, 5)), ("{}/2/2024", range(1, 5))]
)
def test_the_dates_settle_their_order(tmp_path, form, days):
    record = read_usep([written(tmp_path, map(form.format, days))])
    assert set(record.rows["trading_date"]) == {date(2024, 2, day) for day in days} and not record.faults


def test_no_mean_is_given_of_the_lesser_part_of_a_file(tmp_path):
    path = written(tmp_path, ["13/2/2024", "2/14/2024", "2/3/2024"])
    said = mce("price-cap", path, "--threshold", 400, status=1).output
    assert "96 rows were left out and only 48 read" in said and "$" not in said
