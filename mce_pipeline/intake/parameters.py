"""Reads the parameters.toml files that govern a day."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import Any, NamedTuple

from pydantic import ValidationError

from mce_pipeline.intake.files.folder import Listing
from mce_pipeline.intake.files.names import PARAMETERS_FILE, label
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.formats.text import decode, read_bytes
from mce_pipeline.intake.spelling import did_you_mean
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.parameters import Parameters, merge

FORMAT_VERSION = 3
FORMAT_WITHOUT_OWN_FOLDERS = 2
_DEEPEST = 20
_TOO_DEEP = f"Its tables or lists are nested more than {_DEEPEST} deep, which no parameter is"
_PRODUCTS = ("energy", "regulation", "curtailment")  # settlement lists reserve classes beside these

Key = tuple[str | int, ...]


@dataclass(frozen=True)
class _File:
    name: str
    text: str
    values: dict[str, Any]


class _Fault(NamedTuple):
    key: Key
    rule: str
    message: str


class _Reached(NamedTuple):
    """How far a file's values go towards a key."""

    depth: int
    value: Any  # None unless they go all the way


def read_parameters(market: Path, day: date) -> tuple[Parameters, list[Finding]]:
    """Merges the day's files, oldest first. Faulty values are left out, so that other checks can go on."""
    files = []
    findings = []
    for path in _parameter_files(market, day):
        name = label(market, path)
        try:
            files.append(_read(path, name))
        except FileFaultError as fault:
            findings.append(fault.finding(name))
    overrides: dict[str, Any] = {}
    for file in files:
        if not file.text:
            message = "The file is empty"
            findings.append(Finding(severity="warning", file=file.name, rule="empty_file", message=message))
        overrides = merge(overrides, file.values)
    parameters, faults = _validate(overrides)
    faults += _beyond_the_model(parameters)
    return parameters, findings + [_finding(files, fault) for fault in faults]


def overridden(parameters: Parameters, overrides: dict[str, Any]) -> tuple[Parameters, list[Finding]]:
    """Applies the overrides as if they were in a newer file."""
    changed, faults = _validate(merge(parameters.model_dump(), overrides))
    faults += _beyond_the_model(changed)
    given = [_File("parameters", "", overrides)]
    return changed, [_finding(given, fault) for fault in faults]


def _parameter_files(market: Path, day: date) -> Iterator[Path]:
    for layer in reversed(Listing(market).operators_layers(day)):
        yield from (file.path for file in layer.files if layer.inside(file).lower() == PARAMETERS_FILE)


def _read(path: Path, name: str) -> _File:
    text, _ = decode(read_bytes(path))
    try:
        values = tomllib.loads(text)
    except RecursionError as error:
        raise FileFaultError("unreadable_file", _TOO_DEEP) from error
    except ValueError as error:
        line = re.search(r"at line (\d+)", str(error))
        row = int(line[1]) if line else None
        raise FileFaultError("unreadable_file", f"It is not valid TOML: {error}", row) from error
    if _is_too_deep(values):
        raise FileFaultError("unreadable_file", _TOO_DEEP)
    return _File(name, text, values)


def _is_too_deep(values: dict[str, Any]) -> bool:
    level: list[Any] = [values]
    for _ in range(_DEEPEST):
        nested = (each.values() if isinstance(each, dict) else each for each in level)
        level = [inner for each in nested for inner in each if isinstance(inner, dict | list)]
    return bool(level)


def _validate(overrides: dict[str, Any]) -> tuple[Parameters, list[_Fault]]:
    """Returns the parameters with the sound overrides applied, and what is wrong with the others."""
    try:
        return Parameters().overridden(overrides), []
    except ValidationError as error:
        faults = [_explain(each["loc"], each["type"], each["msg"]) for each in error.errors()]
    for fault in faults:
        overrides = _without(overrides, fault.key)
    try:
        return Parameters().overridden(overrides), faults
    except ValidationError:
        return Parameters(), faults


def _explain(key: Key, kind: str, message: str) -> _Fault:
    """Puts one of Pydantic's errors in our words."""
    if kind == "extra_forbidden":
        hint = did_you_mean(str(key[-1]), _defaults_beside(key))
        return _Fault(key, "unknown_parameter", f"There is no such parameter{hint}")
    if kind == "missing":
        of_a_reserve_class = key[0] == "reserve" and len(key) == 3
        hint = did_you_mean(str(key[1]), Parameters().reserve) if of_a_reserve_class else ""
        return _Fault(key, "missing_parameter", f"It has no default, so it must be given{hint}")
    if kind in ("model_type", "dict_type"):
        return _Fault(key, "bad_parameter", "It must be a table of keys")
    message = message.removeprefix("Value error, ").replace("Input should", "It must")
    return _Fault(key, "bad_parameter", message)


def _defaults_beside(key: Key) -> Any:
    """Returns the default section in which the key stands. A new reserve class has the keys of `primary`."""
    section: Any = Parameters().model_dump()
    for part in key[:-1]:
        section = section[0] if isinstance(section, list) else section.get(part, section.get("primary"))
    return section


def _without(values: Mapping[str, Any], key: Key) -> dict[str, Any]:
    head = str(key[0])
    inner = values.get(head)
    if len(key) > 1 and isinstance(inner, Mapping) and key[1] in inner:
        return {**values, head: _without(inner, key[1:])}
    return {name: value for name, value in values.items() if name != head}


def _beyond_the_model(parameters: Parameters) -> Iterator[_Fault]:
    """Yields the faults that Pydantic's model does not look for."""
    if parameters.format_version > FORMAT_VERSION:
        message = f"This version of mce reads market folders up to format {FORMAT_VERSION}. Upgrade it"
        yield _Fault(("format_version",), "newer_format", message)
    taken = set(_PRODUCTS)
    for name in parameters.reserve:
        if name.lower() in taken or not name or name != name.strip():
            message = f"A reserve class cannot share its name with another, or with {', '.join(_PRODUCTS)}"
            yield _Fault(("reserve", name), "reserved_name", message)
        taken.add(name.lower())


def _finding(files: list[_File], fault: _Fault) -> Finding:
    """Blames the newest of the files that go deepest towards the key."""
    key = fault.key
    file = max(reversed(files), key=lambda candidate: _follow(candidate.values, key).depth)
    reached = _follow(file.values, key)
    names = [part for part in key[: reached.depth] if isinstance(part, str)]
    counted_from_one = [part + 1 if isinstance(part, int) else part for part in key]
    has_value = reached.depth == len(key) and not isinstance(reached.value, dict)
    return Finding(
        severity="error",
        file=file.name,
        row=_line_of(file.text, names),
        column=".".join(map(str, counted_from_one)),
        value=str(reached.value) if has_value else None,
        rule=fault.rule,
        message=fault.message,
    )


def _follow(values: Any, key: Key) -> _Reached:
    for depth, part in enumerate(key):
        try:
            values = values[part]
        except (LookupError, TypeError):
            return _Reached(depth, None)
    return _Reached(len(key), values)


def _line_of(text: str, names: list[str]) -> int | None:
    """Finds the line by which the names have appeared in turn, since tomllib keeps no positions."""
    for number, line in enumerate(text.split("\n"), start=1):
        before_comment = line.partition("#")[0]
        while names and re.search(rf"(?<![\w-]){re.escape(names[0])}(?![\w-])", before_comment):
            names = names[1:]
        if not names:
            return number
    return None
