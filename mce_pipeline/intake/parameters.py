"""Reads the parameters.toml files that govern a day."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from mce_pipeline.intake.files.folder import PARAMETERS_FILE, label, layer_files
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.text import decode, read_bytes
from mce_pipeline.intake.spelling import did_you_mean
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.parameters import Parameters, merge

FORMAT_VERSION = 2
_DEEPEST = 20
_TOO_DEEP = f"Its tables or lists are nested more than {_DEEPEST} deep, which no parameter is"
_PRODUCTS = ("energy", "regulation", "curtailment")  # settlement lists reserve classes beside these

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class _File:
    name: str
    text: str
    values: dict[str, Any]


def read_parameters(market: Path, day: date) -> tuple[Parameters, list[Finding]]:
    """Where there are findings, the parameters are the sound ones only, so that other checks can go on."""
    files, findings = [], []
    for folder, paths in reversed(layer_files(market, day).items()):
        for path in (p for p in paths if p.parent == folder and p.name.lower() == PARAMETERS_FILE):
            try:
                files.append(_read(path, label(market, path)))
            except FileFaultError as fault:
                findings.append(fault.finding(label(market, path)))
    for empty in (file for file in files if not file.text):
        findings.append(
            Finding(severity="warning", file=empty.name, rule="empty_file", message="The file is empty")
        )
    overrides: dict[str, Any] = {}
    for file in files:
        overrides = merge(overrides, file.values)
    parameters, faults = _validate(overrides)
    faults += _beyond_the_model(parameters)
    return parameters, findings + [_finding(files, *fault) for fault in faults]


def overridden(parameters: Parameters, overrides: dict[str, Any]) -> tuple[Parameters, list[Finding]]:
    """As if the overrides were in a newer file."""
    changed, faults = _validate(merge(parameters.model_dump(), overrides))
    given = [_File("parameters", "", overrides)]
    return changed, [_finding(given, *fault) for fault in (*faults, *_beyond_the_model(changed))]


def _read(path: Path, name: str) -> _File:
    text, _ = decode(read_bytes(path))
    try:
        values = tomllib.loads(text)
    except RecursionError as error:
        raise FileFaultError("unreadable_file", _TOO_DEEP) from error
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        raise FileFaultError(
            "unreadable_file", f"It is not valid TOML: {error}", int(line[1]) if line else None
        ) from error
    level: list[Any] = [values]
    for _ in range(_DEEPEST):
        nested = (each.values() if isinstance(each, dict) else each for each in level)
        level = [inner for each in nested for inner in each if isinstance(inner, dict | list)]
    if level:
        raise FileFaultError("unreadable_file", _TOO_DEEP)
    return _File(name, text, values)


def _validate(overrides: dict[str, Any]) -> tuple[Parameters, list[tuple[Key, str, str]]]:
    try:
        return Parameters().overridden(overrides), []
    except ValidationError as error:
        faults = [(e["loc"], *_explain(e["loc"], e["type"], e["msg"])) for e in error.errors()]
    for key, _, _ in faults:
        overrides = _without(overrides, key)
    try:
        return Parameters().overridden(overrides), faults
    except ValidationError:
        return Parameters(), faults


def _explain(key: Key, kind: str, message: str) -> tuple[str, str]:
    if kind == "extra_forbidden":
        section: Any = Parameters().model_dump()
        for part in key[:-1]:
            section = section[0] if isinstance(section, list) else section.get(part, section.get("primary"))
        return "unknown_parameter", "There is no such parameter" + did_you_mean(str(key[-1]), section)
    if kind == "missing":
        hint = (
            did_you_mean(str(key[1]), Parameters().reserve) if key[0] == "reserve" and len(key) == 3 else ""
        )
        return "missing_parameter", f"It has no default, so it must be given{hint}"
    if kind in ("model_type", "dict_type"):
        return "bad_parameter", "It must be a table of keys"
    return "bad_parameter", message.removeprefix("Value error, ").replace("Input should", "It must")


def _without(values: Mapping[str, Any], key: Key) -> dict[str, Any]:
    head, inner = str(key[0]), values.get(str(key[0]))
    if len(key) > 1 and isinstance(inner, Mapping) and key[1] in inner:
        return {**values, head: _without(inner, key[1:])}
    return {name: value for name, value in values.items() if name != head}


def _beyond_the_model(parameters: Parameters) -> Iterator[tuple[Key, str, str]]:
    if parameters.format_version > FORMAT_VERSION:
        message = f"This version of mce reads market folders up to format {FORMAT_VERSION}. Upgrade it"
        yield ("format_version",), "newer_format", message
    taken = set(_PRODUCTS)
    for name in parameters.reserve:
        if name.lower() in taken or not name or name != name.strip():
            message = f"A reserve class cannot share its name with another, or with {', '.join(_PRODUCTS)}"
            yield ("reserve", name), "reserved_name", message
        taken.add(name.lower())


def _finding(files: list[_File], key: Key, rule: str, message: str) -> Finding:
    """Blames the newest of the files that go deepest towards the key."""
    file = max(reversed(files), key=lambda candidate: _follow(candidate.values, key)[0])
    depth, value = _follow(file.values, key)
    return Finding(
        severity="error",
        file=file.name,
        row=_line_of(file.text, [part for part in key[:depth] if isinstance(part, str)]),
        column=".".join(str(part + 1 if isinstance(part, int) else part) for part in key),
        value=str(value) if depth == len(key) and not isinstance(value, dict) else None,
        rule=rule,
        message=message,
    )


def _follow(values: Any, key: Key) -> tuple[int, Any]:
    for depth, part in enumerate(key):
        try:
            values = values[part]
        except (LookupError, TypeError):
            return depth, None
    return len(key), values


def _line_of(text: str, names: list[str]) -> int | None:
    """Where the names have appeared in turn, outside comments: tomllib keeps no positions."""
    for number, line in enumerate(text.split("\n"), start=1):
        while names and re.search(rf"(?<![\w-]){re.escape(names[0])}(?![\w-])", line.partition("#")[0]):
            names = names[1:]
        if not names:
            return number
    return None
