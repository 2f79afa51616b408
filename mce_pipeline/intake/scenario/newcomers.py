"""New generators and batteries. Their rows are read and judged as a market's own are, in a market of one."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace

import polars as pl

from mce_pipeline.intake.checks.quick_judge import judge
from mce_pipeline.intake.memory.frames import no_cells, with_frames, without_origin
from mce_pipeline.intake.scenario import SCENARIO_FILE
from mce_pipeline.intake.scenario.changes import ROW_TABLES, AddFacility
from mce_pipeline.intake.scenario.working_copy import UnworkableError, WorkingCopy, is_among, registered
from mce_pipeline.intake.staging import connect, stage_cells
from mce_pipeline.intake.validation import conclude, examine
from mce_pipeline.market.findings import Finding, findings_frame, findings_in
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.tables import TABLES

_KEYED_TABLES = ("facilities", "storage", "initial_conditions")  # the change's keys are their columns


@dataclass(frozen=True)
class _Row:
    values: dict[str, object]
    written: int | None = None  # its place in the change's list


def add_facility(day: WorkingCopy, change: AddFacility) -> str:
    """Adds a facility. A rejection is an error, since it has no other offer to fall back on."""
    facilities = day.tables["facilities"]
    taken = [*facilities["facility"], *day.tables["facility_nodes"]["unit"], *day.tables["lines"]["line"]]
    if is_among(change.facility, taken):
        raise UnworkableError(f"The market already has a facility, unit or line named {change.facility!r}")
    (node,) = registered(change.node, day.tables["nodes"]["node"], "node")
    owner = change.participant
    if owner is not None and is_among(owner, facilities["participant"]):
        (owner,) = registered([owner], facilities["participant"], "participant")
    keys = change.model_dump(exclude={"periods", "days", *ROW_TABLES})
    keys |= {"kind": change.kind, "node": node, "participant": owner}
    rows = {name: list(_keyed_rows(day, name, keys)) for name in _KEYED_TABLES}
    rows |= {name: list(_listed_rows(change, name)) for name in ROW_TABLES}
    rows = {name: some for name, some in rows.items() if some}

    tables, findings = _judged(day, node, rows)
    for finding in findings:
        if finding.severity != "warning":
            raise UnworkableError(_describe_finding(finding, rows))
    for name in rows:
        _join(day, name, tables[name])
    own = [finding for finding in findings if finding.file in rows]
    warnings = [
        replace(
            each,
            file=SCENARIO_FILE,
            row=day.row,
            column=None,
            value=None,
            message=_describe_finding(each, rows),
        )
        for each in own
    ]
    day.append("findings", findings_frame(warnings))
    what = "battery" if change.kind == "storage" else change.kind
    return f"{tables['facilities']['facility'][0]}, a {what} of {change.max_mw:,g} MW at {node}, offers"


def _keyed_rows(day: WorkingCopy, table: str, keys: dict[str, object]) -> Iterator[_Row]:
    values = {c.name: keys[c.name] for c in TABLES[table].columns if keys.get(c.name) is not None}
    if table == "facilities" or values.keys() != {"facility"}:
        first = {"period": day.tables["periods"]["period"].min()} if TABLES[table].kind == "period" else {}
        yield _Row(values | first)


def _listed_rows(change: AddFacility, table: str) -> Iterator[_Row]:
    """Yields the rows of one of the change's lists. A block with no number takes its offer's next."""
    blocks: Counter[tuple[object, ...]] = Counter()
    for written, given in enumerate(getattr(change, table), start=1):
        values = {"facility": change.facility, **given}
        for period in values.pop("periods", [None]):
            if TABLES[table].kind == "submission":
                offer = period, str(values.get("reserve_class")).lower()
                blocks[offer] += 1
                yield _Row({"period": period, "block": blocks[offer], **values}, written)
            else:
                yield _Row(values, written)


def _judged(day: WorkingCopy, node: str, rows: dict[str, list[_Row]]) -> tuple[Tables, list[Finding]]:
    frames = {
        "nodes": pl.DataFrame({"node": [node]}),
        "demand": day.tables["periods"].select("period", load_mw=0.0),
        "reserve_groups": without_origin(day.tables["reserve_groups"]),
        **{name: _as_text(name, some) for name, some in rows.items()},
    }
    with connect() as connection:
        stage_cells(with_frames(replace(no_cells(), parameters=day.parameters), day.day, frames), connection)
        examined = examine(connection, day.day, judge)
    return examined.tables, findings_in(conclude(examined, []).findings)


def _as_text(table: str, rows: list[_Row]) -> pl.DataFrame:
    names = [c.name for c in TABLES[table].columns if c.required or any(c.name in r.values for r in rows)]
    cells = [[_text(row.values.get(name)) for name in names] for row in rows]
    return pl.DataFrame(cells, names, orient="row")


def _text(value: object) -> str:
    return "" if value is None else str(value)


def _join(day: WorkingCopy, name: str, rows: pl.DataFrame) -> None:
    table = TABLES[name]
    if table.kind == "submission":
        rows = rows.filter(day.in_periods)
        if rows.is_empty():
            raise UnworkableError(f"None of its {name} is for a period that the change covers")
    day.append(name, rows.with_columns(**day.source()))
    if table.kind != "standing":
        order = (*table.key, "block") if table.kind == "submission" else ()
        day.tables[name] = day.tables[name].sort("period", *order, maintain_order=True)


def _describe_finding(finding: Finding, rows: dict[str, list[_Row]]) -> str:
    """Words a finding in the scenario's own terms: its keys, and the rows of its lists as written."""
    table = rows.get(finding.file or "", [])
    place = []
    if finding.row and finding.row <= len(table):
        written = table[finding.row - 1].written
        if written:
            place.append(f"{finding.file}, row {written}")
    if finding.column:
        place.append(f"{finding.column} is {finding.value!r}" if finding.value else finding.column)
    message = f"{finding.message.rstrip('.')} [{finding.rule}]"
    return f"{', '.join(place)}: {message}" if place else message
