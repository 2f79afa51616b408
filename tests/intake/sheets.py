"""Sheets written on one line, and what the reader makes of them."""

from mce_pipeline.intake.files.sources import columns_read
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.delimited import read_delimited
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.mapping import SenderMapping
from mce_pipeline.intake.reading.purpose import Purpose
from mce_pipeline.intake.reading.table import read_grid
from mce_pipeline.market.tables import TABLES
from tests.builders import DAY

OFFER = "facility,block,price,quantity_mw"
REGISTER = {"gt1": 100, "gt2": 100, "st1": 200, "l1": None}
VOCABULARIES = {name: Vocabulary(columns_read(table)) for name, table in TABLES.items()}


def read(table, text, mapping=None, file=None):
    """A bar ends a line."""
    vocabulary = VOCABULARIES[table].with_mapping(mapping or SenderMapping("P.toml"))
    grid = read_delimited(text.replace("|", "\n").encode(), vocabulary.recognise)
    purpose = Purpose(table, DAY, sender_names=("Harbour Reserve",), register=REGISTER)
    return read_grid(grid, vocabulary, file or f"{table}.csv", purpose)


def refusal(table, text, mapping=None, file=None):
    """The finding that refuses the whole sheet, if one does."""
    try:
        findings = read(table, text, mapping, file).findings
    except FileFaultError as fault:
        return fault.finding(table)
    return next((finding for finding in findings if finding.severity == "error"), None)


def outcome(table, text, mapping=None, file=None):
    """The rule that refuses the sheet, or else each row's fault or period."""
    if refused := refusal(table, text, mapping, file):
        return refused.rule
    rows = read(table, text, mapping, file).frame.select("fault", "period_text").rows()
    return [fault or period for fault, period in rows]
