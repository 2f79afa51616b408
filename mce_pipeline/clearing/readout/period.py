"""All the rows of one solved period."""

import numpy as np

from mce_pipeline.clearing.arrays import ClassMembers, Names
from mce_pipeline.clearing.engine import Solution
from mce_pipeline.clearing.readout.facilities import read_blocks, read_facilities
from mce_pipeline.clearing.readout.network import read_network
from mce_pipeline.clearing.readout.recorder import PeriodRows
from mce_pipeline.clearing.readout.search import search_findings
from mce_pipeline.clearing.readout.storage import read_storage
from mce_pipeline.clearing.readout.violations import read_violations
from mce_pipeline.clearing.tolerances import TOLERANCE_MW


def read_period(solution: Solution) -> PeriodRows:
    model = solution.model
    x = solution.dispatch.x
    period = solution.model.period
    rows = PeriodRows(period.number)
    required_mw = period.regulation_requirement_mw
    rows.add(
        "periods",
        status="loss_correction_halted" if solution.halted else "cleared",
        solves=solution.solves,
        sys_error_mw=solution.sys_error_mw,
        solver=solution.method.solver,
        solver_reason=solution.method.reason,
        net_benefit=-solution.dispatch.cost,
        offer_cost=read_blocks(solution, rows),
        total_purchase_mw=model.purchases.total.at(x),
        regulation_requirement_mw=required_mw,
        regulation_deficit_mw=model.regulation.deficit.total.at(x),
        regulation_price=-solution.prices.dual[model.regulation.balance_rows],
        prices_unique=solution.prices.headline.usep_unique,
        regulation_price_unique=solution.prices.headline.services_unique[-1],
    )
    read_facilities(solution, rows)
    read_storage(solution, rows)
    read_network(solution, rows)
    _read_reserve(solution, rows)
    read_violations(solution, rows)
    _read_multipliers(solution, rows)
    rows.findings += period.findings
    rows.findings += search_findings(solution)
    return rows


def _read_reserve(solution: Solution, rows: PeriodRows) -> None:
    model = solution.model
    x = solution.dispatch.x
    registry = solution.model.period.registry
    risk_mw = model.risk.by_class.at(x)
    blocks = registry.group_blocks
    rows.add(
        "reserve_classes",
        reserve_class=registry.class_names,
        risk_mw=risk_mw,
        risk_setter=_risk_setters(solution),
        effective_mw=model.cover.effective.at(x),
        deficit_mw=model.cover.deficit.total.at(x),
        price=-solution.prices.dual[model.cover.balance_rows],
        price_unique=solution.prices.headline.services_unique[:-1],
    )
    rows.add(
        "reserve_group_blocks",
        reserve_class=registry.class_names[blocks.reserve_class],
        reserve_group=blocks.name,
        block=blocks.block,
        effectiveness=blocks.effectiveness,
        response_mw=model.cover.group_response.at(x),
    )


def _risk_setters(solution: Solution) -> Names:
    """Returns the first by name whose risk is the class's. There is none where MinimumRisk is as large."""
    risk = solution.model.risk
    x = solution.dispatch.x
    minimum_mw = solution.model.period.minimum_risk_mw
    c = risk.candidates.reserve_class
    own_mw = risk.of_candidate.at(x)
    sets = (own_mw >= risk.by_class.at(x)[c] - TOLERANCE_MW) & (own_mw > minimum_mw[c] + TOLERANCE_MW)
    classes, first = np.unique(c[sets], return_index=True)
    setters = np.full(len(minimum_mw), None)
    setters[classes] = risk.candidates.name[sets][first]
    return setters


def _read_multipliers(solution: Solution, rows: PeriodRows) -> None:
    class_names = np.append(solution.model.period.registry.class_names, np.array([None]))  # -1 is no class
    for constraint in solution.model.constraints:
        multiplier = -solution.prices.dual[constraint.rows]
        over = constraint.over
        priced = np.flatnonzero(multiplier)
        if not len(priced):
            continue
        reserve_class = None
        if isinstance(over, ClassMembers):
            reserve_class = class_names[over.reserve_class[priced]]
        rows.add(
            "multipliers",
            clause=constraint.clause,
            element=over.name[priced],
            reserve_class=reserve_class,
            multiplier=multiplier[priced],
        )
