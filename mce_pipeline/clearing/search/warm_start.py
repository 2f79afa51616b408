"""What one solve leaves for the next: a basis, and the lazy rows and columns that mattered.

It changes only how soon the optimum is found, never which one is published.
"""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Ints
from mce_pipeline.clearing.program.program import Program
from mce_pipeline.clearing.solvers.interface import Basis


@dataclass(frozen=True)
class WarmStart:
    column_key: Ints
    row_key: Ints
    basis: Basis
    used_column: Flags
    used_row: Flags

    @staticmethod
    def of_nothing(program: Program) -> "WarmStart":
        no_column = np.zeros_like(program.lazy_column)
        no_row = np.zeros_like(program.lazy_row)
        basis = Basis(no_column, program.waits_at_upper, ~no_row)
        return WarmStart(program.column_key, program.row_key, basis, no_column, no_row)

    def carried_to(self, program: Program) -> "WarmStart":
        """The same start for another program, whose rows and columns are matched by their keys."""
        column, known_column = _positions(self.column_key, program.column_key)
        row, known_row = _positions(self.row_key, program.row_key)
        basis = Basis(
            basic_column=self.basis.basic_column[column] & known_column,
            at_upper=np.where(known_column, self.basis.at_upper[column], program.waits_at_upper),
            basic_row=self.basis.basic_row[row] | ~known_row,
        )
        used_column = self.used_column[column] & known_column
        used_row = self.used_row[row] & known_row
        return WarmStart(program.column_key, program.row_key, basis, used_column, used_row)


def _positions(old: Ints, new: Ints) -> tuple[Ints, Flags]:
    """Where each new key stands among the old, and whether it is there at all."""
    if np.array_equal(old, new):
        return np.arange(len(new)), np.ones(len(new), dtype=bool)
    order = np.argsort(old, kind="stable")
    position = order[np.searchsorted(old[order], new).clip(max=len(old) - 1)]
    return position, old[position] == new
