"""The stages of a day. From the inputs on, each is a function from tables to tables.

Their order is written here alone. A run, the assets' dependencies and re-pricing all follow from it.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import polars as pl

from mce_pipeline.audit.day import audit_day
from mce_pipeline.audit.verdict import Verdict
from mce_pipeline.clearing.day import clear_counterfactuals
from mce_pipeline.day.versions import code_version
from mce_pipeline.errors import AuditError
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.options import RunOptions
from mce_pipeline.pricing.cap import price_cap
from mce_pipeline.pricing.clamped import clamped_prices
from mce_pipeline.pricing.curtailment import counterfactual_cusep
from mce_pipeline.pricing.outputs import additional_outputs
from mce_pipeline.pricing.reference import reference_prices
from mce_pipeline.pricing.settlement import settlement_inputs


@dataclass(frozen=True)
class Stage:
    name: str  # in the store
    package: str  # the one that does the work
    needs: tuple[str, ...]
    also_takes: Literal["options", "earlier"] | None = None

    @property
    def code(self) -> str:
        if self.package == "intake":
            return code_version("market", "intake", "sql")
        return code_version("market", self.package)


RAW = Stage("raw", "intake", ())
STAGED = Stage("staged", "intake", ("raw",))
INPUTS = Stage("inputs", "intake", ("staged",))
INITIAL = Stage("initial", "clearing", ("inputs",))
CORRECTED = Stage("corrected", "clearing", ("inputs", "initial"))
COUNTERFACTUAL = Stage("counterfactual", "clearing", ("inputs", "corrected"), "options")
REFERENCE = Stage("reference", "pricing", ("inputs", "corrected"))
CUSEP = Stage("cusep", "pricing", ("inputs", "reference", "counterfactual"))
CAP = Stage("cap", "pricing", ("inputs", "reference"), "earlier")
CLAMPED = Stage("clamped", "pricing", ("inputs", "corrected", "reference", "cap"))
OUTPUTS = Stage("outputs", "pricing", ("inputs", "corrected", "reference", "cap", "clamped", "cusep"))
SETTLEMENT_INPUTS = Stage("settlement", "pricing", ("inputs", "outputs"))
_AUDITED = ("initial", "corrected", "counterfactual", "cap", "outputs", "settlement")
AUDIT = Stage("audit", "audit", ("inputs", *_AUDITED), "options")


def _cap(inputs: DayInputs, reference: Tables, earlier: pl.DataFrame) -> Tables:
    """Returns the cap with the earlier days, so that a revision can be audited and reproduced alone."""
    return {**price_cap(inputs, reference, earlier), "earlier": earlier}


def _audit(inputs: DayInputs, *tables: Tables, options: RunOptions) -> Tables:
    day = dict(zip(_AUDITED, tables, strict=True))
    return audit_day(inputs, day, day["outputs"] | day["settlement"], options).tables()


# The stages after the solve. Each function takes what its stage needs, in that order.
FORMULAS: dict[Stage, Callable[..., Tables]] = {
    COUNTERFACTUAL: clear_counterfactuals,
    REFERENCE: reference_prices,
    CUSEP: counterfactual_cusep,
    CAP: _cap,
    CLAMPED: clamped_prices,
    OUTPUTS: additional_outputs,
    SETTLEMENT_INPUTS: settlement_inputs,
    AUDIT: _audit,
}
STAGES = {stage.name: stage for stage in (RAW, STAGED, INPUTS, INITIAL, CORRECTED, *FORMULAS)}


def _from_on(first: Stage) -> tuple[Stage, ...]:
    """Returns a stage and every stage that rests on it, in order."""
    found = [first]
    for stage in STAGES.values():
        if any(earlier.name in stage.needs for earlier in found):
            found.append(stage)
    return tuple(found)


FROM_THE_CAP = _from_on(CAP)


def compute_stage(
    stage: Stage, tables_of: Callable[[str], Tables], options: RunOptions, earlier: pl.DataFrame | None
) -> Tables:
    """Returns the tables of a stage after the solve. `earlier` is the cap's record of the days before."""
    input_tables, *others = map(tables_of, stage.needs)
    inputs = DayInputs.from_tables(input_tables)
    formula = FORMULAS[stage]
    if stage.also_takes == "options":
        return formula(inputs, *others, options=options)
    if stage.also_takes == "earlier":
        return formula(inputs, *others, earlier=earlier)
    return formula(inputs, *others)


def require_passed(audit: Tables) -> None:
    verdict = Verdict.from_tables(audit)
    if not verdict.passed:
        raise AuditError(verdict.summary())
