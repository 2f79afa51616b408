"""A participant's file or row speaks only for that participant's facilities."""

import polars as pl

from mce_pipeline.intake.files.row_faults import with_fault
from mce_pipeline.market.columns import Table
from mce_pipeline.market.company_names import name_key, named_in
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.senders import Sender, is_in_own_folder, sender_of

NOT_OWNER = "not_owner"


class Owners:
    """Who owns each facility, unit and line."""

    def __init__(self, cells: Tables) -> None:
        facilities = cells["facilities"].drop_nulls("facility").select("facility", "participant")
        self._owner: dict[str, str | None] = {_folded(name): owner for name, owner in facilities.iter_rows()}
        for table, column in (("facility_nodes", "unit"), ("lines", "line")):
            for name, facility in cells[table].drop_nulls(column).select(column, "facility").iter_rows():
                self._owner.setdefault(_folded(name), self.of(facility or ""))
        self.participants = tuple(facilities["participant"].drop_nulls().unique(maintain_order=True))

    def of(self, element: str) -> str | None:
        return self._owner.get(_folded(element))

    def knows(self, element: str) -> bool:
        return _folded(element) in self._owner

    def sender_of(self, file: str) -> Sender:
        return sender_of(file, self.participants)

    def checked(self, table: Table, rows: pl.DataFrame) -> pl.DataFrame:
        """Returns the rows, with a fault on each that speaks for another."""
        if table.kind == "standing" or "participant_text" not in rows.columns:
            return rows
        if rows["sender"].null_count() == rows["participant"].null_count() == rows.height:
            return rows
        column = table.key[0]
        key = ["file", "participant", column]
        claims = rows.select(key).unique()
        senders = {file: self.sender_of(file) for file in claims["file"].unique()}
        why = [self._objection(file, senders[file], claim, name) for file, claim, name in claims.iter_rows()]
        objections = claims.with_columns(objection=pl.Series(why, dtype=pl.String))
        rows = rows.join(objections, key, "left", nulls_equal=True, maintain_order="left")
        return with_fault(rows, NOT_OWNER, column, pl.col("objection"), apart=True).drop("objection")

    def _objection(self, file: str, sender: Sender, claim: str | None, element: str | None) -> str | None:
        """`claim` is the row's own `participant` cell."""
        if element is None or not self.knows(element):
            return None
        owner = self.of(element)
        whose = f"{element} belongs to {owner}" if owner else f"{element} is registered to no participant"
        if not sender.is_operator and not sender.includes(owner):
            how_known = "from" if is_in_own_folder(file) else "named after"
            return f"{whose}, but the file is {how_known} {sender.name}"
        if claim and not self._is_borne_out(claim, owner):
            return f"{whose}, but the row is from {claim}"
        return None

    def _is_borne_out(self, claim: str, owner: str | None) -> bool:
        if name_key(claim) in map(name_key, self.participants):
            return name_key(claim) == name_key(owner or "")
        return owner is None or named_in(claim, self.participants) == (owner,)  # "P1 Power Pte Ltd"


def _folded(name: str) -> str:
    """Lowers a name letter by letter, as DuckDB does when it looks one up."""
    return name.lower() if name.isascii() else "".join(letter.lower()[0] for letter in name)
