"""Judges the rules with Polars alone, for callers who cannot wait for Great Expectations."""

from collections.abc import Iterable

import polars as pl

from mce_pipeline.intake.checks.rules import Rule, Suite, Verdict

_POSITION = pl.int_range(pl.len()).alias("position")  # gives its length to a rule about no column


def judge(suites: Iterable[Suite]) -> list[Verdict]:
    """Returns the verdicts of the rules that some row fails."""
    verdicts = []
    for suite in suites:
        if suite.rows.height:
            tests = (_fails(rule).alias(str(number)) for number, rule in enumerate(suite.rules))
            _, *outcomes = suite.rows.select_seq(_POSITION, *tests).get_columns()
            verdicts += [
                Verdict(suite, rule, suite.rows.height, failed.arg_true().to_list())
                for rule, failed in zip(suite.rules, outcomes, strict=True)
                if failed.any()
            ]
    return verdicts


def _fails(rule: Rule) -> pl.Expr:
    """Whether each row fails. It is null, which is a pass, where a side of a comparison is null."""
    form = rule.expect.form
    observed = rule.expect.observed
    bound = rule.expect.bound
    if form == "present":
        return rule.where & observed.is_null()
    if form == "distinct":
        return rule.where & pl.when(rule.where).then(observed).is_duplicated()
    if form == "equal":
        return rule.where & (observed != bound)
    assert bound is not None
    # Polars orders NaN above every number, so it would otherwise pass.
    short = observed < bound if form == "at_least" else observed <= bound
    return rule.where & pl.when(observed.is_nan()).then(bound.is_not_nan()).otherwise(short)
