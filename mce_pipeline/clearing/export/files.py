"""A program as an LP or MPS file. HiGHS writes it, so no licence is needed."""

import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import highspy
import numpy as np

from mce_pipeline.clearing.arrays import Names
from mce_pipeline.clearing.export.named_program import NamedProgram
from mce_pipeline.errors import MceError


class _Format(NamedTuple):
    comment: str  # starts a line that solvers pass over
    brackets: str
    last_line: bytes


# In the LP format a square bracket opens a quadratic term, and most readers refuse one in a name.
_FORMATS = {".lp": _Format("\\", "()", b"end"), ".mps": _Format("*", "[]", b"ENDATA")}


def file_of(program: NamedProgram, suffix: str, remarks: list[str]) -> bytes:
    """Returns the file's content, with the remarks as comments at its head. `suffix` is .lp or .mps."""
    layout = _FORMATS[suffix]
    highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
    highs.setOptionValue("output_flag", False)
    highs.passModel(_highs_lp(program, layout.brackets))
    with tempfile.TemporaryDirectory(prefix="mce-") as scratch:
        path = Path(scratch) / f"program{suffix}"
        status = highs.writeModel(str(path))
        content = path.read_bytes()
    # HiGHS only warns if it has replaced the names, and says nothing if the disk filled.
    if status != highspy.HighsStatus.kOk or not content.rstrip().endswith(layout.last_line):
        raise MceError(f"HiGHS could not write the whole program in {Path(scratch).parent}.")
    head = "".join(f"{layout.comment} {remark}\n" for remark in remarks)
    return head.encode() + content


def _highs_lp(program: NamedProgram, brackets: str) -> highspy.HighsLp:
    columns = program.columns
    rows = program.rows
    matrix = rows.matrix.tocsc()
    lp = highspy.HighsLp()
    lp.model_name_ = "NetBenefit"
    lp.sense_ = highspy.ObjSense.kMaximize
    lp.num_row_, lp.num_col_ = matrix.shape
    lp.col_names_ = _with_brackets(columns.name, brackets)
    lp.col_cost_ = columns.benefit
    lp.col_lower_ = columns.lower.tolist()
    lp.col_upper_ = columns.upper.tolist()
    if columns.binary.any():
        kinds = highspy.HighsVarType
        lp.integrality_ = [kinds.kInteger if binary else kinds.kContinuous for binary in columns.binary]
    lp.row_names_ = _with_brackets(rows.name, brackets)
    lp.row_lower_ = np.where(rows.sense == "<", -np.inf, rows.rhs).tolist()
    lp.row_upper_ = np.where(rows.sense == ">", np.inf, rows.rhs).tolist()
    lp.a_matrix_.start_ = matrix.indptr.tolist()
    lp.a_matrix_.index_ = matrix.indices.tolist()
    lp.a_matrix_.value_ = matrix.data.tolist()
    return lp


def _with_brackets(names: Names, brackets: str) -> list[str]:
    table = str.maketrans("[]", brackets)
    return [name.translate(table) for name in names]
