"""Reads the matrices of a MATPOWER case file (format version 2). The file is parsed, never run."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from mce_pipeline.errors import InputError
from mce_pipeline.intake.reading.text import read_text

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
_BLOCK_COMMENT = re.compile(r"^[ \t]*%\{[ \t]*$.*?^[ \t]*%\}[ \t]*$", re.MULTILINE | re.DOTALL)
_ASSIGNMENT = re.compile(r"\b[A-Za-z]\w*\.(\w+)\s*=\s*(?:\[([^\]\[]*)\]|([^;\n]*))")
_EDIT = re.compile(r"\b[A-Za-z]\w*\.(bus|gen|branch|gencost)\s*\([^=;\n]*\)\s*=(?!=)")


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
    bus: list[Row]
    gen: list[Row]
    branch: list[Row]
    gencost: list[Row]
    dcline: list[Row]


def read_case(path: Path) -> Case:
    code = _without_comments(read_text(path))
    if edit := _EDIT.search(code):
        raise InputError(
            f"{path}, line {_line_of(code, edit.start())}: code changes mpc.{edit[1]} after it is defined, "
            "and is not run here. Load the case in MATPOWER and write it out with savecase."
        )
    fields = {match[1]: match for match in _ASSIGNMENT.finditer(code)}
    for name in ("baseMVA", "bus", "gen", "branch", "gencost"):
        if name not in fields:
            raise InputError(f"{path} has no mpc.{name}: it must be a MATPOWER case (version 2) with costs.")
    written = (fields["baseMVA"][2] or fields["baseMVA"][3] or "").strip()
    if not 0 < (base_mva := _to_number(written)) < math.inf:
        raise InputError(f"{path}: mpc.baseMVA is {written!r}, but must be a number above 0.")
    matrices = {name: _matrix(path, code, fields[name]) if name in fields else [] for name in _COLUMNS}
    case = Case(base_mva, **matrices)
    if len(case.gencost) not in (len(case.gen), 2 * len(case.gen)):  # the second half prices reactive power
        raise InputError(f"{path}: mpc.gen has {len(case.gen)} rows, but mpc.gencost {len(case.gencost)}.")
    return case


def _without_comments(text: str) -> str:
    """Keeps every line break, so that messages can give line numbers."""
    text = _BLOCK_COMMENT.sub(lambda comment: "\n" * comment[0].count("\n"), "\n".join(text.splitlines()))
    return re.sub(r"[%#].*", "", text)


def _matrix(path: Path, code: str, assignment: re.Match[str]) -> list[Row]:
    name, first_line = assignment[1], _line_of(code, assignment.start())
    if assignment[2] is None:
        raise InputError(f"{path}, line {first_line}: mpc.{name} is not a matrix of numbers between [ and ].")
    cells = _rows(assignment[2], _line_of(code, assignment.start(2)))
    rows = [Row(str(path), name, number, *row) for number, row in enumerate(cells, start=1)]
    for row in rows:
        # A lost or extra value would shift every column after it. Cost rows differ in length by nature.
        if name != "gencost" and len(row.cells) != len(rows[0].cells):
            raise InputError(
                f"{path}, line {row.line}: row {row.number} of mpc.{name} has {len(row.cells)} values, "
                f"but its first row has {len(rows[0].cells)}."
            )
    return rows


def _rows(body: str, first_line: int) -> Iterator[tuple[int, list[str]]]:
    carried = ""
    for line, text in enumerate(body.split("\n"), start=first_line):
        text, continued, _ = text.partition("...")
        carried += f" {text}"
        if not continued:
            yield from (
                (line, cells) for row in carried.split(";") if (cells := row.replace(",", " ").split())
            )
            carried = ""


def _line_of(code: str, position: int) -> int:
    return code.count("\n", 0, position) + 1


def _to_number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        return math.nan
