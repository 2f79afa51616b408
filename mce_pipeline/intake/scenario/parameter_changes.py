"""Changed parameters. Where one of the market's tables overrides a parameter, the scenario wins."""

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl
from pydantic import ValidationError

from mce_pipeline.intake.scenario.changes import SetParameters
from mce_pipeline.intake.scenario.file import in_plain_words
from mce_pipeline.intake.scenario.offer_changes import services
from mce_pipeline.intake.scenario.working_copy import UnworkableError, WorkingCopy, registered
from mce_pipeline.market.wording import counted

_ONLY_FOR_INTAKE = ("format_version", "offers")
_REQUIREMENT_COLUMNS = {
    "requirement_mw": "requirement_mw",
    "minimum_risk_mw": "requirement_mw",
    "risk_adjustment_factor": "risk_adjustment_factor",
}


def set_parameters(day: WorkingCopy, change: SetParameters) -> str:
    settings = dict(dotted(change.parameters))
    if not settings:
        raise UnworkableError("It names no parameter")
    for key in settings:
        _require_changeable(day, key, for_some_periods=change.periods is not None)
    try:
        parameters = day.parameters.overridden(change.parameters)
    except ValidationError as error:
        known = (".".join(key) for key, _ in dotted(day.parameters.model_dump()))
        raise UnworkableError(in_plain_words(error, known)) from error
    if change.periods is None:
        day.parameters = parameters
    for key, value in settings.items():
        _override_tables(day, key, value)
    return ", ".join(f"{'.'.join(key)} = {value}" for key, value in settings.items()) + _beyond_limits(day)


def dotted(values: Mapping[str, Any]) -> Iterator[tuple[tuple[str, ...], Any]]:
    for key, value in values.items():
        if isinstance(value, Mapping):
            yield from (((key, *inner), leaf) for inner, leaf in dotted(value))
        else:
            yield (key,), value


def _require_changeable(day: WorkingCopy, key: tuple[str, ...], *, for_some_periods: bool) -> None:
    name = ".".join(key)
    if key[0] in _ONLY_FOR_INTAKE:
        raise UnworkableError(
            f"{name} only governs which submissions are accepted, which comes before a scenario"
        )
    if key[0] == "reserve" and len(key) > 1 and key[1] not in day.parameters.reserve:
        (spelt,) = registered([key[1]], day.parameters.reserve, "reserve class")
        raise UnworkableError(f"Write the reserve class {key[1]!r} as {spelt!r}")
    if for_some_periods and key[-1] not in _REQUIREMENT_COLUMNS:
        raise UnworkableError(
            f"Only {', '.join(_REQUIREMENT_COLUMNS)} can be set for some periods, not {name}"
        )


def _override_tables(day: WorkingCopy, key: tuple[str, ...], value: Any) -> None:
    tables = day.tables
    if key == ("price_cap", "threshold"):
        earlier = pl.col("trading_date") != day.day
        tables["history"] = tables["history"].with_columns(threshold=pl.when(earlier).then("threshold"))
    elif key == ("losses", "points"):
        tables["lines"] = tables["lines"].with_columns(loss_points=pl.lit(None, pl.Int64))
    elif key[-1] in _REQUIREMENT_COLUMNS:
        service = key[-2]
        given = tables["requirements"].filter(service=service)["period"]
        absent = pl.Series("period", sorted(set(day.periods) - set(given)), pl.Int64).to_frame()
        if absent.height:
            day.append("requirements", absent.with_columns(service=pl.lit(service)))
        chosen = day.in_periods & (pl.col("service") == service)
        new = {_REQUIREMENT_COLUMNS[key[-1]]: pl.lit(value, pl.Float64)}
        tables["requirements"] = day.altered(tables["requirements"], chosen, **new)


def _beyond_limits(day: WorkingCopy) -> str:
    """Counts the offer blocks that the new price limits would not admit, as a clause to end a sentence."""
    beyond = 0
    for service in services(day).values():
        if service.name != "charging":  # its blocks are among those of energy
            is_outside = ~pl.col("price").is_between(service.price_min, service.price_max)
            beyond += day.tables[service.table].filter(service.rows, is_outside).height
    if not beyond:
        return ""
    return f" (still in force, though beyond the new limits: {counted(beyond, 'offer block')})"
