"""The engine against the reference on random markets. To go beyond the test's seeds, or to repeat one:

python -m tests.properties.differential FIRST LAST [highs|gurobi] [SIZE] [storage|fleets]
"""

import sys
from unittest.mock import patch

from benchmarks.reference.clearing import ZERO_MW, clear
from benchmarks.reference.curves import fresh_curves, narrowed, ratings_mw, sys_error_mw
from benchmarks.reference.period import prepare
from benchmarks.reference.program import NoOptimumError
from benchmarks.reference.storage import end_soc
from mce_pipeline.clearing.day import clear_counterfactuals, clear_day
from mce_pipeline.clearing.search import branching
from mce_pipeline.errors import SolveError
from mce_pipeline.market.options import RunOptions
from tests.properties.fleets import fleet_market
from tests.properties.judge import Judge, Solution
from tests.random_markets import random_market


def disagreements(inputs, options):
    try:
        initial, corrected = clear_day(inputs, options)
        counterfactual = clear_counterfactuals(inputs, corrected, options)
    except SolveError as error:
        if is_feasible(inputs, options):
            yield f"failure: {error}"
        return
    schedules, charges = {}, {}
    for number in inputs.periods:
        period = prepare(
            inputs, number, schedules.get(number - 1), options.relax_lines, charges.get(number - 1)
        )
        first, last = Solution(initial, number), Solution(corrected, number)
        faults = [*solution_faults(period, last), *narrowing_faults(period, first, last)]
        if last.summary["solves"] > 1:
            faults += [
                f"{fault} (first solve)" for fault in Judge(period, fresh_curves(period), first).faults()
            ]
        due = sum(last.column("facilities", "facility", "curtailed_mw").values()) > ZERO_MW
        if due != (number in counterfactual["periods"]["period"]):
            faults.append(f"D.22A: a counterfactual is {'missing' if due else 'not due'}")
        elif due:
            found = solution_faults(period, Solution(counterfactual, number), counterfactual=True)
            faults += [f"{fault} (counterfactual)" for fault in found]
        charges[number] = end_socs(period, last)
        yield from (f"{fault} [period {number}]" for fault in faults)
        energy_mw = last.column("facilities", "facility", "energy_mw")
        schedules[number] = {name: energy_mw[name] for name in period.energy_offers | period.bids}


def end_socs(period, solution):
    charge_mw, discharge_mw = (
        solution.column("storage", "facility", c) for c in ("charge_mw", "discharge_mw")
    )
    return {g: end_soc(store, charge_mw[g], discharge_mw[g]) for g, store in period.stores.items()}


def charge_faults(period, solution):
    starts = {g: store.start_soc for g, store in period.stores.items()}
    for column, due in (("start_soc", starts), ("end_soc", end_socs(period, solution))):
        for g, soc in solution.column("storage", "facility", column).items():
            if abs(soc - due[g]) > 1e-9:
                yield f"storage: the {column} of {g} is {soc}, not {due[g]}"


def is_feasible(inputs, options):
    schedules, charges = {}, {}
    try:
        for number in inputs.periods:
            period = prepare(
                inputs, number, schedules.get(number - 1), options.relax_lines, charges.get(number - 1)
            )
            cleared = clear(period)
            schedules[number], charges[number] = cleared.schedule_mw, cleared.end_soc(period)
    except NoOptimumError:
        return False
    return True


def curves_of(period, solution):
    low, high = (solution.column("lines", "line", end) for end in ("curve_min_mw", "curve_max_mw"))
    return {k: curve.between(low[k], high[k]) for k, curve in fresh_curves(period).items()}


def error_mw_of(curves, solution):
    return sys_error_mw(curves, *(solution.column("lines", "line", c) for c in ("flow_mw", "loss_mw")))


def breaks_a_line(period, curves, solution):
    """D.22.2."""
    unit_flow_mw = solution.column("unit_lines", "line", "flow_mw")
    limited = [
        unit for units in period.multi_unit_offers.values() for unit in units if unit.max_mw is not None
    ]
    if any(unit_flow_mw[unit.unit] > unit.max_mw + ZERO_MW for unit in limited):
        return True
    for k, flow_mw in solution.column("lines", "line", "flow_mw").items():
        line = period.lines[k]
        if k in curves and abs(flow_mw - solution.column("lines", "line", "curve_flow_mw")[k]) > ZERO_MW:
            return True
        if k in curves and (line.kind == "connection" or not period.relax_lines):
            forward_mw, reverse_mw = ratings_mw(line)
            if not -reverse_mw - ZERO_MW <= flow_mw <= forward_mw + ZERO_MW:
                return True
    return False


def is_accepted(period, curves, solution):
    tolerance_mw = period.parameters.losses.tolerance_mw
    return breaks_a_line(period, curves, solution) or error_mw_of(curves, solution) < tolerance_mw


def solution_faults(period, solution, counterfactual=False):
    solves, status = solution.summary["solves"], solution.summary["status"]
    curves = curves_of(period, solution) if solves > 1 else fresh_curves(period)
    yield from Judge(period, curves, solution, counterfactual).faults()
    yield from charge_faults(period, solution)
    accepted = is_accepted(period, curves, solution)
    if accepted != (status == "cleared") or not (accepted or solves == period.parameters.losses.max_solves):
        yield f"D.22.5: {status} after {solves} solves, in error by {error_mw_of(curves, solution):.4f} MW"


def narrowing_faults(period, first, last):
    fresh, solves = fresh_curves(period), last.summary["solves"]
    if solves == 1:
        return
    if is_accepted(period, fresh, first):
        yield "D.22.4: the first solve should have been accepted"
        return
    once = narrowed(fresh, first.column("lines", "line", "flow_mw"), error_mw_of(fresh, first))
    for k, curve in curves_of(period, last).items():
        cuts_mw = (curve.flow_mw[0] - once[k].flow_mw[0], once[k].flow_mw[-1] - curve.flow_mw[-1])
        if min(cuts_mw) < -1e-5 or (solves == 2 and max(cuts_mw) > 1e-5):
            yield f"D.22.6: after {solves} solves {k} has {curve.flow_mw}, and after 2 {once[k].flow_mw}"


def seed_disagreements(seed, solver="highs", size=1, storage=False):
    inputs, relax_lines = random_market(seed, size, storage=storage)
    return list(disagreements(inputs, RunOptions(solver=solver, relax_lines=relax_lines)))


def fleet_disagreements(seed, solver="highs", size=1):
    """The reference can afford only small fleets, with short searches. So they are counted at once."""
    with patch.object(branching, "BRANCHES_BEFORE_FLEETS", 1):
        return list(disagreements(fleet_market(seed, 9 * size), RunOptions(solver=solver)))


def main(first, last, solver="highs", size="1", kind=""):
    failed = False
    for seed in range(int(first), int(last) + 1):
        if kind == "fleets":
            faults = fleet_disagreements(seed, solver, int(size))
        else:
            faults = seed_disagreements(seed, solver, int(size), storage=bool(kind))
        for fault in faults:
            print(f"seed {seed}: {fault}", flush=True)
            failed = True
    return failed


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
