"""A program as an LP or MPS file.

Neither solver's own writer will do. Gurobi's needs a licence, and CBC takes the binaries of HiGHS's LP files
as continuous, and gives a wrong optimum.
"""

import math
from collections.abc import Iterable, Iterator

from mce_pipeline.clearing.export.named_program import Columns, NamedProgram

_OBJECTIVE = "NetBenefit"
_WIDTH = 110
_LP_SENSES = {"<": "<=", "=": "=", ">": ">="}
_MPS_SENSES = {"<": "L", "=": "E", ">": "G"}
# In the LP format a square bracket opens a quadratic term, and most readers refuse one in a name.
_ROUND_BRACKETS = str.maketrans("[]", "()")


def file_of(program: NamedProgram, suffix: str, remarks: list[str]) -> bytes:
    """Returns the file's content, with the remarks as comments at its head. `suffix` is .lp or .mps."""
    if suffix == ".lp":
        head = [f"\\ {remark}" for remark in remarks]
        body = [line.translate(_ROUND_BRACKETS) for line in _lp(program)]
    else:
        head = [f"* {remark}" for remark in remarks]
        body = list(_mps(program))
    return "".join(f"{line}\n" for line in head + body).encode()


def _number(value: float) -> str:
    """Writes the fewest digits that read back as exactly this number."""
    return repr(float(value) + 0.0).removesuffix(".0")  # adding 0 turns -0 into 0


def _bounds(columns: Columns) -> Iterator[tuple[str, float, float, bool]]:
    return zip(columns.name, columns.lower, columns.upper, columns.binary, strict=True)


def _lp(program: NamedProgram) -> Iterator[str]:
    columns = program.columns
    rows = program.rows
    matrix = rows.matrix
    yield "Maximize"
    priced = columns.benefit != 0
    yield from _wrapped([f"{_OBJECTIVE}:", *map(_term, columns.benefit[priced], columns.name[priced])])
    yield "Subject To"
    for i, name in enumerate(rows.name):
        entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
        terms = map(_term, matrix.data[entries], columns.name[matrix.indices[entries]])
        yield from _wrapped([f"{name}:", *terms, f"{_LP_SENSES[rows.sense[i]]} {_number(rows.rhs[i])}"])
    yield "Bounds"
    for name, lower, upper, binary in _bounds(columns):
        if not binary:
            yield from _lp_bounds(name, lower, upper)
    if columns.binary.any():
        yield "Binaries"
        yield from (f" {name}" for name in columns.name[columns.binary])
    yield "End"


def _term(coefficient: float, name: str) -> str:
    sign = "-" if coefficient < 0 else "+"
    size = abs(coefficient)
    return f"{sign} {name}" if size == 1 else f"{sign} {_number(size)} {name}"


def _wrapped(parts: Iterable[str]) -> Iterator[str]:
    """Joins the parts into lines, since some readers limit a line's length."""
    line = ""
    for part in parts:
        if line and len(line) + len(part) >= _WIDTH:
            yield line
            line = "  "
        line += f" {part}"
    yield line


def _lp_bounds(name: str, lower: float, upper: float) -> Iterator[str]:
    """Yields a column's bounds, unless they are the format's own: from 0 up."""
    if lower == upper:
        yield f" {name} = {_number(lower)}"
    elif math.isfinite(upper):
        yield f" {_number(lower)} <= {name} <= {_number(upper)}"
    elif math.isinf(lower):
        yield f" {name} free"
    elif lower != 0:
        yield f" {name} >= {_number(lower)}"


def _mps(program: NamedProgram) -> Iterator[str]:
    columns = program.columns
    rows = program.rows
    matrix = rows.matrix.tocsc()
    yield from (f"NAME {_OBJECTIVE}", "OBJSENSE", "    MAX", "ROWS", f" N  {_OBJECTIVE}")
    yield from (f" {_MPS_SENSES[sense]}  {name}" for name, sense in zip(rows.name, rows.sense, strict=True))
    yield "COLUMNS"
    for j, name in enumerate(columns.name):
        yield f"    {name}  {_OBJECTIVE}  {_number(columns.benefit[j])}"  # a 0 too, to declare it
        for k in range(matrix.indptr[j], matrix.indptr[j + 1]):
            yield f"    {name}  {rows.name[matrix.indices[k]]}  {_number(matrix.data[k])}"
    yield "RHS"
    yield from (
        f"    RHS  {name}  {_number(rhs)}" for name, rhs in zip(rows.name, rows.rhs, strict=True) if rhs
    )
    yield "BOUNDS"
    for name, lower, upper, binary in _bounds(columns):
        if binary:
            yield f" BV BOUND  {name}"
        else:
            yield from _mps_bounds(name, lower, upper)
    yield "ENDATA"


def _mps_bounds(name: str, lower: float, upper: float) -> Iterator[str]:
    if lower == upper:
        yield f" FX BOUND  {name}  {_number(lower)}"
        return
    if math.isinf(lower):
        yield f" {'FR' if math.isinf(upper) else 'MI'} BOUND  {name}"
    elif lower != 0:
        yield f" LO BOUND  {name}  {_number(lower)}"
    if math.isfinite(upper):
        yield f" UP BOUND  {name}  {_number(upper)}"
