"""Internal. The SQL files."""

from pathlib import Path
from string import Template


def read_sql(name: str, **fragments: str) -> str:
    """A file's text, with each ${placeholder} filled in. Fragments come from our code, never from users."""
    text = (Path(__file__).parent / f"{name}.sql").read_text(encoding="utf-8")
    return Template(text).safe_substitute(fragments)
