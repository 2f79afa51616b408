"""Days cleared and priced in process, with all that the audit and the explanations read."""

from dataclasses import dataclass, replace
from functools import cache

from mce_pipeline.audit.day import audit_day
from mce_pipeline.clearing.day import clear_counterfactuals, clear_day
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.options import RunOptions
from tests.builders import CASES, STORAGE_CASES, folder_inputs
from tests.pricing.solutions import NO_EARLIER, priced
from tests.random_markets import random_market

# rejected_offers needs intake, and is run through the commands.
CASE_NAMES = sorted({path.name for path in CASES.iterdir() if path.is_dir()} - {"rejected_offers"})


@dataclass(frozen=True)
class Day:
    inputs: DayInputs
    stages: dict
    results: dict
    options: RunOptions

    def audit(self):
        return audit_day(self.inputs, self.stages, self.results, self.options)

    def breaches(self):
        return set(self.audit().breached["clause"])

    def with_result(self, table, frame):
        return replace(self, results=self.results | {table: frame})

    def with_solution(self, table, frame, stage="corrected"):
        """The solution altered, and priced again, so that only its own checks can notice."""
        stages = self.stages | {stage: self.stages[stage] | {table: frame}}
        results = priced(self.inputs, stages["corrected"], stages["counterfactual"], stages["cap"]["earlier"])
        return replace(self, stages=stages, results=results)


def cleared(inputs, earlier=NO_EARLIER, **options):
    options = RunOptions(**{"solver": "highs"} | options)
    initial, corrected = clear_day(inputs, options)
    counterfactual = clear_counterfactuals(inputs, corrected, options)
    stages = {"initial": initial, "corrected": corrected, "counterfactual": counterfactual}
    results = priced(inputs, corrected, counterfactual, earlier)
    return Day(inputs, stages | {"cap": {"earlier": earlier}}, results, options)


def cleared_folder(folder, **options):
    return cleared(folder_inputs(folder), relax_lines=(folder / "arguments").exists(), **options)


def cleared_random(seed, size=1, storage=False, **options):
    inputs, relax_lines = random_market(seed, size, storage=storage)
    return cleared(inputs, relax_lines=relax_lines, **options)


@cache
def case(name):
    return cleared_folder(CASES / name if name in CASE_NAMES else STORAGE_CASES / name)
