"""How a day is to be run, as opposed to what its market holds."""

from dataclasses import dataclass
from typing import Literal

SolverChoice = Literal["auto", "gurobi", "highs"]
RunType = Literal["real_time", "forecast"]


@dataclass(frozen=True)
class RunOptions:
    solver: SolverChoice = "auto"
    relax_lines: bool = False  # D.16.4
    run_type: RunType = "real_time"  # D.22.5.1
    time_limit_s: float = 600.0  # for one period, its loss correction included
    chain: bool = False  # period 1 starts where the day before ended
