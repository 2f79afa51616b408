"""Labels. Each names a series of revisions of its own, so that a study never replaces what is settled on."""

import re

from mce_pipeline.errors import InputError
from mce_pipeline.market.options import RunOptions

SETTLEMENT = "settlement"
HELD = "held"  # results that wait for a person before they may replace a settlement revision
# How the labels of `mce what-if` begin.
WHAT_IF = "what_if_"
BASE_FOR_WHAT_IF = "base_for_what_if"
LABEL = re.compile(r"[a-z0-9][a-z0-9_-]{0,63}")


def label_for(options: RunOptions) -> str:
    marks = {"forecast": options.run_type == "forecast", "relaxed_lines": options.relax_lines}
    return "_".join(mark for mark, applies in marks.items() if applies) or SETTLEMENT


def checked_label(label: str) -> str:
    if not LABEL.fullmatch(label):
        raise InputError(f"{label!r} cannot be a label: use up to 64 small letters, digits, '_' and '-'.")
    return label
