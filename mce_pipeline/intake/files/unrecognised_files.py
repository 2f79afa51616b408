"""Files and sheets that give no table: what each was probably meant as, and whether that blocks the day."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

from mce_pipeline.intake.files.names import DOCUMENT_SUFFIXES, PARAMETERS_FILE, PROSE, suffix_of, table_named
from mce_pipeline.intake.files.sources import Source
from mce_pipeline.intake.files.versions import A_COPY, Naming, naming_of
from mce_pipeline.intake.reading.grid import HEADER_SEARCH_ROWS, Grid
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.spelling import closest, squash
from mce_pipeline.market.findings import Finding, Severity
from mce_pipeline.market.senders import OFFER_TABLES, place_of
from mce_pipeline.market.tables import TABLES


@dataclass(frozen=True)
class Unrecognised:
    finding: Finding
    meant: str | None  # a table, or "parameters"
    second_part: bool = False  # as `energy_offers_late` is: it matters even beside the real table
    more_offers: bool = False  # by its header alone, as a participant's file beside the offer folder is
    grid: Grid | None = None
    rival: bool = False  # as `demand (1)` is: its name does not say that it is the older
    of_own_facilities: bool = False  # a table in its sender's own folder, which must not go unnoticed
    alone: bool = False  # as its source is, so it cannot block the day

    def as_not_the_markets(self) -> "Unrecognised":
        """Returns the remark on a participant's own demand, parameters or network."""
        message = f"It is not the market's {self.meant}, which only the operator gives, so it was not read"
        finding = replace(self.finding, severity="warning", rule="operators_table", message=message)
        return Unrecognised(finding, None)

    def given(self, supplied: Mapping[str, str], read: Iterable[Grid]) -> Finding:
        """Its finding, in a folder that has these tables, each from that file or folder.

        `read` are the sheets from which its own table was read.
        """
        finding = self._beside(supplied, read)
        if self.of_own_facilities and finding.severity == "warning" and finding.rule != "identical_copy":
            message = f"{finding.message}. It lists facilities of its sender's"
            return replace(finding, severity="error", message=message)
        return finding

    def _beside(self, supplied: Mapping[str, str], read: Iterable[Grid]) -> Finding:
        if self.meant is None or self.meant not in supplied:
            return self.finding
        real = supplied[self.meant]
        if self.grid and self.grid.content in (grid.content for grid in read):
            message = f"It is the same as {real}, and counts once"
            return replace(self.finding, severity="warning", rule="identical_copy", message=message)
        if self.rival and not self.second_part:
            message = f"It differs from {real}, and may be the later of the two. Keep one, or name it `old`"
            if self.meant in OFFER_TABLES:
                return replace(self.finding, severity="rejected", message=message, used_instead=real)
            return replace(self.finding, message=message)
        if self.second_part:
            return replace(self.finding, message=f"{self.finding.message}. It lies beside {real}")
        severity: Severity = "rejected" if self.more_offers else "warning"
        return replace(self.finding, severity=severity, used_instead=real)


def unrecognised_file(
    source: Source,
    name: str,
    grid: Grid | None,
    vocabularies: Mapping[str, Vocabulary],
    *,
    of_own_facilities: bool,
) -> Unrecognised:
    """Works out what a file or sheet was meant as. `name` is the sheet's, the file's or its folder's."""
    sheet = grid.sheet if grid and grid.sheet == name else None
    mapped = {table: vocabulary.with_mapping(source.mapping) for table, vocabulary in vocabularies.items()}
    by_name = None if suffix_of(source.file) in DOCUMENT_SUFFIXES else resembled(name)
    meant = by_name or (_table_by_header(grid, mapped) if grid else None)
    message = f"This {'sheet' if sheet else 'file'} is not a table by its name and format, so it was not read"
    value = name.encode(errors="replace").decode()
    finding = Finding(
        severity="warning", file=source.file, sheet=sheet, value=value, rule="unknown_file", message=message
    )
    if meant is None:
        if of_own_facilities:
            message += ". Name it after its table, such as energy_offers or outages"
            finding = replace(finding, message=message + source.mapping.advice_for_sheet(sheet))
        return Unrecognised(finding, None, of_own_facilities=of_own_facilities)
    message += f". It was probably meant as {_right_name(meant, sheet)}: rename it, or move it away"
    message += source.mapping.advice_for_sheet(sheet)
    finding = replace(finding, severity="error", rule="misspelt_name", message=message)
    place = source.sender.unnamed("/".join(place_of(source.file)))  # with any zip or folder that it lies in
    label = (sheet or place).lower()
    copy = A_COPY.search(label)
    readable = grid is not None if meant in TABLES else label.endswith(".toml")
    return Unrecognised(
        finding,
        meant,
        second_part=bool(by_name) and not copy and not table_named(name),
        more_offers=meant in OFFER_TABLES and not by_name and not copy,
        grid=grid,
        of_own_facilities=of_own_facilities,
        rival=readable and naming_of(f"{name} {label}") is Naming.VERSION,
    )


def unfinished_file(source: Source, name: str) -> Unrecognised:
    """Reports half a download. It matters only if it is of a table that has not come otherwise."""
    meant = source.table or table_named(name)
    message = "It has not finished arriving, so it was not read. Wait for it, or delete it"
    severity: Severity = "error" if meant else "warning"
    return Unrecognised(
        Finding(severity=severity, file=source.file, rule="unfinished_file", message=message), meant
    )


def document_among_tables(source: Source) -> Unrecognised:
    """Reports a letter or scan in a table's folder. It matters only if no table came with it."""
    message = "It is a document, so it was not read. Only CSV, workbook and Parquet files are"
    finding = Finding(severity="error", file=source.file, rule="unreadable_file", message=message)
    return Unrecognised(finding, source.table)


def _right_name(meant: str, sheet: str | None) -> str:
    if meant == "parameters":
        return PARAMETERS_FILE
    return meant if sheet else f"{meant}.csv, .xlsx or .parquet"


def resembled(name: str) -> str | None:
    """The table that a name was probably meant for: `energy_ofers`, `demand_v2`, `constraints`."""
    if PROSE.fullmatch(name):
        return None
    known = [*TABLES, "parameters"]
    plain = squash(name)
    words = "_".join(re.findall(r"[a-z]+", name.lower()))
    holds = [table for table in known if f"_{table}_" in f"_{words}_"]
    if holds:
        return max(holds, key=len)
    if misspelt := closest(name, known, cutoff=0.8):
        return misspelt
    within = (table for table in known if len(plain) > 3 and plain in squash(table))
    return next(within, None)


def _table_by_header(grid: Grid, vocabularies: Mapping[str, Vocabulary]) -> str | None:
    """Returns the table with the most columns in a header of the grid, among those that it could give."""
    fits = {}
    for name, vocabulary in vocabularies.items():
        needed = {column.name for column in vocabulary.columns if column.required}
        for row in grid.rows[:HEADER_SEARCH_ROWS]:
            matches = [match for match in map(vocabulary.match, row) if match]
            found = {match.column.name for match in matches}
            if any(match.block for match in matches):
                found.add("block")
            filled = [cell for cell in row if cell]
            if needed <= found and len(found) > 1 and len(matches) > len(filled) / 2:
                fits[name] = len(found)
    return max(fits, key=fits.__getitem__, default=None)
