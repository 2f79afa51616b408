"""Timing the row-for-row baseline."""

from dataclasses import dataclass

from benchmarks.reference.clearing import clear_with_counterfactual
from benchmarks.reference.period import Period
from benchmarks.reference.program import OutOfTimeError
from benchmarks.runs import on_cores


@dataclass
class Baseline:
    seconds: float  # the time limit, where it did not finish
    net_benefit: float | None = None
    solves: int = 0
    counterfactual: bool = False
    size: str = ""

    @property
    def finished(self) -> bool:
        return self.net_benefit is not None


def time_baseline(period: Period, time_limit_s: float) -> Baseline:
    """Times one period. Only the time inside HiGHS counts, so that slow Python cannot flatter the engine."""
    try:
        with on_cores(1):
            actual, counterfactual = clear_with_counterfactual(period, time_limit_s)
    except OutOfTimeError:
        return Baseline(time_limit_s)
    program = actual.program
    columns = program.highs.getNumCol()
    rows = program.highs.getNumRow()
    return Baseline(
        seconds=actual.solver_s + (counterfactual.solver_s if counterfactual else 0.0),
        net_benefit=program.value(program.net_benefit),
        solves=actual.solves,
        counterfactual=counterfactual is not None,
        size=f"{columns:,} x {rows:,}, {len(program.switches)} switches",
    )
