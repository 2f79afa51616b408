"""D.20: generic security constraints, and the shares of a multi-unit facility."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Ints
from mce_pipeline.clearing.formulation.transmission import UnitFlows
from mce_pipeline.clearing.formulation.violations import Violations
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.program.builder import Builder
from mce_pipeline.clearing.program.linear import Linear


@dataclass(frozen=True)
class Security:
    value: Linear
    rows: Ints


def add_security(
    builder: Builder,
    period: Period,
    flow: Linear,
    net_injection: Linear,
    generation: Linear,
    violations: Violations,
) -> Security:
    constraints = period.security_constraints
    terms = period.security_terms
    constraint = np.searchsorted(constraints.id, terms.id)
    # A line that is out counts as zero.
    flow = flow.sum_by(period.network.lines.id, len(period.registry.lines))
    value = Linear.zeros(len(constraints))
    for quantity, element in ((flow, terms.line), (net_injection, terms.node), (generation, terms.facility)):
        named = element >= 0
        if named.any():
            weighted = terms.weight[named] * quantity[element[named]]
            value += weighted.sum_by(constraint[named], len(constraints))
    deficit = violations.security.slack(
        "D.20.1.1", "DeficitSecurity", constraints, np.arange(len(constraints))
    )
    rows = builder.constrain("D.20.1.1", constraints, value + deficit >= constraints.limit_mw)
    return Security(value, rows)


def add_multi_unit(builder: Builder, period: Period, lines: UnitFlows, violations: Violations) -> None:
    total = lines.flow.sum_by(lines.units.facility, period.facility_count)
    not_last = np.diff(lines.units.facility, append=-1) == 0  # the last by name takes what is left
    units = lines.units[not_last]
    deficit = violations.facility.slack("D.20.2.1", "DeficitMulti", units, units.facility)
    excess = violations.facility.slack("D.20.2.1", "ExcessMulti", units, units.facility)
    off_share = lines.flow[not_last] - period.shares(units) * total[units.facility]
    builder.constrain("D.20.2.1", units, (off_share + deficit - excess).equals(0))
