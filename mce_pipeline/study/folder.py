"""Writes a day's inputs in force as a market folder."""

import json
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from mce_pipeline.errors import BlockedError, InputError
from mce_pipeline.intake.files.names import PARAMETERS_FILE
from mce_pipeline.intake.memory.checked_day import CheckedDay
from mce_pipeline.intake.memory.frames import without_origin
from mce_pipeline.intake.parameters import FORMAT_WITHOUT_OWN_FOLDERS
from mce_pipeline.intake.staging import read_cells
from mce_pipeline.market.findings import findings_in
from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.parameters import Parameters
from mce_pipeline.market.tables import TABLES
from mce_pipeline.store.export import refuse_among_revisions
from mce_pipeline.store.files import names_in, parquet_bytes
from mce_pipeline.store.spreadsheets import FORMULA


def write_folder(inputs: DayInputs, market: Path) -> None:
    """Writes the folder. It appears whole, and only once it has been read back as the same market."""
    market = market.resolve()
    refuse_among_revisions(market)
    if market.is_file() or names_in(market):
        raise InputError(f"{market} is not an empty folder, so nothing was written. Choose a new one.")
    market.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".writing-", dir=market.parent) as scratch:
        draft = Path(scratch, "market")
        for name, content in _files(inputs):
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
        _require_the_same(inputs, draft)
        market.mkdir(exist_ok=True)
        for part in list(draft.iterdir()):
            part.rename(market / part.name)


def _files(inputs: DayInputs) -> Iterator[tuple[str, bytes]]:
    day = inputs.trading_date
    lines = _toml(
        inputs.parameters.model_dump() | {"format_version": FORMAT_WITHOUT_OWN_FOLDERS},
        Parameters().model_dump(),
    )
    yield f"standing/{day}/{PARAMETERS_FILE}", "".join(f"{line}\n" for line in lines).encode()
    for name, table in TABLES.items():
        rows = without_origin(inputs[name])
        rows = rows.select(column.name for column in rows if column.null_count() < rows.height)
        part = "standing" if table.kind == "standing" else "days"
        stem = f"{part}/{day}/{name}"
        # A spreadsheet would run such a name, and escaping it would make it another name.
        if any(column.str.contains(FORMULA).any() for column in rows if column.dtype == pl.String):
            yield f"{stem}.parquet", parquet_bytes(rows)
        elif rows.height:
            yield f"{stem}.csv", rows.write_csv().encode()
    if inputs["history"].height:
        yield "history/usep.csv", inputs["history"].with_columns(usep="rusep").write_csv().encode()


def _toml(values: Mapping[str, Any], defaults: Mapping[str, Any], prefix: str = "") -> Iterator[str]:
    """Writes the values that are not the defaults, under dotted keys."""
    for key, value in values.items():
        is_bare = key.isascii() and key.isidentifier()
        name = prefix + (key if is_bare else json.dumps(key, ensure_ascii=False))
        if isinstance(value, Mapping):
            yield from _toml(value, defaults.get(key, {}), f"{name}.")
        elif isinstance(value, list) and value != defaults.get(key):
            blocks = ("{ " + ", ".join(_toml(block, {})) + " }" for block in value)
            yield f"{name} = [{', '.join(blocks)}]"
        elif value != defaults.get(key):
            yield f"{name} = {value if isinstance(value, float) else json.dumps(value)}"


def _require_the_same(inputs: DayInputs, draft: Path) -> None:
    """Refuses a draft that reads back as another market.

    A what-if can make a market that could not be submitted, such as one with offers above a new limit.
    """
    refusal = "Nothing was written, because as a folder this market would"
    try:
        read = CheckedDay.of(inputs.trading_date, read_cells(draft, inputs.trading_date), {}).inputs
    except BlockedError as error:
        raise InputError(f"{refusal} not clear. {error}") from error
    differing = [
        name for name in (*TABLES, "history") if not _sorted(inputs[name]).equals(_sorted(read[name]))
    ]
    written = inputs.parameters.overridden({"format_version": FORMAT_WITHOUT_OWN_FOLDERS})
    if read.parameters != written:
        differing.append("parameters")
    if differing:
        rejected = findings_in(read["findings"].filter(severity="rejected").head(1))
        reason = "".join(f" {finding}" for finding in rejected)
        raise InputError(f"{refusal} have other {' and '.join(differing)} in force.{reason}")


def _sorted(in_force: pl.DataFrame) -> pl.DataFrame:
    return without_origin(in_force).sort(pl.all())
