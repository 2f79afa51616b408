import zipfile
from datetime import date, timedelta

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mce_pipeline.errors import InputError
from mce_pipeline.intake.emc.history import read_history
from mce_pipeline.intake.emc.usep import read_usep
from tests.builders import HISTORY_SCHEMA
from tests.emc.files import FIRST, START, WITH_CAP, usep_file, usep_row


@pytest.mark.parametrize(
    "text",
    [
        f'{START},TCL (MW)\n"USEP","03 Mar 2025","7","91.50","0.00","5800.250","0.000"\n',
        f'{START},SOLAR(MW),TCL(MW)\r\n"USEP","03-Mar-2025","7","91.50","-","5800.250","-","0.000"\r\n',
        f"{START},SOLAR(MW),TCL(MW)\r\nUSEP,3-Mar-25,7,91.5,0,5800.25,-,0",
        f"{WITH_CAP}\nUSEP,03-Mar-2025,7,91.50,0.00,5800.250,-,0.000,-,-,-,-\n",
    ],
)
def test_every_layout_reads_alike(tmp_path, text):
    (tmp_path / "u.csv").write_text(text, newline="")
    record = read_usep([tmp_path / "u.csv"])
    columns = ("trading_date", "period", "usep", "demand_mw", "rusep", "threshold", "price_cap_active")
    assert record.rows.select(columns).rows() == [(FIRST, 7, 91.5, 5800.25, 91.5, None, None)]
    assert record.faults == []


def test_a_dash_means_usep_the_last_threshold_or_no_flag(tmp_path):
    rows = [usep_row(0, 500, rusep=900, threshold=500, flag="Yes"), usep_row(1, 120)]
    record = read_usep([usep_file(tmp_path / "u.csv", rows)])
    assert record.rows.select("rusep", "threshold", "price_cap_active").rows() == [
        (900, 500, True),
        (120, 500, None),
    ]


@settings(max_examples=15)
@given(st.lists(st.lists(st.integers(0, 100), min_size=1, max_size=20), min_size=1, max_size=3))
def test_order_and_overlap_change_nothing(tmp_path_factory, files):
    folder = tmp_path_factory.mktemp("usep")
    paths = [usep_file(folder / f"{i}.csv", [usep_row(n, n) for n in ns]) for i, ns in enumerate(files)]
    record = read_usep(paths)
    assert record.rows["usep"].to_list() == sorted({n for ns in files for n in ns})
    assert record.faults == []


@pytest.mark.parametrize("order", [1, -1])
def test_overlaps_that_disagree_are_named_and_neither_is_used(tmp_path, order):
    a = usep_file(tmp_path / "a.csv", [usep_row(0), usep_row(1), usep_row(2)])
    b = usep_file(tmp_path / "b.csv", [usep_row(0, 101), usep_row(1, demand=6001), usep_row(2, rusep=150)])
    record = read_usep([a, b][::order])
    assert record.rows.select("period", "demand_mw", "rusep").rows() == [(2, None, 100), (3, 6000, 150)]
    price, demand = (fault.finding for fault in record.faults)
    assert (price.file, price.row, price.column, price.rule) == (str(a), 2, "usep", "overlap_disagrees")
    assert f"{b}, row 2, has 101.0" in price.message
    assert (demand.row, demand.column) == (3, "demand_mw")


def test_a_yearly_zip_is_read_and_its_members_named(tmp_path):
    with zipfile.ZipFile(tmp_path / "year.zip", "w") as archive:
        archive.write(usep_file(tmp_path / "a.csv", [usep_row(0)]), "2025/a.csv")
        archive.write(usep_file(tmp_path / "b.csv", [usep_row(1), usep_row(2, "n/k")]), "2025/b.CSV")
        archive.writestr("__MACOSX/2025/._a.csv", b"\0\5\x16")
        archive.writestr("terms.pdf", b"%PDF")
    record = read_usep([tmp_path / "year.zip"])
    assert record.rows["period"].to_list() == [1, 2]
    assert [(f.finding.file, f.finding.row) for f in record.faults] == [
        (f"{tmp_path}/year.zip/2025/b.CSV", 3)
    ]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("u.zip", "cut short", "cannot be unzipped"),
        ("u.csv", WITH_CAP, "No period can be read"),
        ("u.csv", "DATE,PERIOD,DEMAND (MW)\n03-Mar-2025,1,5", "usep"),
    ],
)
def test_an_unusable_file_is_refused_by_name(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message) as refusal:
        read_usep([tmp_path / name])
    assert name in str(refusal.value)


def test_bad_rows_in_history_touch_only_their_days_and_the_next(tmp_path):
    rows = [usep_row(n) for n in range(6 * 48)]
    rows[5][2], rows[3 * 48 + 5][1] = 99, "40-Mar-2025"
    (tmp_path / "history").mkdir()
    files = [usep_file(tmp_path / "history" / "u.csv", rows)]
    by_day = [read_history(tmp_path, files, FIRST + timedelta(n)) for n in range(6)]
    assert [[f.row for f in findings] for _, findings in by_day] == [[7], [7], [], [151], [151], []]
    assert {(f.file, f.severity) for _, found in by_day for f in found} == {("history/u.csv", "warning")}
    assert [history.height for history, _ in by_day] == [47, 95, 143, 190, 238, 286]
    assert by_day[0][0].schema == HISTORY_SCHEMA


def test_unreadable_history_is_an_error(tmp_path):
    (tmp_path / "u.zip").write_text("cut short")
    history, findings = read_history(tmp_path, [tmp_path / "u.zip"])
    assert (history.height, [f.severity for f in findings]) == (0, ["error"])


def test_the_published_copy_with_two_bad_rows(shared):
    record = read_usep([shared / "data/emc/USEP_Jan-2023_two_bad_rows.csv"])
    assert [(f.finding.row, f.finding.value, f.days) for f in record.faults] == [
        (316, "99", {date(2023, 1, 7)}),
        (987, "40 Jan 2023", {date(2023, 1, 21)}),
    ]
    assert record.rows.height == 31 * 48 - 2
