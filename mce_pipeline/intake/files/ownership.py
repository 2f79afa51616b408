"""A participant's file, folder or row speaks only for that participant's facilities."""

import polars as pl

from mce_pipeline.intake.files.folder import table_named
from mce_pipeline.intake.files.row_faults import with_fault
from mce_pipeline.intake.spelling import squash
from mce_pipeline.market.columns import Table
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.senders import senders

NOT_OWNER = "not_owner"


class Owners:
    def __init__(self, facilities: pl.DataFrame, units: pl.DataFrame) -> None:
        pairs = facilities.drop_nulls("facility").select("facility", "participant").iter_rows()
        self._owner: dict[str, str | None] = {facility.lower(): owner for facility, owner in pairs}
        for unit, facility in units.select("unit", "facility").drop_nulls().iter_rows():
            self._owner.setdefault(unit.lower(), self._owner.get(facility.lower()))
        self._participants = {owner for owner in self._owner.values() if owner}

    def checked(self, table: Table, rows: pl.DataFrame) -> tuple[pl.DataFrame, list[Finding]]:
        """The rows with a fault on each that speaks for another, and findings for the files left out."""
        files = rows["file"].unique(maintain_order=True).to_list()
        strays = [file for file in files if self._in_a_strange_folder(file, table)]
        rows = rows.filter(~pl.col("file").is_in(strays)) if strays else rows
        named = {file: senders(file, self._participants) for file in files}
        if "participant_text" in rows.columns and table.kind != "standing":
            rows = self._own_facilities_only(
                rows, "facility" if "facility" in rows.columns else "element", named
            )
        elif workbooks := [f for f in files if named[f] and not any(map(table_named, f.split("/")))]:
            message = (
                f"A participant's own workbook cannot give {table.name}. Move the sheet, or rename the file"
            )
            where = pl.col("file").is_in(workbooks) & pl.col("sheet").is_not_null()
            rows = with_fault(rows, NOT_OWNER, table.key[0], pl.when(where).then(pl.lit(message)))
        message = f"A folder in {table.name}/ is read only if it is named after a registered participant"
        return rows, [
            Finding(severity="rejected", file=f, rule="unreadable_file", message=message) for f in strays
        ]

    def _in_a_strange_folder(self, file: str, table: Table) -> bool:
        place = file.rpartition("/")[0]
        folders = [part for part in place.split("/") if not part.lower().endswith(".zip")]
        inside = len(folders) > 1 and table_named(folders[-2]) == table.name
        return inside and table.kind == "submission" and not senders(place, self._participants)

    def _own_facilities_only(
        self, rows: pl.DataFrame, column: str, named: dict[str, list[str]]
    ) -> pl.DataFrame:
        if not any(named.values()) and rows["participant"].null_count() == rows.height:
            return rows
        key = ["file", "participant", column]
        claims = rows.select(key).unique()
        why = [self._objection(named[file], claim, name) for file, claim, name in claims.iter_rows()]
        objections = claims.with_columns(objection=pl.Series(why, dtype=pl.String))
        rows = rows.join(objections, key, "left", nulls_equal=True, maintain_order="left")
        return with_fault(rows, NOT_OWNER, column, pl.col("objection"), apart=True).drop("objection")

    def _objection(self, named: list[str], claim: str | None, facility: str | None) -> str | None:
        if facility is None or facility.lower() not in self._owner:
            return None
        owner = self._owner[facility.lower()]
        whose = f"{facility} belongs to {owner}" if owner else f"{facility} is registered to no participant"
        if named and squash(owner or "") not in map(squash, named):
            return f"{whose}, but the file is named after {' and '.join(named)}"
        registered = squash(claim or "") in map(squash, self._participants)
        in_full = not registered and senders(claim, self._participants) == [owner]  # "P1 Power Pte Ltd"
        if claim and not in_full and (owner or registered) and squash(claim) != squash(owner or ""):
            return f"{whose}, but the row is from {claim}"
        return None
