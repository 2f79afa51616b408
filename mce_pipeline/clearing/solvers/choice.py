"""Which solver runs, and why."""

from mce_pipeline.clearing.program.program import Program
from mce_pipeline.clearing.solvers.highs import Highs
from mce_pipeline.clearing.solvers.interface import Solver
from mce_pipeline.errors import SolverLicenceError
from mce_pipeline.market.options import SolverChoice


class Choice:
    """`auto` is Gurobi until its licence refuses a program, and HiGHS for the rest of that day."""

    def __init__(self, wanted: SolverChoice) -> None:
        self._automatic = wanted == "auto"
        self._licensed_shape = (0, 0)
        self.name = "highs" if wanted == "highs" else "gurobi"
        self.reason = "its licence takes the model" if self._automatic else "it was asked for"

    def admit(self, program: Program) -> None:
        """Asks the licence about the whole program, although the solver will mostly hold a part of it."""
        rows, columns = map(max, program.matrix.shape, self._licensed_shape)
        if self.name == "gurobi" and (rows, columns) != self._licensed_shape:
            from mce_pipeline.clearing.solvers.gurobi import check_licence

            check_licence(rows, columns)
            self._licensed_shape = (rows, columns)

    def fall_back(self, refusal: SolverLicenceError) -> None:
        if not self._automatic:
            raise SolverLicenceError(f"{refusal}. Use --solver highs, or auto") from refusal
        self.name, self.reason = "highs", str(refusal)

    def new_solver(self) -> Solver:
        if self.name == "highs":
            return Highs()
        from mce_pipeline.clearing.solvers.gurobi import Gurobi

        return Gurobi()
