"""Solutions written by hand, so that pricing is tested apart from the solver."""

import polars as pl

from mce_pipeline.market.solution import SOLUTION_SCHEMAS
from mce_pipeline.pricing.cap import RECORD_SCHEMA, price_cap
from mce_pipeline.pricing.clamped import clamped_prices
from mce_pipeline.pricing.curtailment import counterfactual_cusep
from mce_pipeline.pricing.outputs import additional_outputs
from mce_pipeline.pricing.reference import reference_prices
from mce_pipeline.pricing.settlement import settlement_inputs

NO_EARLIER = pl.DataFrame(schema=RECORD_SCHEMA)


def solution(**tables):
    """Each table is a list of dicts. The period defaults to 1, the status to cleared and a number to 0."""
    built = {}
    for name, schema in SOLUTION_SCHEMAS.items():
        blank = {column: 0.0 if kind == pl.Float64 else None for column, kind in schema.items()}
        blank |= {"period": 1} | (
            {"status": "cleared", "regulation_price_unique": True} if name == "periods" else {}
        )
        built[name] = pl.DataFrame([blank | row for row in tables.pop(name, [])], schema=schema)
    assert not tables
    return built


def priced(inputs, solved, counterfactual=None, earlier=NO_EARLIER):
    """Every result table."""
    reference = reference_prices(inputs, solved)
    cusep = counterfactual_cusep(inputs, reference, counterfactual or solution())
    cap = price_cap(inputs, reference, earlier)
    clamped = clamped_prices(inputs, solved, reference, cap)
    outputs = additional_outputs(inputs, solved, reference, cap, clamped, cusep)
    return outputs | settlement_inputs(inputs, outputs)
