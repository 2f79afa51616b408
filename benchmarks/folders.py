"""Between market folders and a day's inputs."""

import json
from collections.abc import Iterable, Iterator
from datetime import date
from pathlib import Path
from typing import Any

from mce_pipeline.market.inputs import DayInputs
from mce_pipeline.market.tables import TABLES


def read_day(market: Path, day: date) -> DayInputs:
    from mce_pipeline.day.in_memory import read_inputs  # seconds to import

    return read_inputs(market, day)


def write_days(inputs: DayInputs, market: Path, days: Iterable[date] = ()) -> Path:
    """Writes a market in which each of `days` (by default the inputs' own) has these inputs in force."""
    days = sorted(days) or [inputs.trading_date]
    standing = market / "standing" / str(days[0])
    standing.mkdir(parents=True)
    parameters = "".join(_toml_lines(inputs.parameters.model_dump()))
    (standing / "parameters.toml").write_text(parameters, "utf-8")
    for name, table in TABLES.items():
        frame = inputs[name].drop("file", "sheet", "row", "submitted_at", "weekday", strict=False)
        if frame.is_empty():
            continue
        folders = [standing] if table.kind == "standing" else [market / "days" / str(day) for day in days]
        for folder in folders:
            folder.mkdir(parents=True, exist_ok=True)
            frame.write_csv(folder / f"{name}.csv")
    return market


def _toml_lines(table: dict[str, Any], prefix: str = "") -> Iterator[str]:
    for key, value in table.items():
        name = prefix + json.dumps(key)
        if isinstance(value, dict):
            yield from _toml_lines(value, f"{name}.")
        elif isinstance(value, list):
            blocks = ", ".join(f"{{ price = {b['price']}, max_mw = {b['max_mw']} }}" for b in value)
            yield f"{name} = [{blocks}]\n"
        else:
            yield f"{name} = {str(value).lower()}\n"
