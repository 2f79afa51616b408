"""The stages of a day, in order: what each is called as an asset, and what it is worked out from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from mce_pipeline.assets.versions import code_version
from mce_pipeline.market.inputs import Tables
from mce_pipeline.store.draft import Draft


@dataclass(frozen=True)
class Stage:
    name: str  # in the store
    asset: str
    group: str  # also the package that does the work
    needs: tuple[str, ...]
    description: str

    @property
    def code(self) -> str:
        return code_version("market", self.group, *(["sql"] if self.group == "intake" else []))

    def save(
        self, draft: Draft, tables: Tables, *, given: object = None, facts: Mapping[str, Any] | None = None
    ) -> None:
        lineage = draft.lineage(self.needs)
        draft.put(self.name, tables, code=self.code, lineage=lineage, given=given, facts=facts)


RAW = Stage(
    "raw",
    "raw_submissions",
    "intake",
    (),
    "Copies of every file that governs the day, with their hashes. Later stages read only these copies.",
)
STAGED = Stage(
    "staged",
    "staged_tables",
    "intake",
    ("raw",),
    "The files read into a DuckDB database of the run's own, each row with its file, sheet and row number.",
)
INPUTS = Stage(
    "inputs",
    "validated_inputs",
    "intake",
    ("staged",),
    "The tables and submissions in force, checked by Great Expectations. A rejected submission falls back; "
    "any other fault blocks the day.",
)
INITIAL = Stage(
    "initial",
    "initial_solutions",
    "clearing",
    ("inputs",),
    "The first solve of each period (D.14 to D.21): the schedule and its duals, unrounded.",
)
CORRECTED = Stage(
    "corrected",
    "loss_corrected_solutions",
    "clearing",
    ("inputs", "initial"),
    "Each period after the loss-correction loop (D.22). The next period starts from this schedule.",
)
COUNTERFACTUAL = Stage(
    "counterfactual",
    "counterfactual_solutions",
    "clearing",
    ("inputs", "corrected"),
    "Each period with a curtailment, solved again as if there had been none (D.22A).",
)
REFERENCE = Stage(
    "reference",
    "reference_prices",
    "pricing",
    ("inputs", "corrected"),
    "RNSP and RUSEP: the prices within their ordinary limits, before the price cap (D.24.2A, D.24.6A).",
)
CUSEP = Stage(
    "cusep",
    "counterfactual_cusep",
    "pricing",
    ("inputs", "reference", "counterfactual"),
    "CUSEP: what RUSEP would have been with no curtailment (D.24.8).",
)
CAP = Stage(
    "cap",
    "price_cap",
    "pricing",
    ("inputs", "reference"),
    "The moving average of RUSEP and the periods under the temporary price cap. The only asset that reads "
    "earlier days, which it takes from the store; it is worked out again when one of them changes.",
)
CLAMPED = Stage(
    "clamped",
    "clamped_prices",
    "pricing",
    ("inputs", "corrected", "reference", "cap"),
    "NSP, USEP, MEP and the reserve and regulation prices, within their limits and the cap (D.24).",
)
OUTPUTS = Stage(
    "outputs",
    "additional_outputs",
    "pricing",
    ("inputs", "corrected", "reference", "cap", "clamped", "cusep"),
    "The result tables, rounded once: schedules, prices, LCP and the additional outputs (D.23 to D.25).",
)
SETTLEMENT_INPUTS = Stage(
    "settlement",
    "settlement_inputs",
    "pricing",
    ("inputs", "outputs"),
    "The MWh scheduled and the price that applies, for each facility, product and period.",
)
AUDIT = Stage(
    "audit",
    "audit",  # a check on settlement_inputs, and not an asset
    "audit",
    ("inputs", "initial", "corrected", "counterfactual", "cap", "outputs", "settlement"),
    "The day keeps every rule of D.15 to D.25, checked by code that shares nothing with the engine.",
)
STAGES = {
    stage.name: stage
    for stage in (
        *(RAW, STAGED, INPUTS, INITIAL, CORRECTED, COUNTERFACTUAL),
        *(REFERENCE, CUSEP, CAP, CLAMPED, OUTPUTS, SETTLEMENT_INPUTS, AUDIT),
    )
}
