"""D.25.1.11: each violation group that is above zero, with what it cost and the clauses behind it."""

import numpy as np

from mce_pipeline.clearing.arrays import Floats, Names, sum_by
from mce_pipeline.clearing.engine import Solution
from mce_pipeline.clearing.formulation.violations import Deficit, ViolationGroups
from mce_pipeline.clearing.readout.recorder import PeriodRows
from mce_pipeline.clearing.tolerances import TOLERANCE_MW


def read_violations(solution: Solution, rows: PeriodRows) -> None:
    model = solution.model
    x = solution.dispatch.x
    _read_groups("line", model.violations.line, x, rows)
    _read_groups("security", model.violations.security, x, rows)
    _read_groups("facility", model.violations.facility, x, rows)
    _read_deficit(
        "reserve", "D.17.3.4", model.period.registry.class_names, model.cover.deficit, solution, rows
    )
    _read_deficit("regulation", "D.18.2.1", np.array([None]), model.regulation.deficit, solution, rows)


def _read_groups(kind: str, groups: ViolationGroups, x: Floats, rows: PeriodRows) -> None:
    size = len(groups.groups)
    by_clause = [(each.clause, sum_by(each.group, x[each.variable.column], size)) for each in groups.slacks]
    total_mw = sum((mw for _, mw in by_clause), np.zeros(size))
    for group in np.flatnonzero(total_mw > TOLERANCE_MW):
        penalty = 0.0
        left_mw = total_mw[group]
        for block in groups.blocks:  # D.21.8
            penalty += block.price * min(left_mw, block.max_mw)
            left_mw = max(left_mw - block.max_mw, 0.0)
        clauses = " ".join(sorted({clause for clause, mw in by_clause if mw[group] > TOLERANCE_MW}))
        element = groups.groups.name[group]
        rows.add(
            "violations",
            kind=kind,
            element=element,
            violation_mw=total_mw[group],
            penalty=penalty,
            clauses=clauses,
        )


def _read_deficit(
    kind: str, clause: str, names: Names, deficit: Deficit, solution: Solution, rows: PeriodRows
) -> None:
    x = solution.dispatch.x
    column = deficit.tranches.column
    total_mw = deficit.total.at(x)
    penalty = sum_by(deficit.group, solution.model.program.vectors.cost[column] * x[column], len(names))
    short = total_mw > TOLERANCE_MW
    rows.add(
        "violations",
        kind=kind,
        element=names[short],
        violation_mw=total_mw[short],
        penalty=penalty[short],
        clauses=clause,
    )
