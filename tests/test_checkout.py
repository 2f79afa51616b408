"""A checkout is the same on every system."""

from pathlib import Path

ROOT = Path(__file__).parent.parent
FOLDERS = ("mce_pipeline", "assets", "sql", "tests", "docs", "benchmarks", "deploy")


def test_nothing_is_a_symbolic_link():
    """Git on Windows turns one into a line of text."""
    paths = [*ROOT.iterdir(), *(path for folder in FOLDERS for path in (ROOT / folder).rglob("*"))]
    assert [path for path in paths if path.is_symlink() and not path.name.startswith(".")] == []


def test_the_packaged_dagster_settings_are_those_of_a_clone():
    """`dagster dev` reads the one at the top, and a wheel can hold only the one in a package."""
    assert (ROOT / "assets" / "dagster.yaml").read_bytes() == (ROOT / "dagster.yaml").read_bytes()
