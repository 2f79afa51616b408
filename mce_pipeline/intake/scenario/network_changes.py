"""Outages and ratings. Each change returns what it did, in words."""

from collections import defaultdict

import polars as pl

from mce_pipeline.intake.scenario.changes import Restore, SetRating, TakeOut
from mce_pipeline.intake.scenario.working_copy import UnworkableError, WorkingCopy, registered
from mce_pipeline.market.wording import listed


def take_out(day: WorkingCopy, change: TakeOut) -> str:
    elements = _elements(day, change.element)
    for element in elements:
        if not _add_outage(day, element, day.periods):
            raise UnworkableError(f"{element} is already out of service then")
    return f"{listed(elements)} {'is' if len(elements) == 1 else 'are'} out of service"


def restore(day: WorkingCopy, change: Restore) -> str:
    elements = _elements(day, change.element)
    for element in elements:
        if not set(_periods_out(day, element)) & set(day.periods):
            raise UnworkableError(f"{element} has no outage then")
    day.tables["outages"] = day.tables["outages"].filter(
        ~(day.in_periods & pl.col("element").is_in(elements))
    )
    return f"{listed(elements)} {'is' if len(elements) == 1 else 'are'} back in service"


def set_rating(day: WorkingCopy, change: SetRating) -> str:
    names = registered(change.line, day.tables["lines"]["line"], "line")
    for name in names:
        line = day.tables["lines"].filter(line=name).row(0, named=True)
        if line["kind"] == "notional":
            raise UnworkableError(f"{name} is a notional line, which has no rating")
        if set(day.periods) <= set(_periods_out(day, name)):
            raise UnworkableError(f"{name} is out of service then")
        ratings = day.ratings.setdefault(name, dict.fromkeys(day.tables["periods"]["period"], _ratings(line)))
        for period in day.periods:
            forward_mw, reverse_mw = (change.mw or mw * (change.factor or 1) for mw in ratings[period])
            ratings[period] = (forward_mw, change.reverse_mw or reverse_mw)
    day.tables["lines"] = day.altered(day.tables["lines"], pl.col("line").is_in(names))
    how = f"{change.mw:,g} MW" if change.mw else f"multiplied by {change.factor:g}"
    reverse = f" ({change.reverse_mw:,g} MW in reverse)" if change.reverse_mw else ""
    return f"The rating of {listed(names)} is {how}{reverse}"


def write_ratings(day: WorkingCopy) -> None:
    """A line has one rating a day. So where the rating varies, a twin stands in for the line."""
    for name, by_period in day.ratings.items():
        line = day.tables["lines"].filter(line=name)
        periods_of = defaultdict(list)
        for period, rating in sorted(by_period.items()):
            periods_of[rating].append(period)
        before = _ratings(line.row(0, named=True))
        own, *others = sorted(periods_of, key=lambda rating: rating != before)
        out, day.row = _periods_out(day, name), line["row"][0]
        if own != before:
            day.tables["lines"] = day.altered(day.tables["lines"], pl.col("line") == name, **_columns(own))
        for rating in others:
            twin = _unused_name(day, f"{name} at {rating[0]:g} MW")
            day.append("lines", line.with_columns(line=pl.lit(twin), **_columns(rating)))
            terms = day.tables["security_constraints"].filter(element_kind="line", element=name)
            day.append("security_constraints", terms.with_columns(element=pl.lit(twin)))
            _add_outage(day, twin, [p for p in by_period if p in out or p not in periods_of[rating]])
            _add_outage(day, name, periods_of[rating])


def _ratings(line: dict[str, float]) -> tuple[float, float]:
    return line["rating_forward_mw"], line["rating_reverse_mw"] or line["rating_forward_mw"]


def _columns(rating: tuple[float, float]) -> dict[str, pl.Expr]:
    forward_mw, reverse_mw = rating
    return {
        "rating_forward_mw": pl.lit(forward_mw, pl.Float64),
        "rating_reverse_mw": pl.lit(reverse_mw, pl.Float64),
    }


def _all_elements(day: WorkingCopy) -> list[str | None]:
    tables = day.tables
    return [*tables["lines"]["line"], *tables["facilities"]["facility"], *tables["facility_nodes"]["unit"]]


def _elements(day: WorkingCopy, names: list[str]) -> list[str]:
    return registered(names, _all_elements(day), "line, facility or unit")


def _unused_name(day: WorkingCopy, name: str) -> str:
    taken = set(_all_elements(day))
    while name in taken:
        name += "'"
    return name


def _periods_out(day: WorkingCopy, element: str) -> list[int]:
    return day.tables["outages"].filter(element=element)["period"].to_list()


def _add_outage(day: WorkingCopy, element: str, periods: list[int]) -> bool:
    """Whether it was in service in any of the periods."""
    fresh = pl.Series("period", sorted(set(periods) - set(_periods_out(day, element))), pl.Int64)
    if len(fresh):
        day.append("outages", fresh.to_frame().with_columns(element=pl.lit(element), **day.source()))
    return len(fresh) > 0
