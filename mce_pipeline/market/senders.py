"""Whose file it is, from its place or its name. What one participant sent is never shown to another."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from mce_pipeline.market.company_names import name_key, named_in, participant_called, without_names
from mce_pipeline.market.tables import TABLES

FROM = "from"  # holds a folder for each participant
MAPPINGS = "mappings"  # in a standing folder of the operator's
OFFER_TABLES = tuple(name for name, table in TABLES.items() if table.kind == "submission")
# Tables to which a participant's rows are added. It gives starts only by way of the operator's folders.
SHARED_TABLES = ("outages", "initial_conditions")

_SUFFIX = re.compile(r"\.\w{2,10}$")
_OPERATORS_OWN = {
    name_key(name) for name in {MAPPINGS, "parameters", *TABLES} - {*OFFER_TABLES, *SHARED_TABLES}
}


@dataclass(frozen=True)
class Sender:
    """Who sent a file. The operator is the sender with no participants."""

    participants: tuple[str, ...] = ()  # more than one only for a file such as `P1 and P2.csv`

    @property
    def name(self) -> str | None:
        return " and ".join(self.participants) or None

    @property
    def is_operator(self) -> bool:
        return not self.participants

    def includes(self, participant: str | None) -> bool:
        return participant is not None and name_key(participant) in map(name_key, self.participants)

    def unnamed(self, text: str) -> str:
        """Returns the text without the sender's name."""
        return without_names(text, self.participants) if self.participants else text


OPERATOR = Sender()


def sender_of(file: str, participants: Iterable[str]) -> Sender:
    """Returns the owner of the file's folder under from/, or else those that the file is named after.

    A folder under from/ is its sender's even if that name is not registered.
    """
    known = tuple(participants)
    if is_in_own_folder(file):
        folder = file.split("/")[1]
        owner = participant_called(folder, known)
        if owner is None and file.count("/") == 1:  # a file that lies beside the folders
            owner = participant_called(_SUFFIX.sub("", folder), known)
        return Sender((owner or folder,))
    for part in place_of(file):  # a folder or zip comes before what it holds
        stem = _SUFFIX.sub("", part)
        if name_key(stem) in _OPERATORS_OWN:  # `lines/Senoko.csv` is not Senoko's
            break
        if named := named_in(stem, known):
            return Sender(named)
    return OPERATOR


def sent_by_another(file: str | None, participant: str, participants: Iterable[str]) -> bool:
    """Whether the file is someone else's, as when a rival's offer names the wrong facility."""
    sender = sender_of(file or "", participants)
    return not sender.is_operator and not sender.includes(participant)


def is_in_own_folder(file: str) -> bool:
    return file.startswith(f"{FROM}/")


def is_days_own(file: str) -> bool:
    """Whether the file lies in a day's folder, the operator's or a participant's."""
    return _within_sender(file)[:1] == ["days"]


def is_standing(file: str) -> bool:
    return _within_sender(file)[:1] == ["standing"]


def place_of(file: str) -> list[str]:
    """Returns the parts of a file's name that follow its dated folder."""
    parts = _within_sender(file)
    return parts[2:] if len(parts) > 2 else parts


def dated_folder_of(file: str) -> str:
    return "/".join(file.split("/")[: 4 if is_in_own_folder(file) else 2])


def _within_sender(file: str) -> list[str]:
    parts = file.split("/")
    return parts[2:] if is_in_own_folder(file) else parts
