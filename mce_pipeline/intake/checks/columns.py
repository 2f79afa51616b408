"""The rules that follow from a table's definition alone."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import polars as pl

from mce_pipeline.intake.checks.rules import Rule, among, at_least, at_most, distinct, equal, given, present
from mce_pipeline.intake.checks.staged import Staged
from mce_pipeline.intake.files.row_faults import FAULTY
from mce_pipeline.intake.files.sources import columns_read
from mce_pipeline.intake.reading.table import OVERFLOW
from mce_pipeline.intake.reading.values.columns import why_unreadable
from mce_pipeline.market.columns import Column, Table


def definition_rules(table: Table, staged: Staged) -> Iterator[Rule]:
    return after_faults(staged[table.name], cell_rules(table, staged), FAULTY)


def after_faults(rows: pl.DataFrame, rules: Iterable[Rule], explained: pl.Expr) -> Iterator[Rule]:
    """A rule for each kind of fault that rows were staged with, then `rules` for what is not `explained`."""
    kinds = rows["fault"].drop_nulls().unique().sort()
    for kind in kinds:
        sound = equal(pl.col("fault").eq_missing(kind), 0)
        yield Rule(kind, None, sound, "{fault_message}", value="fault_text", one_cause=True)
    for rule in rules:
        if kinds.is_empty():
            yield rule
        else:
            yield replace(rule, where=rule.where & ~explained)


def cell_rules(table: Table, staged: Staged) -> Iterator[Rule]:
    rows = staged[table.name]
    yield Rule("too_many_cells", None, equal(given("overflow"), 0), OVERFLOW, value="overflow")
    for column in columns_read(table):
        text = f"{column.name}_text"
        if column.required:
            yield Rule("missing_value", column.name, present(text), "A value is needed")
        if rows[text].null_count() < rows.height:
            yield from _value_rules(column)
            yield from _name_rules(column, staged)
    if table.kind != "standing":
        is_today = equal(pl.col("trading_date") == staged.day, 1)
        message = f"It is not the trading day, {staged.day}"
        yield Rule("wrong_date", "trading_date", is_today, message, one_cause=True)
    if table.kind != "submission":
        yield _key_rule(table)


def _value_rules(column: Column) -> Iterator[Rule]:
    name = column.name
    yield Rule(
        "unreadable_value",
        name,
        present(name),
        "",
        where=given(f"{name}_text"),
        hint=lambda row: why_unreadable(row[f"{name}_text"], column),
    )
    bounds = f"It must be from {column.minimum} to {column.maximum}"
    if column.maximum is not None:
        yield Rule("out_of_range", name, at_most(name, column.maximum), bounds)
    if column.minimum == 0:
        yield Rule("negative_value", name, at_least(name, 0), "It must not be negative")
    elif column.minimum is not None:
        yield Rule("out_of_range", name, at_least(name, column.minimum), bounds)
    if column.choices:
        message = f"It must be one of {', '.join(column.choices)}"
        yield Rule("unknown_choice", name, among(name, column.choices), message, where=given(name))


def _name_rules(column: Column, staged: Staged) -> Iterator[Rule]:
    if column.refers_to:
        yield from _registered(column.name, column.refers_to, pl.lit(True), staged)
    elif column.kind_in:
        for kind in ("line", "node", "facility"):
            yield from _registered(column.name, kind, pl.col(column.kind_in) == kind, staged)


def _registered(name: str, kind: str, where: pl.Expr, staged: Staged) -> Iterator[Rule]:
    if staged.knows(kind):
        words = "line, facility or unit" if kind == "element" else kind.replace("_", " ")
        yield Rule(
            f"unknown_{kind}",
            name,
            among(name, staged.names.get(kind, [])),
            f"There is no {words} of this name",
            where=where & given(name),
            hint=lambda row: staged.suggestion(kind, row[name]),
        )


def _key_rule(table: Table) -> Rule:
    key = [*table.key, *table.terms, *(["period"] if table.kind == "period" else [])]
    read = pl.all_horizontal(_was_read(column) for column in table.columns if column.name in key)
    message = f"Another row has the same {' and '.join(key)}"
    # An outage that is listed twice can mean only one thing.
    harmless = len(key) == len(table.columns)
    return Rule("duplicate_key", key[0], distinct(*key, "age"), message, where=read, warning=harmless)


def _was_read(column: Column) -> pl.Expr:
    """Whether the cell has a value, or is rightly empty."""
    if column.required:
        return given(column.name)
    return given(column.name) | ~given(f"{column.name}_text")
