"""Which solver runs, and why."""

from typing import TYPE_CHECKING

from mce_pipeline.clearing.program.program import Program
from mce_pipeline.clearing.solvers.highs import Highs
from mce_pipeline.clearing.solvers.interface import Solver
from mce_pipeline.errors import SolverLicenceError
from mce_pipeline.market.options import SolverChoice

if TYPE_CHECKING:
    from mce_pipeline.clearing.solvers.gurobi import Licence


class Choice:
    """The solver in use. `auto` is Gurobi until its licence fails or refuses, and then HiGHS for that day."""

    def __init__(self, wanted: SolverChoice) -> None:
        self._automatic = wanted == "auto"
        self._licence: Licence | None = None
        self.name = "highs" if wanted == "highs" else "gurobi"
        self.reason = "its licence takes the model" if self._automatic else "it was asked for"

    @property
    def other(self) -> str:
        return "gurobi" if self.name == "highs" else "highs"

    def admit(self, name: str, program: Program) -> None:
        """Asks the licence about the whole program, although the solver will mostly hold a part of it."""
        if name == "gurobi":
            self._licensed().admit(*program.matrix.shape)

    def fall_back(self, refusal: SolverLicenceError) -> None:
        """Turns to HiGHS, unless Gurobi was asked for by name."""
        self.release()
        if not self._automatic:
            raise SolverLicenceError(f"{refusal}. Use --solver highs, or auto") from refusal
        self.name = "highs"
        self.reason = str(refusal)

    def new_solver(self, name: str, *, careful: bool) -> Solver:
        if name == "highs":
            return Highs(careful=careful)
        return self._licensed().new_solver(careful=careful)

    def release(self) -> None:
        if self._licence is not None:
            self._licence.release()
            self._licence = None

    def _licensed(self) -> "Licence":
        if self._licence is None:
            from mce_pipeline.clearing.solvers.gurobi import Licence

            self._licence = Licence()
        return self._licence
