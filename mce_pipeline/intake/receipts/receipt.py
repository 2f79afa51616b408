"""Picks out each sender's own part of a day's inputs. A receipt holds nothing of anyone else's."""

from dataclasses import dataclass
from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.intake.checks import quick_judge
from mce_pipeline.intake.files.folder import Listing
from mce_pipeline.intake.files.ownership import Owners
from mce_pipeline.intake.staging import connect, stage
from mce_pipeline.intake.validation import Examination, examine, judge_the_day
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.senders import OFFER_TABLES, Sender
from mce_pipeline.market.tables import TABLES

# These are about the whole market, though they point at the first file of offers, whoever sent it.
_OF_THE_MARKET = ("missing_table", "no_energy_offer")


@dataclass(frozen=True)
class Receipt:
    participant: str
    day: date
    files: list[str]  # those that it sent, and that bear on this day
    sources: pl.DataFrame  # the tables that were read from them
    facilities: dict[str, str]  # the kind of each that it owns
    in_force: Tables  # its offers, bids and outages
    findings: list[Finding]


def receipts(market: Path, day: date) -> dict[str, Receipt]:
    """Returns a receipt for each participant, and for each other name that has sent a file.

    Each covers all 48 periods, since offers come before the demand that says which will be cleared.
    """
    with connect() as connection:
        stage(market, day, connection)
        examined = examine(connection, day, quick_judge.judge, every_period=True)
    found = judge_the_day(examined, quick_judge.judge).found
    findings = [finding for finding in found if finding.rule not in _OF_THE_MARKET]
    owners = Owners(examined.staged.tables)
    listing = Listing(market)
    files = [*listing.files_for_day(day), *listing.participants_strays(day)]
    senders = {file.name: owners.sender_of(file.name) for file in files}
    names = {*owners.participants, *(name for sender in senders.values() for name in sender.participants)}
    return {name: _receipt(name, examined, owners, senders, findings) for name in sorted(names)}


def _receipt(
    name: str, examined: Examination, owners: Owners, senders: dict[str, Sender], findings: list[Finding]
) -> Receipt:
    own = Sender((name,))
    files = sorted(file for file, sender in senders.items() if sender.includes(name))
    kinds = examined.staged["facilities"].drop_nulls("facility").select("facility", "kind").iter_rows()
    sources = examined.staged["sources"]
    own_files = [file for file in sources["file"].unique() if owners.sender_of(file).includes(name)]
    in_force = {}
    for table in (*OFFER_TABLES, "outages"):
        rows = examined.tables[table]
        key = TABLES[table].key[0]
        owned = [element for element in rows[key].drop_nulls().unique() if own.includes(owners.of(element))]
        in_force[table] = rows.filter(pl.col(key).is_in(owned))
    return Receipt(
        participant=name,
        day=examined.staged.day,
        files=files,
        sources=sources.filter(pl.col("file").is_in(own_files)),
        facilities={facility: kind for facility, kind in kinds if own.includes(owners.of(facility))},
        in_force=in_force,
        findings=[finding for finding in findings if _is_for(own, finding, owners)],
    )


def _is_for(own: Sender, finding: Finding, owners: Owners) -> bool:
    """Whether the finding is about this participant's file, or its facility in a file of the operator's."""
    sender = owners.sender_of(finding.file or "")
    if sender.is_operator:
        return own.includes(finding.participant)
    return sender.includes(own.name)
