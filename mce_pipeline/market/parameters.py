"""The market's parameters: names, defaults and ranges. `parameters.toml` files override them key by key."""

import itertools
import math
from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, field_validator, model_validator

Price = Annotated[float, Field(allow_inf_nan=False)]
Amount = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Share = Annotated[float, Field(ge=0, le=1)]
Limit = Annotated[float, Field(ge=0)]  # inf means no limit
Count = Annotated[int, Field(ge=1)]

_PRIMARY_SUSTAIN_S = 600.0


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, strict=True, ser_json_inf_nan="constants")


class PenaltyBlock(_Section):
    price: Amount
    max_mw: Limit = math.inf


def _cheapest_first(blocks: list[PenaltyBlock]) -> list[PenaltyBlock]:
    if any(later.price < earlier.price for earlier, later in itertools.pairwise(blocks)):
        raise ValueError("a penalty's blocks must be listed cheapest first")
    return blocks


Penalty = Annotated[list[PenaltyBlock], Field(min_length=1), AfterValidator(_cheapest_first)]


def _blocks(*prices: float) -> list[PenaltyBlock]:
    return [PenaltyBlock(price=price) for price in prices]


class PriceLimits(_Section):
    price_min: Price = 0.0
    price_max: Positive

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.price_min > self.price_max:
            raise ValueError("price_min must not be above price_max")
        return self


class Energy(PriceLimits):
    price_min: Price = -4500.0
    price_max: Positive = 4500.0
    deficit: Penalty = _blocks(5000)
    excess: Penalty = _blocks(5000)


class Violations(_Section):
    line: Penalty = _blocks(11000)
    security: Penalty = _blocks(30000)
    facility: Penalty = _blocks(100000)


class Losses(_Section):
    points: Annotated[int, Field(ge=2, le=1001)] = 9
    additional_points: Annotated[int, Field(ge=0)] = 4
    tolerance_mw: Limit = 10.0
    max_solves: Count = 20


class Regulation(PriceLimits):
    requirement_mw: Amount = 0.0
    minimum_mw: Amount = 0.0
    response_period_s: Positive = 60.0
    price_max: Positive = 300.0
    deficit: Penalty = _blocks(305, 3000)


class Risk(_Section):
    intertie_contribution: Amount = 1.0


class LoadResponse(_Section):
    system_max_mw: Limit = math.inf


class ReserveClass(PriceLimits):
    low_load_rule: bool = False  # D.17.2.8
    response_period_s: Positive
    sustain_s: Positive = 1800.0  # how long storage must be able to keep it up (D.19A)
    risk_adjustment_factor: Amount = 1.0
    minimum_risk_mw: Amount = 0.0
    acceptable_freq_deviation: Amount = 0.0
    load_damping: Amount = 0.0
    gt_output_damping: Amount = 0.0
    il_proportion_max: Share
    violation_proportion: Share
    deficit: Penalty


class PriceCap(_Section):
    threshold: Annotated[float, Field(gt=0)] = math.inf  # MAPT; inf: the cap never applies
    window_periods: Count = 48
    minimum_periods: Count = 48


class LoadCurtailment(_Section):
    share: Share = 1 / 3
    price_max: Amount = 4500.0


class Offers(_Section):
    energy_blocks: Count = 10
    reserve_blocks: Count = 5
    regulation_blocks: Count = 5
    gate_closure_min: Amount = 65.0


class Parameters(_Section):
    format_version: Count = 1  # of the market folder
    voll: Positive = 5000.0
    base_mva: Positive = 100.0
    forecast_bid_price: Positive = 50000.0
    tie_breaking_factor: Amount = 1e-6
    combined_ramp_threshold_s: Amount = 30.0
    energy: Energy = Energy()
    violations: Violations = Violations()
    losses: Losses = Losses()
    regulation: Regulation = Regulation()
    risk: Risk = Risk()
    load_response: LoadResponse = LoadResponse()
    reserve: dict[str, ReserveClass] = {
        "primary": ReserveClass(
            low_load_rule=True,
            response_period_s=9,
            sustain_s=_PRIMARY_SUSTAIN_S,
            il_proportion_max=0.2,
            violation_proportion=0.2,
            price_max=4250,
            deficit=_blocks(310, 2550, 4500),
        ),
        "contingency": ReserveClass(
            response_period_s=600,
            risk_adjustment_factor=1.5,
            il_proportion_max=0.3,
            violation_proportion=0.3,
            price_max=3250,
            deficit=_blocks(185, 1950, 3500),
        ),
    }
    price_cap: PriceCap = PriceCap()
    load_curtailment: LoadCurtailment = LoadCurtailment()
    offers: Offers = Offers()

    @field_validator("reserve", mode="before")
    @classmethod
    def _with_primary_sustain(cls, classes: Any) -> Any:
        """The parameters that were kept with a revision of store format 1 have no `sustain_s`."""
        if isinstance(classes, dict) and isinstance(classes.get("primary"), dict):
            return {**classes, "primary": {"sustain_s": _PRIMARY_SUSTAIN_S, **classes["primary"]}}
        return classes

    def overridden(self, overrides: Mapping[str, Any]) -> "Parameters":
        """These parameters with a parsed TOML file laid over them. Raises pydantic's ValidationError."""
        return Parameters.model_validate(merge(self.model_dump(), overrides))


def merge(base: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Key by key, at every depth. A list of penalty blocks is one value."""
    merged = dict(base)
    for key, value in overrides.items():
        nested = isinstance(value, Mapping) and isinstance(merged.get(key), Mapping)
        merged[key] = merge(merged[key], value) if nested else value
    return merged
