"""Markets as traders make them. Each folder's README says what is right."""

import csv
import re
from pathlib import Path

import pytest

from mce_pipeline.intake.validation import take_in
from mce_pipeline.market.findings import findings_in
from tests.builders import DAY
from tests.in_memory import audited_outputs

CASES = Path(__file__).parent / "cases"
KEYS = {"periods": [], "facilities": ["facility"]}

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("case", sorted(CASES.iterdir()), ids=lambda case: case.name)
def test_the_day_is_cleared_as_its_senders_see_it(case):
    validation = take_in(case, DAY)
    said = "\n".join(f"{finding.severity} {finding}" for finding in findings_in(validation.findings))
    heard = {
        name: re.search((case / name).read_text().strip(), said, re.IGNORECASE)
        for name in ("says", "or_says")
        if (case / name).exists()
    }
    assert not validation.blocked and heard.get("says", True), said
    if (case / "expected.csv").exists() and not heard.get("or_says"):
        results = audited_outputs(validation.inputs)
        for want in csv.DictReader((case / "expected.csv").read_text().splitlines()):
            key = dict.fromkeys(KEYS[want["table"]], want["key"])
            got = results[want["table"]].filter(period=int(want["period"]), **key)[want["column"]].item()
            assert float(got) == pytest.approx(float(want["value"]), abs=0.002)
