"""Every tolerance of the search, each set from the ones that it has to agree with.

A solver's answer is right to SOLVER_TOLERANCE, so we call two figures the same at ten times that. Small
prices times large quantities can still add up to money, so money has a budget of its own: GAP is shared out
below, and `search.tie_breaking` measures what it spends.
"""

TOLERANCE_MW = 1e-6  # closer than this, two quantities are the same
SOLVER_TOLERANCE = TOLERANCE_MW / 10  # for feasibility and for optimality
SAME_PRICE = 10 * SOLVER_TOLERANCE  # $/MWh
# A switch at 1e-6, the solvers' default, times a big-M of hundreds of MW would be more than TOLERANCE_MW.
INTEGRALITY = 1e-9  # the least that Gurobi takes

# $/h: the most by which a published schedule may cost more than the best. It is absolute, because NetBenefit
# is nearly all the forecast load's bid, of which the usual 1e-4 would be $30,000.
GAP = 1e-3
MIP_GAP = 0.5 * GAP  # left open by a solver's own branch and bound
SAME_COST = 0.1 * GAP  # spent twice: a branch is closed this far below the best, and ties this far above it
TIE_COST = 0.2 * GAP  # added by moving among schedules whose prices are called the same
# What counts as the same price in a tie. The next is tried if the one before spent more than TIE_COST.
TIE_PRICES = (SAME_PRICE, SAME_PRICE / 1e2, SAME_PRICE / 1e4)

# Losses and shares are minimised times this, which lifts one MW of either well clear of SAME_PRICE.
SCALE = 1e3
SAME_LOSS_MW = 10 * TOLERANCE_MW
SAME_PENALTY = 1e-7  # of D.20A.4 without its factor
SAME_PREFERENCE = 10 * TOLERANCE_MW
