"""Where a receipt is kept. Each sender has a folder, which can be shared with that sender alone."""

import hashlib
import re
from pathlib import Path

from mce_pipeline.intake.receipts.receipt import Receipt

_UNSAFE = re.compile(r"[^\w &()+,-]")
_LONGEST_NAME = 50


def receipt_path(folder: Path, receipt: Receipt) -> Path:
    return folder / _folder_name(receipt.participant) / f"{receipt.day}.txt"


def _folder_name(participant: str) -> str:
    """Returns the name itself if any system takes it, and otherwise a safe form that no other name has."""
    safe = _UNSAFE.sub("_", participant)[:_LONGEST_NAME].strip()
    if safe == participant:
        return safe
    digest = hashlib.sha256(participant.encode(errors="replace")).hexdigest()
    return f"{safe}.{digest[:8]}"
