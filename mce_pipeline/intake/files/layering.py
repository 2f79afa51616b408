"""Which of the day's and the standing folders' files give each table."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace

from mce_pipeline.intake.files.contents import Batch, Reader
from mce_pipeline.intake.files.folder import Listing
from mce_pipeline.intake.files.listed import STANDING_VERSIONS_KEPT, Layer
from mce_pipeline.intake.files.names import (
    DOCUMENT_SUFFIXES,
    PARAMETERS_FILE,
    stem_of,
    suffix_of,
    table_named,
)
from mce_pipeline.intake.files.register import with_participants
from mce_pipeline.intake.files.sources import Source, grids_of
from mce_pipeline.intake.files.unrecognised_files import Unrecognised
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.senders import OFFER_TABLES, OPERATOR, Sender

USED_INSTEAD = "the other accepted submissions, or else the standing ones: nothing in it was used"


@dataclass
class Found:
    sources: list[Source] = field(default_factory=list)  # those of newer folders first
    lapsed: list[Source] = field(default_factory=list)  # standing offers that a newer folder has ended
    # Each with the table (or `market_folder`) that it is about.
    findings: list[tuple[str, Finding]] = field(default_factory=list)


def find_sources(listing: Listing, reader: Reader) -> Found:
    reader = with_participants(reader, listing.operators_layers(reader.day))
    layering = _Layering(reader)
    for layer in listing.layers(reader.day):
        if layer.is_own_folder:
            layering.add_own_folder(layer)
        else:
            layering.add_operators_folder(layer)
    of_the_folder = [*_misplaced(listing, reader), *reader.mappings.findings(reader.participants)]
    layering.found.findings += [("market_folder", finding) for finding in of_the_folder]
    return layering.found


class _Layering:
    """Takes the dated folders, newest first."""

    def __init__(self, reader: Reader) -> None:
        self.found = Found()
        self._reader = reader
        # Of the operator's folders: the tables that no older one gives, for anyone or for one sender.
        self._ended: set[str] = set()
        self._ended_for: dict[Sender, set[str]] = defaultdict(set)
        # For standing offers that have ended, the participants who sent some to every folder since.
        self._still_sending: dict[str, set[Sender]] = {}
        self._lapsed_tables: Counter[str] = Counter()
        self._own_standing: dict[Sender, set[str]] = defaultdict(set)

    def add_own_folder(self, layer: Layer) -> None:
        """Adds all that a participant gives. Which standing table is in force is known once they are read."""
        for sender, batch in self._reader.contents(layer, layer.files).items():
            findings = [_finding_of(each, batch, layer) for each in batch.unrecognised]
            if not batch.sources:
                findings = [(name, _of_a_fruitless_folder(finding)) for name, finding in findings]
            newer = self._own_standing[sender]
            meant = {each.meant for each in batch.unrecognised if each.meant}
            is_history = bool(newer) and newer.issuperset({*batch.sources, *meant})
            if not is_history:
                self.found.findings += findings
            self._add([source for sources in batch.sources.values() for source in sources], findings)
            if layer.standing:
                newer.update(batch.sources)

    def add_operators_folder(self, layer: Layer) -> None:
        batches = self._reader.contents(layer, layer.files)
        everyones = _together(batches)
        self._note_lapsed(layer, everyones)
        with_rejections = set()
        for sender, batch in batches.items():
            ended = self._ended | self._ended_for[sender]
            beside = everyones if sender.is_operator else batch
            findings = [
                _finding_of(each, beside, layer) for each in batch.unrecognised if each.meant not in ended
            ]
            self.found.findings += findings
            if any(finding.severity == "rejected" for _, finding in findings):
                with_rejections.add(sender)
            for table, sources in batch.sources.items():
                # A participant's earlier offers are kept, to stand in for any of its newer that are rejected.
                if table in ended and sender not in self._still_sending.get(table, ()):
                    continue
                if sender.is_operator:
                    sources = self._given_once(sources, everyones.sources[table])
                self._add(sources, findings)
        self._end_older_tables(batches)
        if layer.standing:
            self._end_older_offers(everyones, with_rejections)

    def _add(self, sources: list[Source], findings: list[tuple[str, Finding]]) -> None:
        rejected = {name for name, finding in findings if finding.severity == "rejected"}
        for source in sources:
            beside_a_fault = not rejected.isdisjoint({source.table, "market_folder"})
            self.found.sources.append(replace(source, beside_a_fault=beside_a_fault))

    def _given_once(self, operators: list[Source], everyones: list[Source]) -> list[Source]:
        """Returns the operator's sources of one table, and reports it if they give the table twice over."""
        table = operators[0].table
        sources = operators
        if table in OFFER_TABLES and len({source.file for source in everyones}) > 1:
            # Workbooks that give offers side by side are one participant's each, as in a folder.
            sources = [
                each if _is_named_after_its_table(each) else replace(each, alone=True) for each in sources
            ]
        if clash := _clash(operators):
            self.found.findings.append((table, clash))
            return [source for source in sources if source.file == clash.file]
        return sources

    def _end_older_tables(self, batches: dict[Sender, Batch]) -> None:
        """The operator's table ends everyone's older ones, and a participant's only its own."""
        for sender, batch in batches.items():
            for table in batch.sources.keys() - OFFER_TABLES:
                if sender.is_operator:
                    self._ended.add(table)
                elif all(self._reader.rows_of(source) is not None for source in batch.sources[table]):
                    self._ended_for[sender].add(table)

    def _end_older_offers(self, everyones: Batch, with_rejections: set[Sender]) -> None:
        """Anyone's standing offers end everyone's older ones, unless none of them can be read."""
        for table in everyones.sources.keys() & OFFER_TABLES:
            sources = everyones.sources[table]
            sending = {*with_rejections, *(source.sender for source in sources)} - {OPERATOR}
            if table in self._ended:
                self._still_sending[table] &= sending
            elif any(source.sender.is_operator or self._has_rows(source) for source in sources):
                self._ended.add(table)
                self._still_sending[table] = sending

    def _has_rows(self, source: Source) -> bool:
        rows = self._reader.rows_of(source)
        return rows is not None and not rows.is_empty()

    def _note_lapsed(self, layer: Layer, everyones: Batch) -> None:
        replaced = _together(self._reader.contents(layer, layer.replaced))
        for table in self._ended.intersection(OFFER_TABLES):
            sources = [*everyones.sources.get(table, []), *replaced.sources.get(table, [])]
            if sources and self._lapsed_tables[table] < STANDING_VERSIONS_KEPT - 1:
                self._lapsed_tables[table] += 1
                self.found.lapsed += sources


def _together(batches: dict[Sender, Batch]) -> Batch:
    """Joins every sender's sources, with the operator's first."""
    together = Batch()
    for sender in sorted(batches, key=lambda sender: sender != OPERATOR):
        for table, sources in batches[sender].sources.items():
            together.sources[table] += sources
    return together


def _finding_of(unread: Unrecognised, beside: Batch, layer: Layer) -> tuple[str, Finding]:
    """Judges something that was not read by what was read `beside` it. A participant's is never an error."""
    supplied = {table: _entry_label(sources[0]) for table, sources in beside.sources.items()}
    if any(layer.inside(file).lower() == PARAMETERS_FILE for file in layer.files):
        supplied["parameters"] = PARAMETERS_FILE
    finding = unread.given(supplied, grids_of(beside.sources.get(unread.meant or "", [])))
    if unread.alone and finding.severity == "error":
        finding = replace(finding, severity="rejected", used_instead=USED_INSTEAD)
    return unread.meant or "market_folder", finding


def _of_a_fruitless_folder(finding: Finding) -> Finding:
    """Rejects an unknown file where nothing else was sent, since its sender must be told."""
    if finding.rule != "unknown_file" or suffix_of(finding.file or "") in DOCUMENT_SUFFIXES:
        return finding
    return replace(finding, severity="rejected", used_instead=USED_INSTEAD)


def _entry_label(source: Source) -> str:
    """Returns the file's name up to the end of its entry, such as days/2026-01-05/energy_offers."""
    return source.file.rpartition(source.entry)[0] + source.entry


def _is_named_after_its_table(source: Source) -> bool:
    return table_named(stem_of(source.entry)) == source.table


def _clash(sources: list[Source]) -> Finding | None:
    """Returns an error if the table is given twice over. Offers may come in many workbooks."""
    table = sources[0].table
    entries = {
        # A zipped file is not the same as one of its name beside the zip.
        s.entry if s.alone or not s.file.endswith(f"/{s.entry}") else s.file.split("/", 2)[-1]
        for s in sources
        if table not in OFFER_TABLES or _is_named_after_its_table(s)
    }
    if len(entries) < 2 or _are_alike(sources):
        return None
    message = f"{table} is given more than once in this folder: {', '.join(sorted(entries))}. Keep one"
    return Finding(severity="error", file=sources[0].file, rule="table_given_twice", message=message)


def _are_alike(sources: list[Source]) -> bool:
    """Whether they are copies of one another, which count once."""
    grids = grids_of(sources)
    return len(grids) == len(sources) and len({grid.content for grid in grids}) == 1


def _misplaced(listing: Listing, reader: Reader) -> Iterator[Finding]:
    message = "Nothing is read from here. Files belong in standing/YYYY-MM-DD/, days/YYYY-MM-DD/ or history/"
    for file in listing.misplaced_files(reader.day):
        yield Finding(severity="error", file=file.name, rule="misplaced_file", message=message)
    for file in listing.participants_strays(reader.day):
        if file.refusal:
            finding = file.refusal.fault().finding(file.name, severity="rejected")
            yield replace(finding, used_instead=USED_INSTEAD)
