"""The reference stays true."""

import re
import tomllib
from pathlib import Path

from mce_pipeline.intake.files import listed
from mce_pipeline.intake.reading import limits
from mce_pipeline.market.parameters import Parameters
from tests.intake.test_files import read

ROOT = Path(__file__).parents[2]
REFERENCE = ROOT / "docs" / "reference"
SUBMITTING = ROOT / "docs" / "submitting.md"


def test_the_documented_parameters_are_all_the_defaults():
    block = re.search(
        r"```toml\n(.*?)```", (REFERENCE / "parameters.md").read_text(encoding="utf-8"), re.DOTALL
    )[1]
    documented = Parameters.model_validate(tomllib.loads(block))
    assert documented == Parameters()
    unlimited_blocks_left_out = re.sub(r", 'max_mw': inf", "", str(Parameters().model_dump()))
    assert str(documented.model_dump(exclude_unset=True)).count(":") == unlimited_blocks_left_out.count(":")


def test_every_rule_and_limit_is_documented():
    sources = [path for path in (ROOT / "mce_pipeline" / "intake").rglob("*.py") if path.parent.name != "emc"]
    code = "".join(path.read_text(encoding="utf-8") for path in sources)
    rules = set(re.findall(r'(?:Rule\(|Fault(?:Error)?\(|with_fault\(rows, |warn\(|rule=)\s*"(\w+)"', code))
    text = "".join(
        (REFERENCE / page).read_text(encoding="utf-8") for page in ("findings.md", "market-folder.md")
    )
    assert len(rules) > 50 and {rule for rule in rules if f"`{rule}`" not in text} == set()
    sizes = [size for name, size in (vars(limits) | vars(listed)).items() if name.startswith("MAX_")]
    assert all(f"{size:,}" in text for size in sizes)


def test_the_submitters_examples_are_the_same_offer():
    examples = re.findall(r"```csv\n(.*?)```", SUBMITTING.read_text(encoding="utf-8"), re.DOTALL)
    wide, long = (read(example) for example in examples)
    assert wide.findings == long.findings == [] and wide.frame.height == 3
    assert wide.frame.drop("row").equals(long.frame.drop("row"))
