"""The terms in which a rule is stated: something observed in each row, and what is expected of it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

import polars as pl

from mce_pipeline.market.findings import Severity

Form = Literal["present", "at_least", "above", "equal", "distinct"]
Row = Mapping[str, Any]
Operand = str | float | pl.Expr  # a text is a column's name


@dataclass(frozen=True)
class Expect:
    form: Form
    observed: pl.Expr
    bound: pl.Expr | None = None


def _expression(value: str | pl.Expr) -> pl.Expr:
    return pl.col(value) if isinstance(value, str) else value


def _number(operand: Operand) -> pl.Expr:
    if isinstance(operand, str | pl.Expr):
        return _expression(operand).cast(pl.Float64)
    return pl.lit(operand, pl.Float64)


def present(value: str | pl.Expr) -> Expect:
    return Expect("present", _expression(value))


def among(value: str | pl.Expr, allowed: Sequence[str]) -> Expect:
    """Expects a look-up to find the value. A long set given to the expectation itself is very slow."""
    name = _expression(value)
    return present(pl.when(name.is_in(pl.Series(allowed, dtype=pl.String).implode())).then(name))


def at_least(value: Operand, bound: Operand) -> Expect:
    return Expect("at_least", _number(value), _number(bound))


def at_most(value: Operand, bound: Operand) -> Expect:
    return at_least(bound, value)


def above(value: Operand, bound: Operand) -> Expect:
    return Expect("above", _number(value), _number(bound))


def equal(value: Operand, other: Operand) -> Expect:
    return Expect("equal", _number(value), _number(other))


def distinct(*columns: str | pl.Expr) -> Expect:
    parts = [_expression(column).cast(pl.String).fill_null("") for column in columns]
    return Expect("distinct", pl.concat_str(parts, separator="\x1f"))


def given(column: str) -> pl.Expr:
    return pl.col(column).is_not_null()


def joined(*columns: str) -> pl.Expr:
    """A name of several parts, to look up as one."""
    return pl.concat_str(columns, separator="\x1f")


@dataclass(frozen=True)
class Rule:
    """What is expected of each row, and what to say if it fails.

    A comparison passes where either side is null, so each needed value has a `present` rule too.
    """

    name: str
    column: str | None
    expect: Expect
    message: str  # may name the row's columns, in braces
    _: KW_ONLY
    where: pl.Expr = field(default_factory=lambda: pl.lit(True))
    warning: bool = False
    value: str | None = None  # the column to quote, if not the text of `column`
    hint: Callable[[Row], str] | None = None  # words to add for one row
    one_cause: bool = False  # the rows that fail alike in one file share a finding, whatever their values


@dataclass(frozen=True)
class Suite:
    table: str  # one of folder.CHECKED
    rows: pl.DataFrame
    rules: Sequence[Rule]
    severity: Severity = "error"  # of the rules that are not warnings
    by_period: bool = False  # a failure rejects the submission in that row's period only

    @property
    def of_submissions(self) -> bool:
        """Whether its rows are offers or bids. Any other rejection is of one row."""
        return "submission" in self.rows.columns


@dataclass(frozen=True)
class Verdict:
    suite: Suite
    rule: Rule
    checked: int
    failed: list[int]  # positions in the suite's rows

    @property
    def severity(self) -> Severity:
        return "warning" if self.rule.warning else self.suite.severity
