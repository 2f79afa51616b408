"""The operator's word on one sender's sheets: which header means which column, and what to pass over.

Every setting is one line of TOML that is valid wherever it stands, so that a refusal can print it.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

from mce_pipeline.intake.reading.grid import clean
from mce_pipeline.intake.reading.values.times import without_dates

OPERATOR = "operator"  # the sender of the files that are no participant's
PASS_OVER = "pass over"


@dataclass(frozen=True)
class SenderMapping:
    """Its keys are folded. With no sender, as for a frame, there is no file in which to settle a doubt."""

    sender: str | None = None
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # our headers, or PASS_OVER
    sheets: frozenset[str] = frozenset()
    texts: frozenset[str] = frozenset()

    def headers_for(self, header: str) -> tuple[str, ...]:
        """The headers of ours that one of the sender's stands for. A table takes the first that it has."""
        return self.columns.get(folded(header), ()) if self.columns else ()

    def passes_over_column(self, header: str) -> bool:
        return PASS_OVER in self.headers_for(header)

    def passes_over_sheet(self, name: str | None) -> bool:
        return folded(name or "") in self.sheets

    def passes_over_text(self, text: str) -> bool:
        return bool(self.texts) and folded(without_dates(text)) in self.texts

    def advice_for_header(self, header: str, meant: str) -> str:
        """A sentence to add to a refusal, as are the three below."""
        return self._advice(f"If it means {meant}", "column", header, meant)

    def advice_for_column(self, header: str) -> str:
        return self._advice("If it does not matter", "column", header, PASS_OVER)

    def advice_for_sheet(self, name: str | None) -> str:
        return self._advice("If the sheet does not matter", "sheet", name, PASS_OVER) if name else ""

    def advice_for_text(self, text: str) -> str:
        return self._advice("If the text does not change what the rows mean", "text", text, PASS_OVER)

    def _advice(self, condition: str, kind: str, key: str, value: str) -> str:
        if self.sender is None:
            return ""
        line = f"{kind}.{quoted(' '.join(key.split()))} = {quoted(value)}"
        return f". {condition}, the operator can add this line to mappings/{self.sender}.toml: `{line}`"


def folded(text: str) -> str:
    """Case and spacing do not matter. Signs do, since `Price ($)` is not `Price (%)`."""
    return " ".join(clean(text).casefold().split())


def quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # JSON's escapes are TOML's too
