"""What a header adds to a column's name, in brackets or after it. It is understood, or it is refused."""

import re

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.layout.time_columns import TIME_COLUMNS
from mce_pipeline.intake.reading.layout.vocabulary import Match
from mce_pipeline.intake.reading.mapping import SenderMapping
from mce_pipeline.intake.reading.values.clocks import says_hourly
from mce_pipeline.intake.reading.values.units import is_own_unit, is_unit, other_units, says_cumulative
from mce_pipeline.intake.reading.values.zones import other_zone, without_our_zone
from mce_pipeline.intake.spelling import words_of
from mce_pipeline.market.columns import Column

_MONTH_FIRST = re.compile(r"mm?[/.-]dd?", re.IGNORECASE)
_NOT_OUR_NUMBERS = re.compile(
    r"^(?:0 ?(?:-|to) ?\d+|1 ?(?:-|to) ?24)$|\bfrom 0\b|\b(?:0|zero).based|\bexcl", re.IGNORECASE
)
# All that may be said of a time without moving it: its format, and which end of its period it is.
_LEAVES_A_TIME = re.compile(
    r"\d+(?:h|hrs?|mins?)?|[dmyhst]+|hrs?|hours?|half|hourly|mins?|minutes?|clock|format|iso|am|date|day|time"
    r"|singapore|standard|trading|dispatch|period|interval|of|the|at|in|or|and|if|e|g|blank|empty|all"
    r"|start(?:s|ing)?|begin(?:s|ning)?|commencing|from|to|end(?:s|ing|ed)?|incl\w*"
    r"|planned|scheduled|expected|estimated|actual|requested|target|approx|out|return|back"
)


def refuse_by_note(match: Match, cell: str, row: int, mapping: SenderMapping) -> None:
    """Raises FileFaultError if a note may change what the column's values mean."""
    column = match.column
    settles = mapping.advice_for_header(cell, _our_header(match))
    for note in match.notes:
        if note.lower() in ("optional", "required"):
            continue
        if _is_another_unit(note, column):
            ours = column.unit or ("a fraction" if column.type == "number" else "Singapore time, day first")
            message = f"The header says {note}, but {column.name} must be given as {ours}. Convert the values"
            is_beyond_doubt = is_unit(note) or says_cumulative(note) or any(other_units(note, {column.unit}))
            raise FileFaultError("wrong_unit", message + ("" if is_beyond_doubt else settles), row, cell)
        if _may_move_times(note, column):
            message = (
                f"The header says {note!r}, which may change when the rows apply. Use Singapore's periods"
            )
            raise FileFaultError("unclear_time", message + settles, row, cell)


def _our_header(match: Match) -> str:
    name = match.column.name
    return name if match.block is None else f"{name.removesuffix('_mw')}_{match.block}"


def _is_another_unit(note: str, column: Column) -> bool:
    if column.type in ("time", "date"):
        zone = other_zone(note)
        return bool(_MONTH_FIRST.match(note) or (zone and zone[0][:3].lower() in ("utc", "gmt")))
    if column.unit:
        return not is_own_unit(note, column)
    if column.name == "block":
        return bool(says_cumulative(note))
    return column.type == "number" and note.lower().removeprefix("in ") in ("%", "pct", "percent", "per cent")


def _may_move_times(note: str, column: Column) -> bool:
    if column.name.endswith("period"):
        return bool(other_zone(note) or says_hourly(note) or _NOT_OUR_NUMBERS.search(note))
    if column not in TIME_COLUMNS:
        return column.type in ("time", "date") and bool(other_zone(f"{note} time"))
    if re.search(r"\bhour[- ](?:end|begin|start)", note, re.IGNORECASE) and says_hourly(note):
        return True
    return not all(
        map(_LEAVES_A_TIME.fullmatch, words_of(without_our_zone(note).lower().replace("am/pm", "")))
    )
