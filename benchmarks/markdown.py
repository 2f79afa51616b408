"""The benchmark's output."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any


@dataclass
class Section:
    title: str
    header: Sequence[str]
    rows: list[Any]  # each a sequence of cells
    notes: list[str] = field(default_factory=list)
    correct: bool = True  # a wrong result fails the command

    def __str__(self) -> str:
        return "\n\n".join([f"### {self.title}", table(self.header, self.rows), *self.notes]) + "\n"


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(map(_table_line, lines))


def _table_line(cells: Sequence[object]) -> str:
    escaped = [str(cell).replace("|", "\\|") for cell in cells]
    return f"| {' | '.join(escaped)} |"


def seconds(value: float) -> str:
    return f"{value:.3f} s" if value < 1 else f"{value:.1f} s"


def times(ratio: float, lower_bound: bool = False) -> str:
    figure = f"{ratio:.2f}" if ratio < 10 else f"{ratio:.0f}"
    return f"over {figure} times" if lower_bound else f"{figure} times"
