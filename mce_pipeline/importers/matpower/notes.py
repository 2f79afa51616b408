"""The tally of what an import approximated or left out."""

from collections import Counter


def count_if(notes: Counter[str], note: str, applies: bool) -> None:
    """Counts a note if it applies. It takes its place either way, so notes keep the checks' order."""
    notes.setdefault(note, 0)
    if applies:
        notes[note] += 1
