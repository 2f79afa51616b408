"""What a cell's number format makes of its value."""

import re
from dataclasses import dataclass
from datetime import datetime, timedelta
from decimal import Decimal
from typing import Literal

from openpyxl.styles.numbers import BUILTIN_FORMATS

from mce_pipeline.intake.reading.grid import STRUCK
from mce_pipeline.intake.reading.values.units import other_units

_QUOTED = re.compile(r'"([^"]*)"|\\(.)')
_NOT_A_CODE = re.compile(r'"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|general', re.IGNORECASE)
_CURRENCY = re.compile(r"\[\$([^\]-]+)")
_DURATION = re.compile(r"P(?:(\d+)D)?T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
# A time of day may be stored on the day from which dates count.
_TIME_OF_DAY = re.compile(r"(?:1899-12-3[01]|1904-01-01)?T?()(\d\d):(\d\d)(?::(\d\d(?:\.\d+)?))?Z?")
_DAY_SECONDS = 86400
_LOCAL_DATES = {*range(27, 37), *range(50, 59)}  # built into East Asian editions


@dataclass(frozen=True)
class CellFormat:
    kind: Literal["plain", "percent", "date", "date and time", "invisible"] = "plain"
    digits: int = 0  # 7 shown as 007
    suffix: str = ""  # what makes the number mean something else, such as kW
    struck: bool = False

    def unseen(self, partly_struck: bool) -> str | None:
        """Why a value in this format is not plainly shown, if it is not."""
        if self.struck or partly_struck:
            return STRUCK
        return "is hidden by its number format" if self.kind == "invisible" else None

    def text(self, value: str | float, epoch: datetime) -> str:
        if isinstance(value, str):
            return value
        text = f"{value:.15g}"  # Excel's own precision, which hides the noise of its arithmetic
        if self.kind == "percent":
            return f"{Decimal(text).scaleb(2):f}%"
        if self.kind.startswith("date"):
            return _moment(value, epoch, self.kind == "date")
        return (text.zfill(self.digits) if value.is_integer() else text) + self.suffix


def cell_format(code: str, struck: bool) -> CellFormat:
    codes = _NOT_A_CODE.sub("", code).lower()
    first = codes.partition(";")[0]
    if re.fullmatch(r";+", code.replace('""', "").strip()):
        return CellFormat("invisible", struck=struck)
    if re.search("[dmyhs]", first):
        return CellFormat("date and time" if "h" in first else "date", struck=struck)
    if "%" in first:
        return CellFormat("percent", struck=struck)
    digits = 0 if code.strip("0") else len(code)
    return CellFormat(digits=digits, suffix=_suffix(code, first), struck=struck)


def _suffix(code: str, number_codes: str) -> str:
    """What a format adds that makes its number mean something else."""
    if re.search(r"[0#],+(?![0#?,])", number_codes):
        return " (shown in thousands)"
    for_positives = code.partition(";")[0]
    words = "".join(quoted or escaped for quoted, escaped in _QUOTED.findall(for_positives))
    words = " ".join([words, *_CURRENCY.findall(for_positives)])
    unit = next(other_units(words, {"MW", "$/MWh"}), None) or re.search("%", words)
    return f" {unit[0]}" if unit else ""


def numbered_format(number: int, codes: dict[int, str], struck: bool) -> CellFormat:
    """Looks a format up among `codes`, the workbook's own, and then among those built in."""
    built_in = "d/m/y" if number in _LOCAL_DATES else BUILTIN_FORMATS.get(number, "General")
    return cell_format(codes.get(number, built_in), struck)


def days_in(text: str) -> float | None:
    """Reads a time of day, or a length of time, as ISO 8601 writes it."""
    found = _DURATION.fullmatch(text) or _TIME_OF_DAY.fullmatch(text)
    if found is None:
        return None
    days, hours, minutes, seconds = (float(part or 0) for part in found.groups())
    return days + (hours * 3600 + minutes * 60 + seconds) / _DAY_SECONDS


def _moment(days: float, epoch: datetime, date_only: bool) -> str:
    try:
        whole_seconds = round(days * _DAY_SECONDS)
        moment = epoch + timedelta(milliseconds=round(days * _DAY_SECONDS * 1000))
    except (OverflowError, ValueError):
        return "#VALUE!"
    if 0 <= whole_seconds <= _DAY_SECONDS:
        minutes, seconds = divmod(whole_seconds, 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return (moment.date() if date_only and days.is_integer() else moment).isoformat()
