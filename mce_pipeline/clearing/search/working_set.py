"""Solves a whole linear program while the solver holds only the rows and columns that matter.

Most rows never bind, and most columns never leave a bound. After each solve, every row left out is checked
against the schedule and every column left out against the duals, and any that fail are brought in. So
what is returned is an optimum of the whole program.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, dot, flags_at, scatter
from mce_pipeline.clearing.program.program import Point, Program, Vectors
from mce_pipeline.clearing.search.bounds import Pivot, least_at, prices_support
from mce_pipeline.clearing.search.warm_start import WarmStart
from mce_pipeline.clearing.solvers.deadline import Deadline
from mce_pipeline.clearing.solvers.interface import Basis, Solver
from mce_pipeline.clearing.tolerances import SOLVER_TOLERANCE

_FEW_COLUMNS = 100
_FEW_ROUNDS = 8
_NEAR = 0.5  # in the last third of a step
_AMPLE_MW = 1e4  # stands for a column's bound where it has none
_NONE: Ints = np.zeros(0, np.int64)


class WorkingSet:
    def __init__(self, solver: Solver, program: Program, warm: WarmStart | None, deadline: Deadline) -> None:
        self.program = program
        self.deadline = deadline
        self.guide: Floats | None = None
        self._solver = solver
        self._cold = warm is None
        warm = WarmStart.of_nothing(program) if warm is None else warm.carried_to(program)
        self._hint = warm.basis
        self._at_upper = warm.basis.at_upper
        self._used_column = np.zeros(len(program.column_key), dtype=bool)
        self._used_row = warm.used_row.copy()  # an idle row costs little, so one that has bound is kept
        self._has_column = ~program.lazy_column | warm.used_column | warm.basis.basic_column
        self._has_row = ~program.lazy_row | warm.used_row | ~warm.basis.basic_row
        self._columns = np.flatnonzero(self._has_column)  # in the solver's order
        self._rows = np.flatnonzero(self._has_row)
        self._loaded: Vectors | None = None
        self._left_out_x = np.zeros(0)
        self._left_out_activity = np.zeros(0)  # what the columns left out add to each row
        self._last_optimum: Callable[[], None] | None = None  # goes back to its basis
        self._at_last_optimum = False

    def least_cost(self, vectors: Vectors) -> Point | None:
        """As `solve`, but by way of the guide's optimum if there is a guide."""
        if self.guide is not None:
            guided = replace(vectors, cost=vectors.cost + self.guide)
            if self.solve(guided) is None:
                return None
        return self.solve(vectors)

    def solve(self, vectors: Vectors) -> Point | None:
        """An optimum of the program's matrix with these vectors, or None if they allow no schedule."""
        program = self.program
        waits_at = np.where(self._at_upper, vectors.upper, vectors.lower)
        can_move = vectors.lower < vectors.upper
        columns = np.flatnonzero(np.isinf(waits_at) & ~self._has_column)
        rows = _NONE
        refusals = 0
        while True:
            x = self._update_solver(columns, rows, vectors, waits_at)
            solved = self._solve_what_is_held(self._ceiling(can_move))
            if solved is None:
                columns = self._columns_that_may_help(vectors, can_move, refusals)
                if not len(columns):
                    return None
                rows = _NONE
                refusals += 1
                continue
            dual = np.zeros(len(vectors.rhs))
            x[self._columns], dual[self._rows] = solved
            activity = program.matrix @ x
            reduced_cost = vectors.cost - program.transposed @ dual
            rows = self._rows_that_are_broken(activity, vectors)
            columns = self._columns_that_would_gain(reduced_cost, can_move)
            if not len(rows) and not len(columns):
                self._used_row |= dual != 0
                return Point(vectors, x, activity, dual, reduced_cost, dot(vectors.cost, x))

    def improved(self, point: Point, vectors: Vectors) -> Point | None:
        """As `solve`, where the vectors allow the last solve's `point`. Mostly that is their optimum too."""
        dual = self._duals_for(vectors.cost)
        if dual is not None:
            reduced_cost = vectors.cost - self.program.transposed @ dual
            same = Point(vectors, point.x, point.activity, dual, reduced_cost, dot(vectors.cost, point.x))
            if prices_support(same):
                return same
        return self.solve(vectors)

    def bound_above(self, vectors: Vectors, cost: float, aim: float) -> float | None:
        """A lower bound, from a solve that stops at a cost of `aim`. If none, `solve` goes on from there."""
        waits_at = np.where(self._at_upper, vectors.upper, vectors.lower)
        columns = _NONE
        for _ in range(_FEW_ROUNDS):
            left_out = self._update_solver(columns, _NONE, vectors, waits_at)
            self._return_to_last_optimum()
            self._at_last_optimum = False
            held = self._solver.duals_on_passing(aim - dot(vectors.cost, left_out), self.deadline)
            if held is None:
                return None
            dual = scatter(held, self._rows, len(vectors.rhs), 0.0)
            bound = least_at(self.program, vectors, dual)
            if bound > cost:
                return bound
            self._at_last_optimum = True
            reduced_cost = vectors.cost - self.program.transposed @ dual
            columns = self._columns_that_would_gain(reduced_cost, vectors.lower < vectors.upper)
            if not len(columns):
                break
        return None

    def pivot(self, point: Point, column: int) -> Pivot | None:
        """The step that would move this column from `point`, the last solve's, if the solver can tell."""
        row_effect = self._duals_for(flags_at(np.array([column]), len(point.x)))
        return None if row_effect is None else Pivot(self.program, point, column, row_effect)

    def bookmark(self) -> Callable[[], None]:
        """A call that makes the next solve start from where the last one ended."""
        marked = self._last_optimum

        def go_back() -> None:
            self._at_last_optimum &= marked is self._last_optimum
            self._last_optimum = marked

        return go_back

    def note_use(self, point: Point, basic: Flags | bool = False) -> None:
        """Keeps for the next period the columns in use here, and any step of a curve that a flow is near."""
        above = point.x - point.vectors.lower
        below = point.vectors.upper - point.x
        used = ((above > 0) & (below > 0)) | basic
        near_the_top = used & (below < _NEAR * above)
        near_the_bottom = used & (above < _NEAR * below)
        follows = self.program.follows_previous[1:]
        self._used_column |= used
        self._used_column[1:] |= follows & near_the_top[:-1]
        self._used_column[:-1] |= follows & near_the_bottom[1:]

    def basis(self, point: Point) -> Basis:
        """The basis of the last solve, which gave `point`."""
        basic_column = np.zeros(len(point.x), dtype=bool)
        basic_row = np.ones(len(point.dual), dtype=bool)
        basic_column[self._columns], basic_row[self._rows] = self._solver.basic()
        lower = point.vectors.lower
        upper = point.vectors.upper
        at_upper = np.where(lower < upper, upper - point.x < point.x - lower, point.reduced_cost < 0)
        return Basis(basic_column, at_upper, basic_row)

    def warm_start(self, basis: Basis) -> WarmStart:
        return WarmStart(
            self.program.column_key, self.program.row_key, basis, self._used_column, self._used_row
        )

    def _return_to_last_optimum(self) -> None:
        """Restores the last optimal basis, since a solve that proves infeasibility ends on a wild one."""
        if self._last_optimum is not None and not self._at_last_optimum:
            self._last_optimum()
            self._at_last_optimum = True

    def _duals_for(self, cost: Floats | Flags) -> Floats | None:
        self._return_to_last_optimum()
        held = self._solver.duals_for(cost[self._columns].astype(np.float64))
        return None if held is None else scatter(held, self._rows, len(self._has_row), 0.0)

    def _ceiling(self, can_move: Flags) -> float:
        """The cost past which the part held is taken to be infeasible: that of every column at its dearest.

        Proving it can take minutes on a large network, as the duals run off and the basis turns singular.
        Giving up too soon only brings in more columns, so there is a ceiling only while some are left out.
        """
        held = self._loaded
        if held is None or not (can_move & ~self._has_column).any():
            return np.inf
        dearest = np.where(held.cost > 0, held.upper, held.lower)
        return dot(held.cost, np.nan_to_num(dearest, posinf=_AMPLE_MW, neginf=-_AMPLE_MW)) + 1

    def _solve_what_is_held(self, ceiling: float) -> tuple[Floats, Floats] | None:
        self._return_to_last_optimum()
        solved = self._solver.solve(self.deadline, ceiling)
        self._at_last_optimum = solved is not None
        if solved is not None:
            self._last_optimum = self._solver.bookmark()
        elif self._last_optimum is None:
            self._loaded = None  # load again, with the warm start's basis
        return solved

    def _rows_that_are_broken(self, activity: Floats, vectors: Vectors) -> Ints:
        excess = activity - vectors.rhs
        breach = np.where(vectors.equal, np.abs(excess), excess)
        return np.flatnonzero((breach > SOLVER_TOLERANCE) & ~self._has_row)

    def _columns_that_would_gain(self, reduced_cost: Floats, can_move: Flags) -> Ints:
        gains = np.where(self._at_upper, reduced_cost, -reduced_cost) > SOLVER_TOLERANCE
        return np.flatnonzero(gains & can_move & ~self._has_column)

    def _columns_that_may_help(self, vectors: Vectors, can_move: Flags, refusals: int) -> Ints:
        """The columns to add when the part held is infeasible. None, if the proof holds for the whole."""
        everything = np.flatnonzero(can_move & ~self._has_column)
        free = everything[self.program.vectors.cost[everything] == 0]
        ray = self._solver.infeasibility_ray()
        if ray is None or not ray.any():
            return everything
        dual = np.zeros(len(self._has_row))
        dual[self._rows] = ray * (100 / np.abs(ray).max())
        slope = -(self.program.transposed @ dual)
        helpful = self._columns_that_would_gain(slope, can_move)
        if not len(helpful):
            return _NONE if _proves_infeasible(vectors, dual, slope) else everything
        # Many mean that the network is short, and piecemeal help would take many rounds. So would the
        # steps of loss curves that D.22 has narrowed, of which few are left.
        piecemeal = len(helpful) <= _FEW_COLUMNS and refusals < _FEW_ROUNDS
        few_are_free = len(free) <= 2 * len(self._rows)
        if len(free) and (few_are_free or not piecemeal):
            return np.union1d(helpful, free)
        return helpful if piecemeal else everything

    def _update_solver(self, columns: Ints, rows: Ints, vectors: Vectors, waits_at: Floats) -> Floats:
        """Adds these columns and rows, and sends the vectors. Returns x with only the columns left out."""
        rows_before = self._rows
        self._has_column[columns] = True
        self._has_row[rows] = True
        self._columns = np.concatenate((self._columns, columns))
        self._rows = np.concatenate((self._rows, rows))
        x = np.where(self._has_column, 0.0, waits_at)
        if not np.array_equal(x, self._left_out_x):
            self._left_out_x = x.copy()
            self._left_out_activity = self.program.matrix @ x
        rhs = vectors.rhs - self._left_out_activity
        j = self._columns
        i = self._rows
        wanted = Vectors(vectors.cost[j], vectors.lower[j], vectors.upper[j], rhs[i], vectors.equal[i])
        if self._loaded is None:
            hint = self._hint
            basis = Basis(hint.basic_column[j], hint.at_upper[j], hint.basic_row[i])
            self._solver.load(self.program.by_column[:, j][i, :], wanted, None if self._cold else basis)
        else:
            self._send_changes(self._loaded, wanted)
            if len(columns):
                entries = self.program.by_column[:, columns][rows_before, :]
                self._solver.add_columns(
                    entries, vectors.cost[columns], vectors.lower[columns], vectors.upper[columns]
                )
            if len(rows):
                self._solver.add_rows(self.program.matrix[rows, :][:, j], rhs[rows], vectors.equal[rows])
        self._loaded = wanted
        return x

    def _send_changes(self, old: Vectors, new: Vectors) -> None:
        """Sends what differs in the columns and rows that the solver already holds."""
        columns = len(old.cost)
        rows = len(old.rhs)
        j = np.flatnonzero(old.cost != new.cost[:columns])
        if len(j):
            self._solver.set_costs(j, new.cost[j])
        j = np.flatnonzero((old.lower != new.lower[:columns]) | (old.upper != new.upper[:columns]))
        if len(j):
            self._solver.set_bounds(j, new.lower[j], new.upper[j])
        i = np.flatnonzero((old.rhs != new.rhs[:rows]) | (old.equal != new.equal[:rows]))
        if len(i):
            self._solver.set_rows(i, new.rhs[i], new.equal[i])


def _proves_infeasible(vectors: Vectors, dual: Floats, slope: Floats) -> bool:
    """Farkas's test: the rows, so weighted, cannot be met even with every column at its best bound."""
    j = np.abs(slope) > SOLVER_TOLERANCE
    i = np.abs(dual) > SOLVER_TOLERANCE
    best = np.where(slope > 0, vectors.lower, vectors.upper)
    least = dot(slope[j], best[j]) + dot(dual[i], vectors.rhs[i])
    signs_are_right = (vectors.equal | (dual <= SOLVER_TOLERANCE)).all()
    return bool(least > SOLVER_TOLERANCE and signs_are_right)
