"""The manual's worked market, run as the page says, gives the figures that the page works out by hand."""

import csv
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

PAGE = (Path(__file__).parent.parent / "docs/learn/worked-market.md").read_text(encoding="utf-8")
FILES = re.findall(r"^`(\S+)`\n\n```(?:csv|toml)\n(.*?)```", PAGE, re.MULTILINE | re.DOTALL)
FIGURES = re.findall(r"^\| `(\w+\.csv)` \| (\w+) \| `(\w+)` \| (\S+) \|$", PAGE, re.MULTILINE)
KEYS = {
    "periods.csv": "period",
    "nodes.csv": "node",
    "lines.csv": "line",
    "facilities.csv": "facility",
    "reserve_classes.csv": "reserve_class",
}


def run_as_printed(command, folder):
    (line,) = re.findall(rf"^mce {command} .*$", PAGE, re.MULTILINE)
    arguments = [Path(sys.executable).with_name("mce"), *shlex.split(line)[1:]]
    done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("worked")
    for name, text in FILES:
        path = folder / "market" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text, encoding="utf-8")
    run_as_printed("run", folder)
    return folder


def rows(folder, file):
    return list(csv.DictReader((folder / "results" / file).read_text(encoding="utf-8").splitlines()))


def test_the_results_are_the_pages_figures(folder):
    assert len(FIGURES) == PAGE.count("\n| `") > 0
    published = [
        (file, key, column, float(row[column]))
        for file, key, column, _ in FIGURES
        for row in rows(folder, file)
        if row[KEYS[file]] == key
    ]
    assert published == [(file, key, column, float(value)) for file, key, column, value in FIGURES]


def test_the_files_draw_no_finding_and_the_prices_are_unique(folder):
    assert rows(folder, "findings.csv") == []
    assert [row["prices_unique"] for row in rows(folder, "periods.csv")] == ["true"]


def test_the_explanation_reaches_the_same_price(folder):
    assert "One more MW of load at CITY costs $82.00" in run_as_printed("explain", folder)
