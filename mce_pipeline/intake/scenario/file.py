"""Reads a scenario file."""

import re
import tomllib
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mce_pipeline.errors import InputError, RunStatus
from mce_pipeline.intake.reading.formats.text import read_text
from mce_pipeline.intake.scenario.changes import ACTIONS, Change
from mce_pipeline.intake.spelling import did_you_mean

_HEADING = re.compile(r"\s*\[\[\s*change\s*\]\]")


class ScenarioError(InputError):
    status = RunStatus.BLOCKED


@dataclass(frozen=True)
class Entry:
    """A change, and where it is written."""

    change: Change
    row: int | None  # of its [[change]] heading
    place: str

    def fault(self, message: str) -> ScenarioError:
        return ScenarioError(f"{self.place}: {_sentence(message)}")


def read_scenario(path: Path, name: str | None = None) -> list[Entry]:
    """Reads a scenario's changes. `name` is what messages call the file."""
    text = read_text(path)
    name = name or str(path)
    try:
        content = tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ScenarioError(f"{name} is not valid TOML: {error}.") from error
    written = content.pop("change", None)
    form = "A scenario is a list of changes, each under a [[change]] heading."
    if content:
        raise ScenarioError(f"{name}: {next(iter(content))!r} is not known here. {form}")
    if not written or not isinstance(written, list) or not all(isinstance(each, dict) for each in written):
        raise ScenarioError(f"{name} has no changes. {form}")
    headings = [row for row, line in enumerate(text.split("\n"), start=1) if _HEADING.match(line)]
    rows = headings if len(headings) == len(written) else [None] * len(written)
    entries = []
    for number, (values, row) in enumerate(zip(written, rows, strict=True), start=1):
        line = f" (line {row})" if row else ""
        entries.append(entry_of(values, row, f"{name}, change {number}{line}"))
    return entries


def require_within(entries: Sequence[Entry], days: Sequence[date]) -> None:
    """Refuses a change for none of the days, since a mistyped date would pass as having no effect."""
    for entry in entries:
        if entry.change.days and not set(entry.change.days) & set(days):
            run = f"{days[0]} to {days[-1]}" if len(days) > 1 else str(days[0])
            raise entry.fault(f"It is for other days than {run}, so it would change nothing")


def entry_of(values: dict[str, Any], row: int | None, place: str) -> Entry:
    action = values.get("action")
    if not isinstance(action, str) or action not in ACTIONS:
        problem = "It needs an action" if action is None else f"There is no action {action!r}"
        raise ScenarioError(f"{place}: {problem}. The actions are {', '.join(ACTIONS)}.")
    try:
        return Entry(ACTIONS[action].model_validate(values), row, place)
    except ValidationError as error:
        raise ScenarioError(f"{place}: {in_plain_words(error, ACTIONS[action].model_fields)}") from error


def in_plain_words(error: ValidationError, keys: Iterable[str]) -> str:
    """Words the first fault. An unknown key goes first, since it is often a needed one misspelt."""
    fault = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        return _sentence(f"There is no key {key!r}{did_you_mean(key, keys)}")
    if fault["type"] == "missing":
        return f"It needs {key}."
    rule = fault["msg"].removeprefix("Value error, ").replace("Input should", "It must")
    return _sentence(f"{key} is {fault['input']!r:.200}. {rule}" if key else rule)


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."
