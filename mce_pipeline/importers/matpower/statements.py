"""Splits a case file into its assignments, and refuses whatever else it holds: nothing here runs code."""

import re
from dataclasses import dataclass
from pathlib import Path

from mce_pipeline.errors import InputError

# A quote straight after a value transposes it. Text after ... is a comment.
_TEXT_OR_COMMENT = re.compile(
    r"""(?P<text>(?<![\w\])}.'])'(?:[^']|'')*'|"(?:[^"]|"")*")|(?P<continued>\.\.\.).*|[%#].*"""
)
_GAP = r"(?:[ \t]|\.\.\.\n)*"
_ENDS = r"[ \t]*(?=[;,\n]|\Z)"
_NUMBER = r"[-+]?(?:(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[Ii]nf|NaN|true|false)"
_HEADER = re.compile(rf"function\b{_GAP}\[?{_GAP}(\w+){_GAP}\]?{_GAP}={_GAP}[^\s;,(]+{_GAP}(?:\([^()]*\))?")
_ASSIGNMENT = re.compile(
    rf"(?P<target>[A-Za-z]\w*(?:\.\w+)*){_GAP}={_GAP}(?P<value>\[[^\[\]]*\]|\{{[^{{}}]*\}}|''|{_NUMBER}){_ENDS}"
)
_BETWEEN = re.compile(r"[\s;,]*")
_CLOSE = re.compile(r"(?:(?:return|end|endfunction)\b[\s;,]*)*\Z")


@dataclass(frozen=True)
class Assignment:
    line: int  # on which the value starts
    value: str  # as written, without comments and with every text emptied


def assignments(path: Path, text: str) -> tuple[str, dict[str, Assignment]]:
    """The name of the case's variable, and the last assignment to each target, such as `mpc.bus`."""
    lines = text.splitlines()
    code = _without_comments(lines)
    position = _next_statement(code, 0)
    found: dict[str, Assignment] = {}
    header = _HEADER.match(code, position)
    if header:
        position = _next_statement(code, header.end())
    elif code.startswith("function", position):
        raise InputError(f"{path} must be a MATPOWER case of version 2, whose function returns one struct.")
    while not _CLOSE.match(code, position):
        match = _ASSIGNMENT.match(code, position)
        # To assign to a whole struct would drop the fields that it has so far.
        if not match or any(target.startswith(f"{match['target']}.") for target in found):
            line = code.count("\n", 0, position)
            raise InputError(
                f"{path}, line {line + 1}: {lines[line].strip()[:60]!r} is not a plain assignment of numbers "
                "or text, and code is not run here. Load the case in MATPOWER and write it out with savecase."
            )
        found[match["target"]] = Assignment(code.count("\n", 0, match.start("value")) + 1, match["value"])
        position = _next_statement(code, match.end())
    variable = header[1] if header else _case_variable(found)
    return variable, found


def _case_variable(found: dict[str, Assignment]) -> str:
    """Names the struct of a file with no function header: the one that has buses."""
    if "mpc.bus" in found:
        return "mpc"
    with_buses = (target.removesuffix(".bus") for target in found if target.endswith(".bus"))
    return next(with_buses, "mpc")


def _next_statement(code: str, position: int) -> int:
    gap = _BETWEEN.match(code, position)
    return gap.end() if gap else position


def _without_comments(lines: list[str]) -> str:
    """Strips comments, and keeps every line break so that messages can give line numbers."""
    kept = []
    depth = 0  # block comments nest
    for line in lines:
        if line.strip() in ("%{", "#{"):
            depth += 1
        kept.append("" if depth else _TEXT_OR_COMMENT.sub(_stand_in, line))
        if depth and line.strip() in ("%}", "#}"):
            depth -= 1
    return "\n".join(kept)


def _stand_in(match: re.Match[str]) -> str:
    return "''" if match["text"] else match["continued"] or ""
