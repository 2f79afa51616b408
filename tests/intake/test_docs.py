"""The reference stays true. `python -m tests.intake.test_docs` rewrites its generated part."""

import re
import tomllib
from pathlib import Path

from mce_pipeline.intake.files import listed
from mce_pipeline.intake.reading import limits
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.tables import TABLES
from tests.intake.test_files import read

ROOT = Path(__file__).parents[2]
FORMATS, SUBMITTING = ROOT / "docs" / "formats.md", ROOT / "docs" / "submitting.md"
GENERATED = re.compile(r"(?<=<!-- tables -->\n).*(?=<!-- end of tables -->)", re.DOTALL)


def reference():
    lines = []
    for table in TABLES.values():
        kind = {"standing": "", "period": "By period. ", "submission": "Submissions. "}[table.kind]
        who = f" From a facility of kind {' or '.join(table.facility_kinds)}." if table.facility_kinds else ""
        facts = f"{kind}Key: {', '.join(table.key)}.{' It must exist.' * table.required}"
        lines += [
            f"### `{table.name}`",
            "",
            f"{table.about}{who} {facts}",
            "",
            "| Column | Needed | Values |",
            "|---|---|---|",
        ]
        for column in table.columns:
            aliases = (
                f" Also headed {', '.join(f'`{name}`' for name in column.aliases)}." if column.aliases else ""
            )
            lines.append(f"| `{column.name}` | {'yes' * column.required} | {column.description}{aliases} |")
        lines.append("")
    return "\n".join(lines) + "\n"


def test_the_tables_are_documented_as_they_are_defined():
    assert GENERATED.search(FORMATS.read_text(encoding="utf-8"))[0] == reference()


def test_the_documented_parameters_are_all_the_defaults():
    block = re.search(r"```toml\n(.*?)```", FORMATS.read_text(encoding="utf-8"), re.DOTALL)[1]
    documented = Parameters.model_validate(tomllib.loads(block))
    assert documented == Parameters()
    unlimited_blocks_left_out = re.sub(r", 'max_mw': inf", "", str(Parameters().model_dump()))
    assert str(documented.model_dump(exclude_unset=True)).count(":") == unlimited_blocks_left_out.count(":")


def test_every_rule_and_limit_is_documented():
    sources = [path for path in (ROOT / "mce_pipeline" / "intake").rglob("*.py") if path.parent.name != "emc"]
    code = "".join(path.read_text(encoding="utf-8") for path in sources)
    rules = set(re.findall(r'(?:Rule\(|Fault(?:Error)?\(|with_fault\(rows, |warn\(|rule=)\s*"(\w+)"', code))
    text = FORMATS.read_text(encoding="utf-8")
    assert len(rules) > 50 and {rule for rule in rules if f"`{rule}`" not in text} == set()
    sizes = [size for name, size in (vars(limits) | vars(listed)).items() if name.startswith("MAX_")]
    assert all(f"{size:,}" in text for size in sizes)


def test_the_submitters_examples_are_the_same_offer():
    examples = re.findall(r"```csv\n(.*?)```", SUBMITTING.read_text(encoding="utf-8"), re.DOTALL)
    wide, long = (read(example) for example in examples)
    assert wide.findings == long.findings == [] and wide.frame.height == 3
    assert wide.frame.drop("row").equals(long.frame.drop("row"))


if __name__ == "__main__":
    FORMATS.write_text(
        GENERATED.sub(lambda _: reference(), FORMATS.read_text(encoding="utf-8")), encoding="utf-8"
    )
