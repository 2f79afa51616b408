"""Finds out who the participants are, which must be known before any of their files is opened."""

from collections.abc import Iterator
from dataclasses import replace

import polars as pl

from mce_pipeline.intake.files import names
from mce_pipeline.intake.files.contents import Batch, Reader
from mce_pipeline.intake.files.evident_tables import Facility
from mce_pipeline.intake.files.listed import Layer, MarketFile
from mce_pipeline.market.senders import OPERATOR, sender_of


def with_participants(reader: Reader, layers: list[Layer]) -> Reader:
    """Returns a reader that knows the participants of the `facilities` table in force.

    The operator's `layers` are taken oldest first, so that no participant's workbook passes for the register.
    """
    for layer in reversed(layers):
        files = [file for file in layer.files if _may_hold_the_register(reader, layer, file)]
        sources = reader.contents(layer, files).get(OPERATOR, Batch()).sources["facilities"]
        read = {source.file: reader.rows_of(source) for source in sources}
        listed = {file: _participants_in(rows) for file, rows in read.items()}
        everyone = [name for some in listed.values() for name in some or ()]
        registers = [some for file, some in listed.items() if sender_of(file, everyone).is_operator]
        if None in registers:
            reader = replace(reader, participants=None)
        elif registers:
            participants = dict.fromkeys(name for some in registers for name in some or ())
            operators = [rows for file, rows in read.items() if sender_of(file, everyone).is_operator]
            reader = replace(
                reader, participants=tuple(participants), facilities=dict(_facilities_in(operators))
            )
    return reader


def _may_hold_the_register(reader: Reader, layer: Layer, file: MarketFile) -> bool:
    inside = layer.inside(file)
    holds_anything = names.suffix_of(inside) in (*names.WORKBOOK_SUFFIXES, ".zip")
    is_named_so = names.table_of(inside) == "facilities"
    return (holds_anything or is_named_so) and reader.sender_of(file.name).is_operator


def _participants_in(rows: pl.DataFrame | None) -> list[str] | None:
    return None if rows is None else rows["participant"].drop_nulls().to_list()


def _facilities_in(registers: list[pl.DataFrame | None]) -> Iterator[tuple[str, Facility]]:
    for rows in (rows for rows in registers if rows is not None):
        named = rows.drop_nulls("facility").select("facility", "participant", "kind", "regulation_max_mw")
        for name, participant, kind, regulation_max_mw in named.iter_rows():
            yield name.lower(), Facility(participant, kind and kind.lower(), regulation_max_mw is not None)
