"""Reads the matrices of a MATPOWER case file (format version 2). The file is parsed, never run."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mce_pipeline.errors import InputError
from mce_pipeline.importers.matpower.statements import Assignment, assignments
from mce_pipeline.intake.reading.formats.text import read_text

# MATPOWER's own column names, as far as the last one that is used.
_COLUMNS = {
    "bus": "BUS_I BUS_TYPE PD QD GS",
    "gen": "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN",
    "branch": "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX",
    "gencost": "MODEL STARTUP SHUTDOWN NCOST",
    "dcline": "F_BUS T_BUS BR_STATUS",
}
_OPTIONAL = {"ANGMIN", "ANGMAX"}
_UNBOUNDED = {"PMAX", "RATE_A", "ANGMIN", "ANGMAX"}
_PART_OF_A_SUM = re.compile(r"^[*/^]|[-+*/^]$")


@dataclass(frozen=True)
class Row:
    file: str
    matrix: str
    number: int  # within its matrix, from 1
    line: int
    cells: list[str]

    def __getitem__(self, column: str) -> float:
        position = _COLUMNS[self.matrix].split().index(column)
        if position < len(self.cells):
            return self._number(self.cells[position], column)
        if column in _OPTIONAL:
            return 0.0
        raise self.fault(column, f"the row ends after {len(self.cells)} values")

    def rest(self) -> list[float]:
        """The values after the named columns."""
        return [self._number(cell, "COST") for cell in self.cells[len(_COLUMNS[self.matrix].split()) :]]

    def fault(self, column: str, problem: str) -> InputError:
        where = f"{self.file}, line {self.line} (row {self.number} of mpc.{self.matrix}), column {column}"
        return InputError(f"{where}: {problem}")

    def _number(self, cell: str, column: str) -> float:
        value = _to_number(cell)
        if math.isnan(value) or (math.isinf(value) and column not in _UNBOUNDED):
            raise self.fault(column, f"{cell!r} is not a finite number")
        return value


@dataclass(frozen=True)
class Case:
    base_mva: float
    unused: list[str]  # such as mpc.reserves
    bus: list[Row]
    gen: list[Row]
    branch: list[Row]
    gencost: list[Row]
    dcline: list[Row]


def read_case(path: Path) -> Case:
    variable, found = assignments(path, read_text(path))
    fields = {name: found.pop(f"{variable}.{name}", None) for name in ("version", "baseMVA", *_COLUMNS)}
    for name in ("baseMVA", "bus", "gen", "branch", "gencost"):
        if not fields[name]:
            raise InputError(f"{path} has no mpc.{name}: it must be a MATPOWER case (version 2) with costs.")
    written = fields["baseMVA"].value.strip("[] \t\n;") if fields["baseMVA"] else ""
    base_mva = _to_number(written)
    if not 0 < base_mva < math.inf:
        raise InputError(f"{path}: mpc.baseMVA is {written!r}, but must be a number above 0.")
    unused = list(dict.fromkeys(".".join(target.split(".")[:2]) for target in found))
    case = Case(base_mva, unused, **{name: _matrix(path, name, fields[name]) for name in _COLUMNS})
    if len(case.gencost) not in (len(case.gen), 2 * len(case.gen)):  # the second half prices reactive power
        raise InputError(f"{path}: mpc.gen has {len(case.gen)} rows, but mpc.gencost {len(case.gencost)}.")
    return case


def _matrix(path: Path, name: str, assignment: Assignment | None) -> list[Row]:
    if assignment is None:
        return []
    if not assignment.value.startswith("["):
        raise InputError(
            f"{path}, line {assignment.line}: mpc.{name} is not a matrix of numbers between [ and ]."
        )
    written = _rows(assignment.value[1:-1], assignment.line)
    rows = [Row(str(path), name, number, line, cells) for number, (line, cells) in enumerate(written, 1)]
    for row in rows:
        if any(map(_PART_OF_A_SUM.search, row.cells)):
            raise InputError(
                f"{path}, line {row.line}: row {row.number} of mpc.{name} holds arithmetic, which is not "
                "worked out here. Load the case in MATPOWER and write it out with savecase."
            )
        # A lost or extra value would shift every column after it. Cost rows differ in length by nature.
        if name != "gencost" and len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"{path}, line {row.line}: row {row.number} of mpc.{name} has {len(row.cells)} values, "
                f"but its first row has {len(rows[0].cells)}."
            )
    return rows


def _rows(body: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    """Yields the cells of each row of a matrix, with the line on which the row ends."""
    carried = ""
    for line, text in enumerate(body.split("\n"), start=first_line):
        text, continued, _ = text.partition("...")
        carried += f" {text}"
        if continued:
            continue
        for row in carried.split(";"):
            if cells := row.replace(",", " ").split():
                yield line, cells
        carried = ""


def _to_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
