"""Finds each sender's mapping. They lie in the operator's standing folders, which no sender can write to."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import date
from typing import NamedTuple

from mce_pipeline.intake.files.listed import Layer
from mce_pipeline.intake.files.names import stem_of, suffix_of
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.mapping import SenderMapping
from mce_pipeline.intake.reading.mapping_file import read_mapping
from mce_pipeline.intake.spelling import did_you_mean
from mce_pipeline.market.company_names import name_key, named_in, participant_called
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.senders import MAPPINGS, Sender

_OPERATOR = "operator"  # the name of the mapping for the files that are no participant's
_NOT_IN_A_FILES_NAME = re.compile(r'[\\/:*?"<>|]')


class _File(NamedTuple):
    name: str
    settings: SenderMapping


@dataclass(frozen=True)
class Mappings:
    """The mappings in force on a day."""

    day: date
    files: tuple[_File, ...]  # oldest first
    faults: tuple[Finding, ...]

    def of(self, sender: Sender, participants: Iterable[str]) -> SenderMapping:
        """Returns the sender's lines, and where to add one so that earlier days are left as they were."""
        name = sender.name or _OPERATOR
        mapping = SenderMapping(f"standing/{self.day}/{MAPPINGS}/{_NOT_IN_A_FILES_NAME.sub(' ', name)}.toml")
        for file in self.files:
            stem = stem_of(file.name)
            if name_key(participant_called(stem, participants) or stem) == name_key(name):
                mapping = mapping.overridden_by(file.settings)
        return mapping

    def findings(self, participants: tuple[str, ...] | None) -> Iterator[Finding]:
        """Yields what is wrong with the files. `participants` is None where there is no register to say."""
        yield from self.faults
        if participants is None:
            return
        for file in self.files:
            stem = stem_of(file.name)
            is_for_several = len(named_in(stem, participants)) > 1
            if (
                name_key(stem) != _OPERATOR
                and not participant_called(stem, participants)
                and not is_for_several
            ):
                message = f"It is named after no participant, nor `{_OPERATOR}`, so it was not used"
                message += did_you_mean(stem, [*participants, _OPERATOR])
                yield Finding(severity="warning", file=file.name, rule="unknown_file", message=message)


def is_a_mapping(layer: Layer, inside: str) -> bool:
    in_its_place = layer.standing and not layer.is_own_folder and inside.split("/")[:-1] == [MAPPINGS]
    return in_its_place and suffix_of(inside) == ".toml"


def read_mappings(layers: list[Layer], day: date) -> Mappings:
    """Reads the mappings of the operator's folders, which come newest first."""
    files = []
    faults = []
    for layer in reversed(layers):
        for file in (file for file in layer.files if is_a_mapping(layer, layer.inside(file))):
            try:
                files.append(_File(file.name, read_mapping(file.read())))
            except FileFaultError as fault:
                faults.append(fault.finding(file.name))
    return Mappings(day, tuple(files), tuple(faults))
