import polars as pl
import pytest

from tests.emc.files import mce, usep_file, usep_row


@pytest.fixture
def spike(tmp_path):
    """$100 but for $4,420 in period 51, which lifts the average to $190 against a threshold of $150."""
    rows = [
        usep_row(
            n,
            4420 if n == 50 else 100,
            rusep=4420 if n == 50 else 100,
            average=190 if 50 <= n < 98 else 100,
            threshold=150,
            flag="Yes" if 51 <= n <= 98 else "No",
        )
        for n in range(144)
    ]
    return tmp_path / "usep.csv", rows


def test_the_replay_agrees_with_a_consistent_record(spike, tmp_path):
    result = mce("price-cap", usep_file(*spike), "--out", tmp_path / "cap.csv")
    assert "Flags: 144 of 144 agree" in result.stdout
    assert "Moving averages: 97 of 97 agree" in result.stdout
    assert "2025-03-04 period 4 to 2025-03-05 period 3 (48 periods)" in result.stdout
    lines = (tmp_path / "cap.csv").read_text().splitlines()
    assert lines[0].startswith("trading_date,period,moving_average_price,price_cap_active,")
    assert lines[1].startswith("2025-03-03,1,,false,")
    assert lines[52].startswith("2025-03-04,4,190.00,true,")


def test_published_flags_and_averages_are_checked_and_never_copied(spike):
    path, rows = spike
    rows[120][-1], rows[121][-3] = "Yes", 100.01
    said = mce("price-cap", usep_file(path, rows)).stdout
    assert "Flags: 143 of 144 agree with EMC's.\n  They differ in 2025-03-05 period 25" in said
    assert "Moving averages: 96 of 97 agree" in said


def test_another_policy_gives_its_periods_and_mean_price(spike):
    said = mce("price-cap", usep_file(*spike), "--threshold", 60, "--window", 2, "--minimum", 1).stdout
    assert "Capped: 142 periods in 1 episode." in said
    assert "caps 94 that it did not, and frees 0" in said
    assert "Mean price: $60.56 capped, $130.00 uncapped, $130.00 published." in said


def test_gaps_and_files_with_no_cap_columns_are_explained(tmp_path):
    result = mce("price-cap", usep_file(tmp_path / "u.csv", [usep_row(n) for n in (0, 1, 60)]))
    assert result.exit_code == 0
    assert "Gap of 58 periods between 2025-03-03 period 2 and 2025-03-04 period 13" in result.stderr
    assert "publish no flags" in result.stdout
    assert "3 come before any published threshold" in result.stdout


@pytest.mark.parametrize("option", [("--threshold", "nan"), ("--window", 0), ("--out", "usep.csv")])
def test_wrong_usage(spike, option, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    assert mce("price-cap", usep_file(*spike), *option).exit_code == 2


def test_every_published_flag_is_reproduced(shared, tmp_path):
    result = mce("price-cap", *(shared / "data/emc").glob("USEP_*.csv"), "--out", tmp_path / "cap.csv")
    assert "Moving averages: 8,247 of 8,247 agree" in result.stdout
    flagged = pl.read_csv(tmp_path / "cap.csv", infer_schema_length=None).drop_nulls(
        "published_price_cap_active"
    )
    assert (flagged.height, flagged["price_cap_active"].sum()) == (8868, 561)
    assert flagged["price_cap_active"].equals(flagged["published_price_cap_active"])
