"""Has Great Expectations judge the rules.

An expectation costs about 15 ms however few its rows, and there are some 250 rules. So the observations of
all the rules of one form are stacked into one batch, and the rows that it finds unexpected are traced back.
"""

import logging
import warnings
from collections import defaultdict
from collections.abc import Iterable

import polars as pl

from mce_pipeline.errors import MceError
from mce_pipeline.intake.checks.rules import Form, Rule, Suite, Verdict

# Its import adds warning filters, and diverts all the process's warnings to a silent logger.
with warnings.catch_warnings():
    _showwarning = warnings.showwarning
    import great_expectations as gx
    import great_expectations.expectations as gxe
    from great_expectations.data_context import EphemeralDataContext
    from great_expectations.data_context.types.base import DataContextConfig, InMemoryStoreBackendDefaults
    from great_expectations.exceptions import DataContextRequiredError

    if warnings.showwarning is not _showwarning:
        logging.captureWarnings(False)

_RESULT_FORMAT = {
    "result_format": "COMPLETE",
    "partial_unexpected_count": 0,
    "return_unexpected_index_query": False,
}


def _config() -> DataContextConfig:
    """Configures a context that lives in memory and sends nothing anywhere."""
    return DataContextConfig(
        store_backend_defaults=InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        analytics_enabled=False,
        progress_bars={"globally": False},  # type: ignore[arg-type]  # the class for this is not public
    )


def expectation_for(form: Form) -> gxe.Expectation:
    if form == "present":
        return gxe.ExpectColumnValuesToNotBeNull(column="observed")
    if form == "distinct":
        return gxe.ExpectColumnValuesToBeUnique(column="observed")
    if form == "equal":
        return gxe.ExpectColumnPairValuesToBeEqual(column_A="observed", column_B="bound")
    return gxe.ExpectColumnPairValuesAToBeGreaterThanB(
        column_A="observed", column_B="bound", or_equal=form == "at_least"
    )


class Judge:
    def __init__(self) -> None:
        self.context = EphemeralDataContext(_config())  # get_context would displace the caller's own
        asset = self.context.data_sources.add_pandas("staging").add_dataframe_asset("observations")
        self._batches = asset.add_batch_definition_whole_dataframe("all")

    def __call__(self, suites: Iterable[Suite]) -> list[Verdict]:
        cases = [(suite, rule) for suite in suites if suite.rows.height for rule in suite.rules]
        by_form: dict[Form, list[pl.DataFrame]] = defaultdict(list)
        plans = [_observe(suite, rule, number) for number, (suite, rule) in enumerate(cases)]
        observed = pl.collect_all(plans, engine="in-memory")  # four times as fast for many small plans
        for (_, rule), frame in zip(cases, observed, strict=True):
            by_form[rule.expect.form].append(frame)
        failed = defaultdict(list)
        for form, frames in by_form.items():
            unexpected = self._unexpected(form, pl.concat(frames))
            for number, position in unexpected.select("rule", "position").iter_rows():
                failed[number].append(position)
        return [
            Verdict(suite, rule, checked=observed[number].height, failed=failed[number])
            for number, (suite, rule) in enumerate(cases)
        ]

    def _unexpected(self, form: Form, observations: pl.DataFrame) -> pl.DataFrame:
        if observations.is_empty():
            return observations
        batch = self._batches.get_batch({"dataframe": observations.drop("rule", "position").to_pandas()})
        try:
            result = batch.validate(expectation_for(form), result_format=_RESULT_FORMAT)
        except DataContextRequiredError:  # the process must have a current context, though any will do
            gx.get_context(project_config=_config(), mode="ephemeral")
            result = batch.validate(expectation_for(form), result_format=_RESULT_FORMAT)
        positions = result.result.get("unexpected_index_list") or []
        # It reports its own failures as a result, and some of its lists are cut short.
        if len(positions) != result.result.get("unexpected_count"):
            raise MceError(f"Great Expectations did not check every row ({form}): {result.exception_info}")
        return observations[sorted(positions)] if positions else observations.clear()


def _observe(suite: Suite, rule: Rule, number: int) -> pl.LazyFrame:
    """Plans what the rule observes in each row to which it applies."""
    expect = rule.expect
    applies = rule.where
    values = {"observed": expect.observed}
    if expect.form == "present":
        values["observed"] = expect.observed.cast(pl.String)  # to be stacked with the other rules' values
    if expect.form == "distinct":
        values["observed"] = pl.lit(f"{number}:") + expect.observed  # apart from the other rules' values
    if expect.bound is not None:
        values["bound"] = expect.bound
        applies = applies & expect.observed.is_not_null() & expect.bound.is_not_null()
    position = pl.int_range(pl.len(), dtype=pl.UInt32)
    observations = suite.rows.lazy().select(
        position=position, rule=pl.lit(number, pl.UInt16), applies=applies, **values
    )
    return observations.filter("applies").drop("applies")
