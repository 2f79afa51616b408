"""What a page says of where its days stand. A page can be read long after it was written, so it says when."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from mce_pipeline.market.calendar import SINGAPORE
from mce_pipeline.report import limits
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.state import DayState


@dataclass(frozen=True)
class Caveat:
    """Why a day's figures may not be its last word."""

    day: date
    headline: str
    text: str


def caveats(revisions: Sequence[Revision], states: Mapping[date, DayState]) -> list[Caveat]:
    found = []
    for revision in revisions:
        latest = revision.store.find(revision.day, revision.label)
        if latest.number > revision.number:
            found.append(Caveat(revision.day, "replaced", f"Revision {latest.number} has replaced this one."))
        state = states.get(revision.day)
        if state is not None and state.caveats:
            sentences = [limits.short(sentence, limits.TEXT_CHARACTERS) for sentence in state.caveats]
            found.append(Caveat(revision.day, state.headline, " ".join(sentences)))
    return found


def stamp(revision: Revision, states: Mapping[date, DayState]) -> str:
    """Returns a mark of what a day's page shows, which changes when the page should be written again."""
    facts = [revision.number, revision.is_final, caveats([revision], states)]
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:32]


def when_seen(states: Mapping[date, DayState]) -> str | None:
    """Says when the states were found, and what could not be looked at. None if there are no states."""
    if not states:
        return None
    seen = f"As things stood at {datetime.now(SINGAPORE):%Y-%m-%d %H:%M} Singapore time."
    if all(state.files_seen for state in states.values()):
        return seen
    return f"{seen} The market's files could not be looked at, so a change to them would not show."
