import csv
import hashlib
import io
import json

import openpyxl
import polars as pl
import pytest

from mce_pipeline.errors import MceError
from mce_pipeline.market.results import RESULTS
from mce_pipeline.store import spreadsheets
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import day, mce
from tests.store.revisions import altered_draft, priced_at, publish_draft

pytestmark = pytest.mark.slow

FORMULAS = ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1+1", "\t=1", "-1+1", "\uff1d1+1", "=A1\n=A2"]
HARMLESS = ["007", "-50.5", "-1e3", "A-1", "Søndre", "#N/A"]
READERS = {
    "csv": lambda out: pl.read_csv(out / "periods.csv")["usep"].to_list(),
    "parquet": lambda out: pl.read_parquet(out / "periods.parquet")["usep"].to_list(),
    "xlsx": lambda out: [row[3] for row in openpyxl.load_workbook(out / "results.xlsx")["periods"].values][
        1:
    ],
    "emc": lambda out: pl.read_csv(out / "USEP.csv")["USEP ($/MWh)"].to_list(),
}


@pytest.mark.parametrize("layout", READERS)
def test_a_range_is_exported_with_its_checksums(layout, cleared, tmp_path):
    store, out = Store.open(cleared), tmp_path / "out"
    publish_draft(store, altered_draft(store, store.find(DAY), **priced_at(-12.5)))
    mce("export", "--store", cleared, "--date", DAY, "--to", day(1), "--out", out, "--format", layout)

    assert READERS[layout](out) == [-12.5] * 8 + [40] * 8
    manifest = json.loads((out / "manifest.json").read_text())
    assert [(r["trading_date"], r["revision"]) for r in manifest["revisions"]] == [
        (str(DAY), 2),
        (str(day(1)), 1),
    ]
    files = {p.name: hashlib.sha256(p.read_bytes()).hexdigest() for p in out.iterdir() if p.suffix != ".json"}
    assert {name: file["sha256"] for name, file in manifest["files"].items()} == files
    assert len(files) == (len(RESULTS) if layout in ("csv", "parquet") else 1)


def test_an_old_revision_is_exported_by_its_number(cleared, tmp_path):
    store = Store.open(cleared)
    publish_draft(store, altered_draft(store, store.find(DAY), **priced_at(55)))
    mce("export", "--store", cleared, "--date", DAY, "--revision", 1, "--out", tmp_path / "out")
    assert READERS["csv"](tmp_path / "out") == [40] * 8


@pytest.mark.parametrize(
    ("arguments", "status", "message"),
    [
        (["--to", day(2)], 1, f"no settlement revision of {day(2)}. It holds 2 days"),
        (["--revision", 7], 1, "its latest is 1"),
        (["--label", "forecast"], 1, "With --label it has settlement"),
        (["--to", day(1), "--revision", 1], 2, "goes with one day"),
    ],
)
def test_what_is_not_there_is_not_exported(arguments, status, message, two_days, tmp_path):
    out = tmp_path / "out"
    result = mce("export", "--store", two_days.store, "--date", DAY, "--out", out, *arguments, status=status)
    assert message in result.output
    assert not out.exists()


def test_an_export_is_never_written_over_a_revision(cleared):
    revision = Store.open(cleared).find(DAY)
    mce("export", "--store", cleared, "--date", DAY, "--out", revision.path, status=1)
    assert Store.open(cleared).find(DAY).damaged() == []


def test_in_csv_a_formula_stays_text_and_a_negative_number_a_number():
    table = pl.DataFrame({"name": [*FORMULAS, *HARMLESS, None], "price": -0.00001, "capped": True})
    _, *rows = csv.reader(io.StringIO(spreadsheets.csv_bytes(table).decode()))
    assert [row[0] for row in rows] == [*(f"'{text}" for text in FORMULAS), *HARMLESS, ""]
    assert {tuple(row[1:]) for row in rows} == {("-0.00001", "true")}


def test_in_xlsx_a_formula_stays_text_and_a_negative_number_a_number():
    table = pl.DataFrame({"name": [*FORMULAS, *HARMLESS, "a\x00b"], "price": -4500.5, "day": DAY})
    sheet = openpyxl.load_workbook(io.BytesIO(spreadsheets.xlsx_bytes({"nodes": table})))["nodes"]
    names, prices, days = sheet.iter_cols(min_row=2)
    assert [(c.value, c.data_type) for c in names] == [(t, "s") for t in [*FORMULAS, *HARMLESS, "a\ufffdb"]]
    assert {(cell.value, cell.data_type) for cell in prices} == {(-4500.5, "n")}
    assert {cell.value.date() for cell in days} == {DAY}


def test_a_table_too_long_for_a_worksheet_is_refused():
    with pytest.raises(MceError, match="1,048,576 rows"):
        spreadsheets.xlsx_bytes({"nodes": pl.select(period=pl.int_range(1_048_576))})
