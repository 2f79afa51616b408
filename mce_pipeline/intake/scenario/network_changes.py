"""Outages and ratings. Each change returns what it did, in words."""

import math

import polars as pl

from mce_pipeline.intake.scenario.changes import Restore, SetRating, TakeOut
from mce_pipeline.intake.scenario.working_copy import UnworkableError, WorkingCopy, registered
from mce_pipeline.market.wording import listed


def take_out(day: WorkingCopy, change: TakeOut) -> str:
    elements = _elements(day, change.element)
    for element in elements:
        if not _add_outage(day, element, day.periods):
            raise UnworkableError(f"{element} is already out of service then")
    return f"{_are(elements)} out of service"


def restore(day: WorkingCopy, change: Restore) -> str:
    elements = _elements(day, change.element)
    for element in elements:
        if not set(_periods_out(day, element)) & set(day.periods):
            raise UnworkableError(f"{element} has no outage then")
    day.tables["outages"] = day.tables["outages"].filter(
        ~(day.in_periods & pl.col("element").is_in(elements))
    )
    return f"{_are(elements)} back in service"


def _are(elements: list[str]) -> str:
    verb = "is" if len(elements) == 1 else "are"
    return f"{listed(elements)} {verb}"


def set_rating(day: WorkingCopy, change: SetRating) -> str:
    names = registered(change.line, day.tables["lines"]["line"], "line")
    for name in names:
        _rate_line(day, name, change)
    how = f"{change.mw:,g} MW" if change.mw else f"multiplied by {change.factor:g}"
    reverse = f" ({change.reverse_mw:,g} MW in reverse)" if change.reverse_mw else ""
    return f"The rating of {listed(names)} is {how}{reverse}"


def _rate_line(day: WorkingCopy, name: str, change: SetRating) -> None:
    """Replaces one line's rows of line_ratings in the periods of the change."""
    line = day.tables["lines"].filter(line=name).row(0, named=True)
    if line["kind"] == "notional":
        raise UnworkableError(f"{name} is a notional line, which has no rating")
    if line["from_node"] == line["to_node"]:
        raise UnworkableError(f"{name} has both ends on one node, and carries nothing")
    if set(day.periods) <= set(_periods_out(day, name)):
        raise UnworkableError(f"{name} is out of service then")
    ratings = day.tables["line_ratings"]
    replaced = day.in_periods & (pl.col("line") == name)
    given = ratings.filter(replaced).rows_by_key("period", named=True, unique=True)
    rows = []
    for period in day.periods:
        before = _ratings(line, given.get(period, line))
        if change.factor and math.isinf(min(before)):
            raise UnworkableError(f"{name} has no limit to multiply")
        forward_mw, reverse_mw = (change.mw or mw * (change.factor or 1) for mw in before)
        rows.append((name, period, float(forward_mw), float(change.reverse_mw or reverse_mw)))
    day.tables["line_ratings"] = ratings.filter(~replaced)
    columns = ["line", "period", "rating_forward_mw", "rating_reverse_mw"]
    day.append("line_ratings", pl.DataFrame(rows, columns, orient="row").with_columns(**day.source()))


def _ratings(line: dict[str, float], given: dict[str, float]) -> tuple[float, float]:
    """Returns the forward and reverse ratings in force. `given` is the period's row of line_ratings."""
    forward_mw = given["rating_forward_mw"] or line["rating_forward_mw"]
    return forward_mw, given["rating_reverse_mw"] or line["rating_reverse_mw"] or forward_mw


def _elements(day: WorkingCopy, names: list[str]) -> list[str]:
    lines = day.tables["lines"]["line"]
    facilities = day.tables["facilities"]["facility"]
    elements = registered(
        names, [*lines, *facilities, *day.tables["facility_nodes"]["unit"]], "line, facility or unit"
    )
    for element in elements:
        if all(element.lower() in each.str.to_lowercase() for each in (lines, facilities)):
            raise UnworkableError(f"{element} names both a line and a facility")
    return elements


def _periods_out(day: WorkingCopy, element: str) -> list[int]:
    return day.tables["outages"].filter(element=element)["period"].to_list()


def _add_outage(day: WorkingCopy, element: str, periods: list[int]) -> bool:
    """Takes an element out. Returns whether it was in service in any of the periods."""
    fresh = pl.Series("period", sorted(set(periods) - set(_periods_out(day, element))), pl.Int64)
    if len(fresh):
        day.append("outages", fresh.to_frame().with_columns(element=pl.lit(element), **day.source()))
    return len(fresh) > 0
