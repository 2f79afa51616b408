"""Finds out who the participants are, which must be known before any of their files is opened."""

from dataclasses import replace

from mce_pipeline.intake.files import names
from mce_pipeline.intake.files.contents import Batch, Reader
from mce_pipeline.intake.files.listed import Layer, MarketFile
from mce_pipeline.intake.files.sources import Source
from mce_pipeline.market.senders import OPERATOR, sender_of


def with_participants(reader: Reader, layers: list[Layer]) -> Reader:
    """Returns a reader that knows the participants of the `facilities` table in force.

    The operator's `layers` are taken oldest first, so that no participant's workbook passes for the register.
    """
    for layer in reversed(layers):
        files = [file for file in layer.files if _may_hold_the_register(reader, layer, file)]
        sources = reader.contents(layer, files).get(OPERATOR, Batch()).sources["facilities"]
        listed = {source.file: _participants_in(source, reader) for source in sources}
        everyone = [name for some in listed.values() for name in some or ()]
        registers = [some for file, some in listed.items() if sender_of(file, everyone).is_operator]
        if None in registers:
            reader = replace(reader, participants=None)
        elif registers:
            participants = dict.fromkeys(name for some in registers for name in some or ())
            reader = replace(reader, participants=tuple(participants))
    return reader


def _may_hold_the_register(reader: Reader, layer: Layer, file: MarketFile) -> bool:
    inside = layer.inside(file)
    holds_anything = names.suffix_of(inside) in (*names.WORKBOOK_SUFFIXES, ".zip")
    is_named_so = names.table_of(inside) == "facilities"
    return (holds_anything or is_named_so) and reader.sender_of(file.name).is_operator


def _participants_in(source: Source, reader: Reader) -> list[str] | None:
    rows = reader.rows_of(source)
    return None if rows is None else rows["participant"].drop_nulls().to_list()
