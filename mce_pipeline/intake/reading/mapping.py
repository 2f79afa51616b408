"""The operator's word on one sender's sheets: which header means which column, and what to pass over.

Every setting is one line of TOML that is valid wherever it stands, so that a refusal can print it.
"""

import json
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from mce_pipeline.intake.reading.grid import clean
from mce_pipeline.intake.reading.values.times import without_dates

PASS_OVER = "pass over"
TO_FILL_IN = "?"
_A_FIGURE = re.compile(r"(?<![\w.,:])\d[\d.,:]*")


@dataclass(frozen=True)
class SenderMapping:
    """Its keys are folded. With no file, as for a frame, there is nowhere to settle a doubt."""

    file: str | None = None  # where the operator would add a line
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # our headers, or PASS_OVER
    sheets: frozenset[str] = frozenset()
    texts: frozenset[str] = frozenset()

    def overridden_by(self, newer: "SenderMapping") -> "SenderMapping":
        columns = {**self.columns, **newer.columns}
        return SenderMapping(self.file, columns, self.sheets | newer.sheets, self.texts | newer.texts)

    def headers_for(self, header: str) -> tuple[str, ...]:
        """The headers of ours that one of the sender's stands for. A table takes the first that it has."""
        return self.columns.get(folded(header), ()) if self.columns else ()

    def passes_over_column(self, header: str) -> bool:
        return PASS_OVER in self.headers_for(header)

    def passes_over_sheet(self, name: str | None) -> bool:
        return name is not None and folded(name) in self.sheets

    def passes_over_text(self, text: str) -> bool:
        return bool(self.texts) and wording(text) in self.texts

    def advice_for_header(self, header: str, meant: str) -> str:
        """A sentence to add to a refusal, as are those below."""
        return self._advice(f"If {header!r} means {meant}", "column", header, meant)

    def advice_to_choose(self, header: str, choices: Sequence[str]) -> str:
        """Gives a line that is not valid until the operator has filled it in."""
        advice = self._advice(f"Once the sender has said what {header!r} holds", "column", header, TO_FILL_IN)
        return advice and f"{advice}, with its column for {TO_FILL_IN} (missing: {', '.join(choices)})"

    def advice_for_column(self, header: str) -> str:
        return self._advice(f"If {header!r} does not matter", "column", header, PASS_OVER)

    def advice_for_sheet(self, name: str | None) -> str:
        return self._advice(f"If the sheet {name!r} does not matter", "sheet", name or "", PASS_OVER)

    def advice_for_text(self, text: str) -> str:
        key = text if wording(text) else ""
        return self._advice("If the text does not change what the rows mean", "text", key, PASS_OVER)

    def _advice(self, condition: str, kind: str, key: str, value: str) -> str:
        if self.file is None or not key:
            return ""
        line = f"{kind}.{quoted(' '.join(key.split()))} = {quoted(value)}"
        return f". {condition}, the operator can add this line to {self.file}: `{line}`"


def folded(text: str) -> str:
    """Case and spacing do not matter. Signs do, since `Price ($)` is not `Price (%)`."""
    return " ".join(clean(text).casefold().split())


def wording(text: str) -> str:
    """What is the same in a text every day: all but its dates and figures. Empty if it has no words."""
    words = folded(_A_FIGURE.sub(" ", without_dates(text)))
    return words if any(map(str.isalpha, words)) else ""


def quoted(text: str) -> str:
    """Writes a TOML string, whose escapes are JSON's and one more."""
    return json.dumps(text, ensure_ascii=False).replace("\x7f", "\\u007f")
