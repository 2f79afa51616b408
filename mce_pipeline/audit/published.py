"""Compares a published table, cell by cell, with the unrounded figures that it should hold."""

import numpy as np
import polars as pl

from mce_pipeline.audit.grid import Array, Sheet
from mce_pipeline.audit.verdict import EXACT, Ledger, Tolerance
from mce_pipeline.market.results import RESULTS

_PER_HOUR = ("net_benefit", "offer_cost", "penalty")


class Published:
    def __init__(
        self, table: str, sheet: Sheet, ledger: Ledger, rows: Array | bool = True, part: str = ""
    ) -> None:
        self.sheet = sheet
        self._table = table
        self._ledger = ledger
        self._name = f"{table} ({part})" if part else table
        self._decimals = {column.name: column.decimals for column in RESULTS[table].columns}
        ledger.rows(self._name, sheet, rows)

    def figure(self, clause: str, column: str, exact: Array) -> Array:
        """Checks that the column is `exact` rounded half up, or is empty where that is.

        Returns the column as published.
        """
        stated = self.sheet.numbers(column)
        decimals = self._decimals[column]
        residual = abs(stated - exact)
        if decimals is not None:
            residual = abs(stated - _rounded_towards(stated, exact, decimals))
        residual = np.where(np.isnan(stated) & np.isnan(exact), 0.0, residual)
        tolerance = Tolerance(0.0, self._unit(column))
        self._ledger.check(
            clause, f"{self._name}.{column}", residual, tolerance, self.sheet.over, self.sheet.present
        )
        return stated

    def text(self, clause: str, column: str, exact: Array) -> None:
        wrong = self.sheet.texts(column) != exact
        self._ledger.check(
            clause, f"{self._name}.{column}", wrong, EXACT, self.sheet.over, self.sheet.present
        )

    def copied(self, source: Sheet, **clauses: str) -> None:
        """Checks that the columns are those of `source`. Each is given with its clause."""
        for column, clause in clauses.items():
            if self.sheet.frame.schema[column] == pl.String:
                self.text(clause, column, source.texts(column))
            else:
                self.figure(clause, column, source.numbers(column))

    def _unit(self, column: str) -> str:
        if self.sheet.frame.schema[column] != pl.Float64:
            return ""
        if column.endswith("_mw"):
            return "MW"
        if column.endswith("_mwh"):
            return "MWh"
        if column.endswith("_soc"):
            return ""
        return "$/h" if column in _PER_HOUR else "$/MWh"


def _rounded_towards(stated: Array, exact: Array, decimals: int) -> Array:
    """Rounds `exact` half up. Just under a half either way is right, so it takes the one nearer `stated`."""
    scale = 10**decimals
    noise = 1e-13 * abs(exact)
    least = np.floor((abs(exact) + (1e-9 - noise)) * scale + 0.5)
    most = np.floor((abs(exact) + (1e-6 + noise)) * scale + 0.5)
    steps = np.clip(np.rint(abs(stated) * scale), least, most)
    rounded: Array = np.copysign(steps, exact) / scale
    return rounded
