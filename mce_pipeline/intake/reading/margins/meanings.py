"""What a text says of the figures and times that were read, wherever on the sheet it stands."""

import re

from mce_pipeline.intake.reading.layout.time_columns import marks_ends
from mce_pipeline.intake.reading.margins.rows import Doubt, RowsRead
from mce_pipeline.intake.reading.margins.unread_times import is_a_record
from mce_pipeline.intake.reading.values.clocks import clock_minutes, says_hourly
from mce_pipeline.intake.reading.values.times import without_dates
from mce_pipeline.intake.reading.values.units import is_our_money, other_scale, other_units, says_cumulative
from mce_pipeline.intake.reading.values.zones import is_our_zone, labels_a_zone, other_zone
from mce_pipeline.market.calendar import PERIOD_MINUTES

# A unit or a zone that goes with a figure of its own says nothing of the table's.
_ENDS_IN_A_FIGURE = re.compile(r"(?<![\w:.,/-])(?!20\d\d\b)\d[\d.,]* ?$")
_STARTS_WITH_A_FIGURE = re.compile(r"(?:/\w+)?[)\]]?[:= ]*(?!20\d\d\b)\d[\d.,]*(?![\d:/-])")
_ENDS_IN_A_TIME = re.compile(r"\d:\d\d(?: ?[ap]m| ?hrs?)?[ (]*$", re.IGNORECASE)
_OF_A_MOMENT = re.compile(r"\b(?:as (?:of|at)|run|\w+ed|gate|deadline|closes?)\b", re.IGNORECASE)
_OF_EVERY_ROW = re.compile(
    r"\b(?:prices|offers|bids|quantities|volumes|figures|values|numbers|amounts|all|times)\b"
    r"|^(?:price|offer|bid|quantity|volume|demand|load)\b.* in\b",
    re.IGNORECASE,
)
_ENDS_IN_A_DENIAL = re.compile(r"\b(?:not|non|never|no|don't)[- ](?:[\w/]+[ /]){0,2}$", re.IGNORECASE)
_STARTS_WITH_NO = re.compile(r"[\w ]*[:?=] ?no?\b", re.IGNORECASE)
_OF_COSTS = re.compile(r"\b(?:fuel|gas|lng|oil|heat|carbon|fx|exchange|costs?)\b", re.IGNORECASE)
_LABELS_MONEY = re.compile(r"(?:(?:price|offer|bid) )?(?:currency|ccy)", re.IGNORECASE)
_ENDS_OF_PERIODS = re.compile(
    r"^\W*ending\W*$|\b(?:periods?|intervals?|half[- ]?hours?|half[- ]?hourly|hours?|times?|hh)"
    r"[- ]end(?:ing|ed)?\b"
    r"|\bends? of (?:each |the |its |their |a )?(?:trading |dispatch )?(?:period|interval|half[- ]?hour)",
    re.IGNORECASE,
)
_ALL_PM = re.compile(r"\btimes (?:are |in )?p\.?m\b", re.IGNORECASE)
DEFINES_PERIOD_ONE = re.compile(r"\bperiod 1 ?(=|:|is|starts|begins|ends)[a-z ]*?(\d\d?:\d\d)", re.IGNORECASE)
_NEARBY = 40  # characters
_HOURS_A_DAY = 24


def speaks_of_every_row(text: str) -> bool:
    return bool(_OF_EVERY_ROW.search(text))


def doubt_of_figures(text: str, rows: RowsRead, *, has_a_figure: bool = False) -> Doubt | None:
    """Finds another unit, currency or scale. `has_a_figure`: the text labels a figure in the next cell."""
    undated = without_dates(text)
    units = [found[0] for found in other_units(undated, rows.units) if _is_of_the_table(found)]
    is_of_something_else = has_a_figure or _OF_COSTS.search(text)
    if units and (not is_of_something_else or speaks_of_every_row(text)):
        message = f"It speaks of {units[0]}, but quantities must be in MW and prices in Singapore's $/MWh"
        return Doubt("wrong_unit", message)
    scale = other_scale(undated) if rows.units & {"MW", "$/MWh"} else None
    if scale and not has_a_figure and not _ENDS_IN_A_FIGURE.search(undated[: scale.start()]):
        return Doubt("wrong_unit", f"It says {scale[0].strip()!r}, but the figures are taken as they stand")
    found = says_cumulative(text) if rows.are_offers and not has_a_figure else None
    if found and _is_of_the_table(found):
        return Doubt("wrong_unit", f"It says {found[0]!r}, but each block's quantity must be its own size")
    return None


def _is_of_the_table(found: re.Match[str]) -> bool:
    """Whether a mention has no figure of its own, and is not denied."""
    before = found.string[: found.start()][-_NEARBY:]
    after = found.string[found.end() :][:_NEARBY]
    has_a_figure = _ENDS_IN_A_FIGURE.search(before) or _STARTS_WITH_A_FIGURE.match(after)
    return not (has_a_figure or _ENDS_IN_A_DENIAL.search(before) or _STARTS_WITH_NO.match(after))


def doubt_of_times(text: str, rows: RowsRead) -> Doubt | None:
    """Finds another zone, or words that make the times or the periods something else."""
    zone = other_zone(text) if rows.have_plain_times else None
    if zone and (speaks_of_every_row(text) or not _is_a_stamp(text[: zone.start()])):
        return Doubt("unclear_time", f"It speaks of {zone[0]}, but times must be Singapore's")
    if rows.have_plain_times and _ALL_PM.search(text):
        return Doubt("unclear_time", "Write am or pm with each time, or use the 24-hour clock")
    if _ENDS_OF_PERIODS.search(text) and _times_are_taken_as_starts(rows):
        message = "It says that the times end their periods. Head their column `period ending`"
        return Doubt("unclear_time", message)
    if says_hourly(text) and _periods_may_be_hours(rows):
        return Doubt("unclear_time", "It speaks of hours, but a period is half an hour: a day has 48")
    return None


def _is_a_stamp(text: str) -> bool:
    """Whether a text ends in the time when it was written, which `Load forecast 00:00` may not."""
    if not _ENDS_IN_A_TIME.search(text):
        return False
    is_bare = not re.search(r"[a-z]{4}", without_dates(text), re.IGNORECASE)
    return is_bare or is_a_record(text.lower()) or bool(_OF_A_MOMENT.search(text))


def _times_are_taken_as_starts(rows: RowsRead) -> bool:
    header = rows.header
    if "time" not in header.present or "period" in header.present or marks_ends(header.meant.get("time", "")):
        return False
    return any(first == last for first, last in rows.spans)


def _periods_may_be_hours(rows: RowsRead) -> bool:
    is_numbered = bool(rows.header.present & {"period", "from_period"})
    return is_numbered and bool(rows.spans) and max(last for _, last in rows.spans) <= _HOURS_A_DAY


def doubt_of_numbering(text: str, rows: RowsRead) -> Doubt | None:
    """Judges a line that says when period 1 is."""
    found = DEFINES_PERIOD_ONE.search(text)
    if found is None or "period" not in rows.header.present:
        return None
    expected = PERIOD_MINUTES if "end" in found[1].lower() else 0
    if clock_minutes(found[2]) == expected:
        return None
    return Doubt("unclear_time", "Period 1 must be the half hour from 00:00")


def doubt_of_setting(label: str, value: str, rows: RowsRead) -> Doubt | None:
    """Judges the value of a field or a column that names the currency or the zone. It must be ours."""
    if _LABELS_MONEY.fullmatch(label) and "$/MWh" in rows.units and not is_our_money(value):
        return Doubt(
            "wrong_unit", f"It gives the currency as {value}, but prices must be in Singapore dollars"
        )
    if labels_a_zone(label) and rows.have_plain_times and not is_our_zone(value):
        return Doubt("unclear_time", f"It gives the zone as {value}, but times must be Singapore's")
    return None
