"""The manual points at things that exist."""

import re
from pathlib import Path

import pytest
from click.testing import CliRunner

from docs import generate
from mce_pipeline.cli.main import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md")), *(ROOT / "deploy").glob("*.md")]
CLAUSES = (ROOT / "docs/reference/clauses.md").read_text(encoding="utf-8")


def anchors(page):
    headings = re.findall(r"^#+ (.+)$", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_index_lists_every_page():
    index = (ROOT / "docs" / "index.md").read_text(encoding="utf-8")
    pages = [page.relative_to(ROOT / "docs").as_posix() for page in (ROOT / "docs").rglob("*.md")]
    assert [page for page in pages if f"]({page})" not in index] == ["index.md"]


def test_the_generated_pages_are_current():
    for path, text in generate.pages().items():
        assert path.read_text(encoding="utf-8") == text, "run python docs/generate.py"


def test_the_list_of_commands_cuts_no_summary_short():
    listing = CliRunner().invoke(main, ["--help"], terminal_width=78).output.partition("Commands:")[2]
    assert "what-if" in listing
    assert [line for line in listing.splitlines() if line.endswith("...")] == []


def test_the_clause_table_names_real_code_and_real_tests():
    named = re.findall(r"\[`(\w+)`\]\(\.\./\.\./(\S+\.py)\)", CLAUSES)
    assert len(named) == 2 * len(re.findall(r"^\| D\.", CLAUSES, re.MULTILINE))
    for name, file in named:
        assert re.search(rf"(def|class) {name}\b", (ROOT / file).read_text(encoding="utf-8")), (name, file)


def test_the_clause_table_leaves_out_no_clause_of_the_rules(shared):
    number = r"D\.\d+A?(?:\.\d+A?)*"
    rules = set(
        re.findall(rf"^\W*({number})", (shared / "spec/rules.md").read_text(encoding="utf-8"), re.MULTILINE)
    )
    listed = set(re.findall(number, CLAUSES))
    innermost = {clause for clause in rules if not any(other.startswith(f"{clause}.") for other in rules)}
    assert len(innermost) > 100
    assert {
        c for c in innermost if not any(c == each or c.startswith(f"{each}.") for each in listed)
    } == set()
