from pathlib import Path

import pytest

from mce_pipeline.market.results import RESULTS

PAGE = Path(__file__).parents[2] / "docs/reference/results.md"


@pytest.mark.parametrize("table", RESULTS.values(), ids=RESULTS)
def test_the_docs_list_each_column_as_it_is_defined(table):
    section = PAGE.read_text(encoding="utf-8").split(f"### `{table.name}`\n")[1].split("###")[0]
    listed = [line for line in section.splitlines() if line.startswith("| `")]
    assert listed == [f"| `{column.name}` | {column.description} |" for column in table.columns[2:]]
