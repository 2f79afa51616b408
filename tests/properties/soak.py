"""The engine and the audit on awkward random markets. Each failure is printed with its seed.

python -m tests.properties.soak FIRST LAST [highs|gurobi]
"""

import sys
from collections import Counter

from mce_pipeline.errors import SolveError, SolverLicenceError
from mce_pipeline.market.options import RunOptions
from tests.audit.days import cleared
from tests.properties.differential import is_feasible
from tests.random_markets import random_market

CLEARED, TOO_LARGE, INFEASIBLE, FAILED = (
    "cleared",
    "too large for the licence",
    "rightly infeasible",
    "FAILED",
)
_WARNINGS = ("plain_method_used", "ties_not_exhausted")


def outcome(seed, solver):
    """How the seed's day ended, and the reason if there is one."""
    inputs, relax_lines = random_market(seed, awkward=True)
    try:
        day = cleared(inputs, solver=solver, relax_lines=relax_lines)
    except SolverLicenceError:
        return TOO_LARGE, ""
    except SolveError as error:
        if "no schedule is feasible" in str(error) and not is_feasible(
            inputs, RunOptions(relax_lines=relax_lines)
        ):
            return INFEASIBLE, ""
        return FAILED, str(error)
    if not (verdict := day.audit()).passed:
        return FAILED, verdict.summary()
    for stage in ("corrected", "counterfactual"):
        for rule, message in day.stages[stage]["findings"].select("rule", "message").rows():
            if rule in _WARNINGS:
                return f"{CLEARED} with {rule}", message
    return CLEARED, ""


def main(first, last, solver="highs"):
    counts = Counter()
    for seed in range(int(first), int(last) + 1):
        ended, reason = outcome(seed, solver)
        counts[ended] += 1
        if reason:
            print(f"seed {seed}: {ended}: {reason}", flush=True)
        if counts.total() % 100 == 0 or seed == int(last):
            print(f"{solver}, seeds {first} to {seed}: {dict(counts)}", flush=True)
    return counts[FAILED] > 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
