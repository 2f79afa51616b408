"""The pricing stages as steps on a draft. The assets and the re-pricing of later days share them."""

from collections.abc import Callable

import polars as pl

from mce_pipeline.assets import stages
from mce_pipeline.assets.stages import Stage
from mce_pipeline.market.inputs import Tables
from mce_pipeline.pricing.cap import price_cap
from mce_pipeline.pricing.clamped import clamped_prices
from mce_pipeline.pricing.curtailment import counterfactual_cusep
from mce_pipeline.pricing.outputs import additional_outputs
from mce_pipeline.pricing.reference import reference_prices
from mce_pipeline.pricing.settlement import settlement_inputs
from mce_pipeline.store.draft import Draft

# Each function takes the day's inputs, then the other stages that its stage needs, in that order.
FORMULAS: dict[Stage, Callable[..., Tables]] = {
    stages.REFERENCE: reference_prices,
    stages.CUSEP: counterfactual_cusep,
    stages.CLAMPED: clamped_prices,
    stages.OUTPUTS: additional_outputs,
    stages.SETTLEMENT_INPUTS: settlement_inputs,
}
AFTER_THE_CAP = (stages.CLAMPED, stages.OUTPUTS, stages.SETTLEMENT_INPUTS)


def work_out(stage: Stage, draft: Draft) -> None:
    draft.lineage(stage.needs)
    stage.save(draft, FORMULAS[stage](draft.inputs(), *(draft[name] for name in stage.needs[1:])))


def work_out_cap(draft: Draft, earlier: pl.DataFrame) -> None:
    draft.lineage(stages.CAP.needs)
    cap = price_cap(draft.inputs(), draft["reference"], earlier)
    stages.CAP.save(draft, {**cap, "earlier": earlier}, given=cap["periods"].rows() + cap["findings"].rows())
