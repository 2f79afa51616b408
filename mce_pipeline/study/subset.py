"""Some of a day's periods, with a finding for each thing that the others would have settled."""

from collections.abc import Iterable, Iterator
from numbers import Integral

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.market.findings import Finding, findings_frame, format_periods
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.tables import TABLES
from mce_pipeline.market.wording import counted

ASSUMPTIONS = ("assumed_starts", "assumed_price_cap")
_BY_PERIOD = [*(name for name, table in TABLES.items() if table.kind != "standing"), "periods"]


def only_periods(inputs: DayInputs, wanted: Iterable[int]) -> DayInputs:
    every = inputs.periods
    periods = _checked(wanted, inputs)
    if periods == every:
        return inputs
    chosen = pl.col("period") == periods[0] if len(periods) == 1 else pl.col("period").is_in(periods)
    tables = inputs.tables | {name: inputs[name].filter(chosen) for name in _BY_PERIOD if inputs[name].height}
    assumed = findings_frame([*_starts(tables["initial_conditions"], periods, every), *_cap(periods, every)])
    tables["findings"] = pl.concat([assumed, inputs["findings"].filter(chosen.fill_null(True))])
    return DayInputs(inputs.trading_date, inputs.parameters, tables)


def _checked(wanted: Iterable[int], inputs: DayInputs) -> list[int]:
    given = list(wanted) if isinstance(wanted, Iterable) else []
    if not given or not all(map(_is_whole_number, given)):
        raise InputError(f"periods={wanted!r} must be some whole numbers, such as [30] or range(17, 45).")
    periods = sorted(set(map(int, given)))
    if absent := set(periods) - set(inputs.periods):
        raise InputError(
            f"{inputs.trading_date} has no {format_periods(absent)}. It has {format_periods(inputs.periods)}."
        )
    return periods


def _is_whole_number(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)


def _starts(given: pl.DataFrame, periods: list[int], every: list[int]) -> Iterator[Finding]:
    stated = given["period"].to_list()
    for period in periods:
        if period - 1 in every and period - 1 not in periods:
            message = (
                f"Period {period - 1} was not cleared, so period {period} takes its starts from "
                f"initial_conditions alone, which has {counted(stated.count(period), 'row')} for it. A "
                "facility with no start has no ramp limit, and storage with none is at its min_soc"
            )
            yield Finding(period=period, severity="warning", rule="assumed_starts", message=message)


def _cap(periods: list[int], every: list[int]) -> Iterator[Finding]:
    unseen = [period for period in every if period < periods[-1] and period not in periods]
    if unseen:
        message = (
            f"The price cap did not see {format_periods(unseen)}, "
            "so it may apply otherwise than in the whole day. RUSEP and RNSP do not depend on it"
        )
        yield Finding(severity="warning", rule="assumed_price_cap", message=message)
