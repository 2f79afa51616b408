"""The market that a variation was made from, whose solution is a good place to start the variation's."""

from mce_pipeline.clearing.day import start_after
from mce_pipeline.clearing.engine import Start
from mce_pipeline.errors import SolveError
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.options import RunOptions
from mce_pipeline.study.subset import only_periods


class Origin:
    """Gives each variation of a market its start for the solver.

    No start comes from the variation before, so that no result can depend on the order of a sweep.
    """

    def __init__(self, inputs: DayInputs) -> None:
        self._inputs = inputs
        self._starts: dict[tuple[int, RunOptions], Start | None] = {}

    def start_for(self, inputs: DayInputs, period: int, options: RunOptions) -> Start | None:
        if inputs is self._inputs or period not in self._inputs.periods:
            return None
        if (period, options) not in self._starts:
            try:
                self._starts[period, options] = start_after(only_periods(self._inputs, [period]), options)
            except SolveError:  # the variation may be the cure
                self._starts[period, options] = None
        return self._starts[period, options]
