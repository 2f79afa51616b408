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
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def seconds(value: float) -> str:
    return f"{value:.3f} s" if value < 1 else f"{value:.1f} s"


def times(ratio: float, lower_bound: bool = False) -> str:
    return f"{'over ' if lower_bound else ''}{ratio:.{2 if ratio < 10 else 0}f} times"
