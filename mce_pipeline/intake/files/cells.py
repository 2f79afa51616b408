"""Reads the sources into rows, each with its sender, and settles which standing tables are superseded."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from mce_pipeline.intake.files.layering import USED_INSTEAD
from mce_pipeline.intake.files.listed import MAX_SENT_ROWS, STANDING_VERSIONS_KEPT
from mce_pipeline.intake.files.opening import as_file_fault
from mce_pipeline.intake.files.ownership import Owners
from mce_pipeline.intake.files.sources import Source
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.table import cell_schema, read_grid
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.senders import OFFER_TABLES, Sender, is_in_own_folder
from mce_pipeline.market.tables import TABLES

# What each row carries from its source. `sender` is empty for the operator.
_ORIGIN = pl.Schema({"standing": pl.Boolean, "sender": pl.String, "age": pl.Int64, "superseded": pl.Boolean})


@dataclass(frozen=True)
class SourceCells:
    source: Source
    frame: pl.DataFrame | None  # None if it was refused whole
    findings: list[Finding]


class _Version(NamedTuple):
    """One sender's table, in the folders of one date."""

    table: str
    sender: Sender
    age: int


def no_rows(vocabulary: Vocabulary) -> pl.DataFrame:
    return pl.DataFrame(schema={**cell_schema(vocabulary.columns), **_ORIGIN})


class CellReader:
    def __init__(self, vocabularies: Mapping[str, Vocabulary], register: Mapping[str, float | None]) -> None:
        self._vocabularies = vocabularies
        self._register = register
        self._rows_sent: Counter[tuple[Sender, bool]] = Counter()  # for the day, and standing

    def read_all(self, sources: list[Source], owners: Owners | None) -> Iterator[SourceCells]:
        """Reads sources that come newest first.

        A participant's standing table supersedes its earlier ones once it has been read whole. Their offers
        are kept, with no findings, to stand in for any of the new table's that is rejected.
        """
        versions = defaultdict(list)
        for source in sources:
            versions[_Version(source.table, source.sender, source.age)].append(source)
        newer: Counter[tuple[str, Sender]] = Counter()
        for (table, sender, age), parts in versions.items():
            if newer[table, sender] >= (STANDING_VERSIONS_KEPT if table in OFFER_TABLES else 1):
                continue
            read = [self.read(replace(part, superseded=newer[table, sender] > 0)) for part in parts]
            yield from read
            if age and owners and not sender.is_operator and _is_whole(read, owners):
                newer[table, sender] += 1

    def read(self, source: Source) -> SourceCells:
        frame = None
        try:
            frame, findings = self._cells(source)
        except FileFaultError as fault:
            findings = [fault.finding(source.file, source.sheet)]
        errors = [finding for finding in findings if finding.severity == "error"]
        if source.alone and errors:
            frame = None
            findings = [replace(error, severity="rejected", used_instead=USED_INSTEAD) for error in errors]
        return SourceCells(source, frame, [] if source.superseded else findings)

    def _cells(self, source: Source) -> tuple[pl.DataFrame, list[Finding]]:
        if isinstance(source.content, FileFaultError):
            raise source.content
        purpose = replace(source.purpose, register=self._register)
        vocabulary = self._vocabularies[source.table].with_mapping(source.mapping)
        with as_file_fault():
            reading = read_grid(source.content, vocabulary, source.file, purpose)
        if is_in_own_folder(source.file):
            self._count_rows(source, reading.frame)
        origin = {
            "standing": source.standing,
            "sender": source.sender.name,
            "age": source.age,
            "superseded": source.superseded,
        }
        columns = [pl.lit(value, _ORIGIN[name]).alias(name) for name, value in origin.items()]
        return reading.frame.with_columns_seq(columns), reading.findings

    def _count_rows(self, source: Source, frame: pl.DataFrame) -> None:
        key = (source.sender, source.standing)
        rows = frame.height + int((frame["period_last"] - frame["period"]).sum())
        limits.refuse_above(MAX_SENT_ROWS, self._rows_sent[key] + rows, "rows, with its sender's other files")
        self._rows_sent[key] += rows


def _is_whole(read: list[SourceCells], owners: Owners) -> bool:
    """Whether a table surely has all that its sender meant. Offers need a row, but there may be no outage."""
    source = read[0].source
    frames = [each.frame for each in read if each.frame is not None and not each.source.beside_a_fault]
    if len(frames) < len(read):
        return False
    rows = pl.concat(frames)
    if rows.is_empty():
        return source.table not in OFFER_TABLES
    # A name that is not its own may be a slip for any that is.
    elements = rows[TABLES[source.table].key[0]].fill_null("").unique()
    all_its_own = all(source.sender.includes(owners.of(element)) for element in elements)
    return all_its_own and "cut_short" not in rows["fault"]
