"""Says whose standing offers a newer standing table has ended, by leaving them out."""

from collections import defaultdict
from collections.abc import Iterator

import polars as pl

from mce_pipeline.intake.files.ownership import NOT_OWNER, Owners
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.senders import FROM, dated_folder_of, is_in_own_folder
from mce_pipeline.market.wording import listed


def lapses(table: str, rows: pl.DataFrame, ended: pl.DataFrame, owners: Owners) -> Iterator[Finding]:
    """Yields a warning for each participant. `ended` are the rows of the operator's older folders."""
    of_owner = pl.col("fault").ne_missing(NOT_OWNER) & pl.col("facility").is_not_null()
    standing = rows.filter("standing", of_owner)
    seen = set(standing.filter(~pl.col("superseded"))["facility"].str.to_lowercase())
    earlier = pl.concat([standing.filter("superseded").drop("position"), ended.filter(of_owner)])
    lost = defaultdict(list)
    for facility, file in (
        earlier.sort("age").select("facility", "file").unique(maintain_order=True).iter_rows()
    ):
        if facility.lower() not in seen and owners.knows(facility):
            seen.add(facility.lower())
            lost[owners.of(facility), dated_folder_of(file)].append(facility)
    for (owner, folder), facilities in lost.items():
        whose = f"{owner}'s" if owner else "The"
        message = (
            f"{whose} standing {table} for {listed(facilities)} have lapsed: "
            "a newer standing table replaces this folder's, and does not have them"
        )
        if owner and not is_in_own_folder(folder):
            message += f". Repeat them there, or keep them in {FROM}/{owner}/standing/"
        facility = facilities[0] if len(facilities) == 1 else None
        yield Finding(
            severity="warning",
            file=folder,
            rule="offers_lapsed",
            facility=facility,
            participant=owner,
            message=message,
        )
