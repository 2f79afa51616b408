"""Clearing a period as the rules lay it out: the MIP, the pricing solve, D.22 and D.22A."""

import math
import time
from dataclasses import dataclass

from benchmarks.reference.curves import Curve, fresh_curves, narrowed, sys_error_mw
from benchmarks.reference.formulation import formulate
from benchmarks.reference.period import Period
from benchmarks.reference.program import Program
from benchmarks.reference.storage import end_soc
from benchmarks.reference.violations import LINE_VIOLATIONS

ZERO_MW = 1e-6


@dataclass
class Cleared:
    program: Program  # the last one solved, with its switches fixed
    curves: dict[str, Curve]
    solves: int
    halted: bool
    solver_s: float  # inside HiGHS: building the model in Python is not counted

    @property
    def schedule_mw(self) -> dict[str, float]:
        return self.program.values("Generation") | self.program.values("Purchase")

    def end_soc(self, period: Period) -> dict[str, float]:
        charge_mw = self.program.values("Charge")
        discharge_mw = self.program.values("Discharge")
        return {
            g: end_soc(store, charge_mw.get(g, 0.0), discharge_mw.get(g, 0.0))
            for g, store in period.stores.items()
        }


def clear(period: Period, counterfactual: bool = False, deadline: float = math.inf) -> Cleared:
    """Clears a period with loss correction (D.22). Only the accepted solution gets a pricing solve."""
    losses = period.parameters.losses
    curves = fresh_curves(period)
    solves = 0
    solver_s = 0.0
    while True:
        p = formulate(period, curves, counterfactual)
        p.deadline = deadline
        p.solve()
        solves += 1
        error_mw = sys_error_mw(curves, p.values("LineFlow"), p.values("LineLoss"))
        violated = any(mw > ZERO_MW for name in LINE_VIOLATIONS for mw in p.values(name).values())
        accepted = violated or error_mw < max(losses.tolerance_mw, ZERO_MW)  # D.22.2 to D.22.4
        if accepted or solves == losses.max_solves:  # D.22.5
            p.fix_switches(p.settings())
            p.solve()
            return Cleared(p, curves, solves, not accepted, solver_s + p.solver_s)
        curves = narrowed(curves, p.values("LineFlow"), error_mw)
        solver_s += p.solver_s


def clear_with_counterfactual(
    period: Period, time_limit_s: float = math.inf
) -> tuple[Cleared, Cleared | None]:
    deadline = time.perf_counter() + time_limit_s
    actual = clear(period, deadline=deadline)
    due = sum(actual.program.values("CurtailedLoad").values()) > ZERO_MW  # D.22A.2
    return actual, clear(period, counterfactual=True, deadline=deadline) if due else None
