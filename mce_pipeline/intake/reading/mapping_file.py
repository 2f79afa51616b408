"""Reads the file in which the operator keeps a sender's mapping."""

import tomllib
from typing import Any

from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.text import decode
from mce_pipeline.intake.reading.layout.time_columns import TRADING_DATE
from mce_pipeline.intake.reading.layout.vocabulary import Vocabulary
from mce_pipeline.intake.reading.mapping import PASS_OVER, SenderMapping, folded, quoted, wording
from mce_pipeline.intake.spelling import did_you_mean
from mce_pipeline.market.tables import TABLES

_KINDS = ("column", "sheet", "text")
_EVERY_TABLE = Vocabulary([TRADING_DATE, *(column for table in TABLES.values() for column in table.columns)])


def read_mapping(data: bytes) -> SenderMapping:
    """Reads a mapping file. Raises FileFaultError."""
    try:
        document = tomllib.loads(decode(data)[0])
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise _fault(f"It is not valid TOML ({error})") from error
    for kind, settings in document.items():
        if kind not in _KINDS or not isinstance(settings, dict):
            message = f'{kind!r} is no setting. Write each as column."HEADER", sheet."NAME" or text."TEXT"'
            raise _fault(message)
    return SenderMapping(
        columns=_columns(document.get("column", {})),
        sheets=frozenset(map(folded, _passed_over(document, "sheet"))),
        texts=frozenset(filter(None, map(wording, _passed_over(document, "text")))),
    )


def _columns(settings: dict[str, Any]) -> dict[str, tuple[str, ...]]:
    columns: dict[str, tuple[str, ...]] = {}
    for header, value in settings.items():
        values = value if isinstance(value, list) else [value]
        meanings = tuple(_meaning(header, each) for each in values)
        if columns.setdefault(folded(header), meanings) != meanings:
            raise _fault(f"column.{quoted(header)} is given twice, with two meanings")
    return columns


def _meaning(header: str, value: object) -> str:
    if _is_pass_over(value):
        return PASS_OVER
    if isinstance(value, str) and _EVERY_TABLE.match(value):
        return value
    names = [column.name for column in _EVERY_TABLE.columns]
    message = f"column.{quoted(header)} is {value!r}, which is neither a column nor {PASS_OVER!r}"
    raise _fault(message + did_you_mean(str(value), [*names, PASS_OVER]))


def _passed_over(document: dict[str, Any], kind: str) -> list[str]:
    settings: dict[str, Any] = document.get(kind, {})
    for key, value in settings.items():
        if not _is_pass_over(value):
            raise _fault(f"{kind}.{quoted(key)} is {value!r}, but can only be {PASS_OVER!r}")
    return list(settings)


def _is_pass_over(value: object) -> bool:
    return isinstance(value, str) and folded(value) == PASS_OVER


def _fault(message: str) -> FileFaultError:
    return FileFaultError("bad_mapping", message)
