"""The changes that a scenario can make, as they are written in its file."""

import re
from datetime import date
from functools import partial
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from mce_pipeline.intake.spelling import did_you_mean
from mce_pipeline.market.calendar import PERIODS_PER_DAY, days_between
from mce_pipeline.market.tables import TABLES

# The tables whose rows a new facility lists.
ROW_TABLES = ("reserve_providers", "energy_offers", "reserve_offers", "regulation_offers")
_NOT_IN_A_ROW = ("facility", "period", "submitted_at", "weekday")
_PERIODS = re.compile(r"\s*(\d{1,4})\s*(?:(?:-|\u2013|to)\s*(\d{1,4})\s*)?")
_DAYS = re.compile(r"\s*(\d{4}-\d\d-\d\d)\s*(?:to\s*(\d{4}-\d\d-\d\d)\s*)?")


def _listed(value: object) -> list[object]:
    if value == []:
        raise ValueError("The list is empty")
    return value if isinstance(value, list) else [value]


def _names(value: object) -> list[object]:
    """Reads one name or a list. A bus may be named by its number."""
    return [str(each) if type(each) is int else each for each in _listed(value)]


def _comma_separated(value: object) -> list[str]:
    return [part for each in _listed(value) for part in str(each).split(",")]


def _periods(value: object) -> list[int]:
    periods: set[int] = set()
    for part in _comma_separated(value):
        found = _PERIODS.fullmatch(part)
        span = range(int(found[1]), int(found[2] or found[1]) + 1) if found else None
        if not span or span[0] < 1 or span[-1] > PERIODS_PER_DAY:
            raise ValueError(f'Give periods from 1 to {PERIODS_PER_DAY}, such as 20, "17-44" or [1, "5-8"]')
        periods.update(span)
    return sorted(periods)


def _days(value: object) -> list[date]:
    days: set[date] = set()
    for part in _comma_separated(value):
        found = _DAYS.fullmatch(part)
        span = found and days_between(date.fromisoformat(found[1]), date.fromisoformat(found[2] or found[1]))
        if not span:
            raise ValueError('Give days such as 2026-01-05, a list of them, or "2026-01-05 to 2026-01-09"')
        days.update(span)
    return sorted(days)


def _rows(table: str, value: object) -> list[dict[str, Any]]:
    """Reads a table's rows, and checks their keys. The values are checked when the change is made."""
    keys = [column.name for column in TABLES[table].columns if column.name not in _NOT_IN_A_ROW]
    if TABLES[table].kind == "submission":
        keys.append("periods")
    rows = []
    for number, row in enumerate(_listed(value), start=1):
        if not isinstance(row, dict):
            raise ValueError(f"Row {number} must be a table of keys and values")
        if unknown := [str(key) for key in row if key not in keys]:
            raise ValueError(f"Row {number} cannot have {unknown[0]!r}{did_you_mean(unknown[0], keys)}")
        if "periods" in row:
            row = row | {"periods": _periods(row["periods"])}
        rows.append(row)
    return rows


Rows = list[dict[str, Any]]
Names = Annotated[list[str], BeforeValidator(_names)]
Number = Annotated[float, Field(allow_inf_nan=False, ge=-1e9, le=1e9)]
Amount = Annotated[Number, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]
Fraction = Annotated[str, BeforeValidator(str)]  # 0.9 or "90%", read as in the market's tables


class Change(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, defer_build=True)
    one_of: ClassVar[tuple[str, ...]] = ()

    action: str
    periods: Annotated[list[int], BeforeValidator(_periods)] | None = None
    days: Annotated[list[date], BeforeValidator(_days)] | None = None

    @model_validator(mode="after")
    def _has_one_size(self) -> Self:
        given = [key for key in self.one_of if getattr(self, key) is not None]
        if self.one_of and len(given) != 1:
            raise ValueError(f"Give exactly one of {', '.join(self.one_of)}")
        return self


class ScaleDemand(Change):
    factor: Amount
    node: Names | None = None


class AddDemand(Change):
    mw: Number
    node: Names | None = None


class TakeOut(Change):
    element: Names


class Restore(Change):
    element: Names


class SetRating(Change):
    one_of = ("mw", "factor")

    line: Names
    mw: Positive | None = None
    factor: Positive | None = None
    reverse_mw: Positive | None = None


class OfferChange(Change):
    service: str = "energy"
    facility: Names | None = None
    participant: Names | None = None
    block: Annotated[list[int], BeforeValidator(_listed)] | None = None
    priced_above: Number | None = None
    priced_below: Number | None = None


class Reprice(OfferChange):
    one_of = ("price", "factor", "add")

    price: Number | None = None
    factor: Amount | None = None
    add: Number | None = None
    clip: bool = False


class Withdraw(OfferChange):
    mw: Positive | None = None
    first: Literal["cheapest", "dearest"] = "cheapest"


class AddFacility(Change):
    """A new facility. Its keys are the columns of the market's tables, and its lists are their rows."""

    kind: ClassVar[str]

    facility: str
    node: Annotated[Names, Field(max_length=1)]
    participant: str | None = None
    max_mw: Positive
    risk: str | None = None
    reserve_generation_max_mw: Number | None = None
    regulation_min_mw: Number | None = None
    regulation_max_mw: Number | None = None
    start_mw: Number | None = None
    energy_offers: Annotated[Rows, BeforeValidator(partial(_rows, "energy_offers"))]
    reserve_providers: Annotated[Rows, BeforeValidator(partial(_rows, "reserve_providers"))] = []
    reserve_offers: Annotated[Rows, BeforeValidator(partial(_rows, "reserve_offers"))] = []
    regulation_offers: Annotated[Rows, BeforeValidator(partial(_rows, "regulation_offers"))] = []


class AddGenerator(AddFacility):
    kind = "generator"

    minimum_stable_load_mw: Number | None = None
    low_load_mw: Number | None = None
    damping: bool | None = None


class AddBattery(AddFacility):
    kind = "storage"

    capacity_mwh: Positive
    max_charge_mw: Number | None = None
    min_soc: Fraction | None = None
    max_soc: Fraction | None = None
    charging_efficiency: Fraction | None = None
    discharging_efficiency: Fraction | None = None
    start_soc: Fraction | None = None


class SetParameters(Change):
    parameters: dict[str, Any]


ACTIONS: dict[str, type[Change]] = {
    "scale_demand": ScaleDemand,
    "add_demand": AddDemand,
    "take_out": TakeOut,
    "restore": Restore,
    "set_rating": SetRating,
    "reprice": Reprice,
    "withdraw": Withdraw,
    "set_parameters": SetParameters,
    "add_generator": AddGenerator,
    "add_battery": AddBattery,
}
