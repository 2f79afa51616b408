"""The program of one period, section by section."""

from dataclasses import dataclass

from mce_pipeline.clearing.formulation import (
    energy,
    ramping,
    regulation,
    reserve,
    risk,
    security,
    storage,
    transmission,
)
from mce_pipeline.clearing.formulation.fleets import Fleets, add_fleets
from mce_pipeline.clearing.formulation.ties import Ties, find_ties
from mce_pipeline.clearing.formulation.tightening import tighten
from mce_pipeline.clearing.formulation.violations import Violations
from mce_pipeline.clearing.preprocessing.network import Window
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.program.builder import Builder, Constraint
from mce_pipeline.clearing.program.program import Program


@dataclass(frozen=True)
class Model:
    """The program, with the rules' variables as expressions that can be read off a solution."""

    period: Period
    window: Window
    program: Program
    constraints: list[Constraint]
    generation: energy.Generation
    charging: storage.Charging
    purchases: energy.Purchases
    lines: transmission.LineFlows
    units: transmission.UnitFlows
    balance: transmission.Balance
    reserve: reserve.Reserve
    cover: risk.Cover
    load_response: risk.LoadResponse
    risk: risk.Risk
    regulation: regulation.Regulation
    security: security.Security
    ties: Ties
    fleets: Fleets | None  # unless the search has asked for them
    violations: Violations


def formulate(
    period: Period, window: Window, builder: Builder | None = None, *, with_fleets: bool = False
) -> Model:
    """Writes the period's program. D.14's objective is the cost that each section gives its variables."""
    b = builder or Builder()
    violations = Violations(b, period)
    # D.15
    charging = storage.add_charging(b, period)
    generated = energy.add_generation(b, period, charging.by_facility, violations)
    generation = generated.by_facility
    purchases = energy.add_purchases(b, period)
    # D.16
    lines = transmission.add_lines(b, period.network, window, violations)
    units = transmission.add_unit_lines(b, period, generation, violations)
    balance = transmission.add_node_balance(b, period, generation, purchases, lines, units)
    # D.18, ahead of D.17 because regulation takes up room in D.17.2.4
    regulated = regulation.add_regulation(b, period, generation, violations)
    # D.17
    reserved = reserve.add_reserve(b, period, generation, regulated.by_facility, violations)
    raw_reserve = reserved.by_provider
    at_risk = risk.add_risk(b, period, generation, purchases.total, raw_reserve)
    cover = risk.add_cover(b, period, at_risk.by_class, raw_reserve)
    load_response = risk.add_load_response(b, period, at_risk.by_class, raw_reserve, purchases)
    # D.19
    ramps = ramping.add_ramp_limits(b, period, "D.19.1", period.energy.offers, generation, violations)
    ramping.add_combined_ramping(b, period, generation, raw_reserve, regulated.by_facility, violations)
    ramping.add_ramp_limits(b, period, "D.19.3", period.restricted_bids, purchases.by_facility, violations)
    # D.19A, with the other limits of storage
    storage.add_limits(
        b, period, generation, charging.by_facility, raw_reserve, regulated.by_facility, violations
    )
    # D.20
    secured = security.add_security(b, period, lines.flow, balance.net_injection, generation, violations)
    security.add_multi_unit(b, period, units, violations)
    # D.20A
    ties = find_ties(
        [
            (period.energy, generated.blocks),
            (period.reserve, reserved.blocks),
            (period.regulation, regulated.blocks),
            (period.charging, charging.blocks),
        ]
    )
    # D.21
    violations.close()

    tighten(b, period, generated, reserved, regulated, ramps)
    fleets = add_fleets(b, period, generated, reserved, regulated) if with_fleets else None
    return Model(
        period=period,
        window=window,
        program=b.finish(),
        constraints=b.constraints,
        generation=generated,
        charging=charging,
        purchases=purchases,
        lines=lines,
        units=units,
        balance=balance,
        reserve=reserved,
        risk=at_risk,
        cover=cover,
        load_response=load_response,
        regulation=regulated,
        security=secured,
        ties=ties,
        fleets=fleets,
        violations=violations,
    )
