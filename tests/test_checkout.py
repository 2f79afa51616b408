"""A checkout is the same on every system."""

from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
FOLDERS = ("mce_pipeline", "assets", "sql", "tests", "docs", "benchmarks", "deploy")


def test_nothing_is_a_symbolic_link():
    """Git on Windows turns one into a line of text."""
    paths = [*ROOT.iterdir(), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))]
    assert [path for path in paths if path.is_symlink() and not path.name.startswith(".")] == []


@pytest.mark.parametrize(
    ("copy", "packaged"),
    [("dagster.yaml", "assets/dagster.yaml"), ("deploy/dagster.yaml", "assets/cluster/dagster.yaml")],
)
def test_a_clones_dagster_settings_are_those_in_the_package(copy, packaged):
    """`dagster dev` and users' scripts read the first, and a wheel can hold only the second."""
    assert (ROOT / copy).read_bytes() == (ROOT / packaged).read_bytes()
