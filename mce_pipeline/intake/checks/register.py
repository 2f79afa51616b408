"""Rules across the columns and the tables that describe the market. A fault here blocks the day."""

from collections.abc import Callable, Iterable, Iterator

import polars as pl

from mce_pipeline.intake.checks.columns import definition_rules
from mce_pipeline.intake.checks.rules import (
    Rule,
    Suite,
    above,
    among,
    at_least,
    at_most,
    distinct,
    equal,
    given,
    joined,
    present,
)
from mce_pipeline.intake.checks.staged import Staged
from mce_pipeline.market.tables import TABLES

MEDIUM_LOAD, HIGH_LOAD = 0.75, 0.9  # of StandingReserveGenerationMax
_ENVELOPE = ("low_load_reserve_mw", "medium_load_reserve_mw", "high_load_reserve_mw")
_LIKELY_A_PERCENTAGE = 2


def register_suites(staged: Staged, names: Iterable[str] = TABLES) -> Iterator[Suite]:
    for name in names:
        table, rows = TABLES[name], staged[name]
        if table.kind != "submission" and rows.height:
            if "facility" in rows.columns and name != "facilities":
                rows = staged.with_facility(
                    rows, "kind", "max_mw", "low_load_mw", "reserve_generation_max_mw"
                )
            more = _MORE_RULES[name](staged) if name in _MORE_RULES else ()
            yield Suite(name, rows, [*definition_rules(table, staged), *more])


def _nodes(staged: Staged) -> Iterator[Rule]:
    yield Rule(
        "two_reference_nodes",
        "reference",
        distinct("reference"),
        "Only one node may be the reference",
        where=pl.col("reference"),
    )


def _name_of_its_own(column: str, staged: Staged, *others: str) -> Rule:
    taken = [name.lower() for kind in others for name in staged.names.get(kind, [])]
    clashes = pl.col(column).str.to_lowercase().is_in(pl.Series(taken, dtype=pl.String).implode())
    message = f"A {' or '.join(others)} has this name too, so an outage could mean either"
    return Rule("name_in_use", column, equal(clashes, 0), message)


def _lines(staged: Staged) -> Iterator[Rule]:
    real = pl.col("kind") != "notional"
    yield _name_of_its_own("line", staged, "facility")
    yield Rule(
        "line_to_itself",
        "to_node",
        equal(pl.col("from_node") == pl.col("to_node"), 0),
        "A line must join two different nodes",
    )
    for column in ("reactance_pu", "rating_forward_mw"):
        yield Rule("missing_value", column, present(f"{column}_text"), "A value is needed", where=real)
    yield Rule(
        "zero_reactance",
        "reactance_pu",
        above(pl.col("reactance_pu").abs(), 0),
        "It must not be 0",
        where=real,
    )
    for column in ("rating_forward_mw", "rating_reverse_mw"):
        yield Rule(
            "zero_rating",
            column,
            above(pl.col(column).abs(), 0),
            "It must be above 0. To take a line out, list it in outages",
            where=real,
        )
    yield Rule(
        "missing_value",
        "facility",
        present("facility_text"),
        "A connection line must have an owner",
        where=pl.col("kind") == "connection",
    )


def _facilities(staged: Staged) -> Iterator[Rule]:
    if "facility_nodes" not in staged.unread:
        placed = pl.col("facility").is_in(staged["facility_nodes"]["facility"].implode())
        message = "A facility that is not pseudo needs a node, here or in facility_nodes"
        yield Rule(
            "missing_value",
            "node",
            present("node_text"),
            message,
            where=(pl.col("kind") != "pseudo") & ~placed,
        )
    yield Rule(
        "suspect_limits",
        "minimum_stable_load_mw",
        at_most("minimum_stable_load_mw", "max_mw"),
        "It is above max_mw, so the facility can never run",
        warning=True,
    )
    yield Rule(
        "suspect_limits",
        "regulation_min_mw",
        at_most("regulation_min_mw", "regulation_max_mw"),
        "It is above regulation_max_mw, so the facility can never regulate",
        warning=True,
    )


def _facility_nodes(staged: Staged) -> Iterator[Rule]:
    yield _name_of_its_own("unit", staged, "facility", "line")
    yield Rule("name_in_use", "unit", distinct("unit"), "Another unit has this name", where=given("unit"))
    total = pl.col("proportion").sum().over("facility")
    yield Rule(
        "zero_proportions",
        "proportion",
        above(total, 0),
        "A facility's proportions must sum to more than 0",
        where=pl.col("proportion") == 0,
    )


def _effectiveness(column: str) -> Rule:
    message = "It looks like a percentage; 1 means fully effective"
    return Rule("suspect_units", column, at_most(column, _LIKELY_A_PERCENTAGE), message, warning=True)


def _reserve_groups(staged: Staged) -> Iterator[Rule]:
    yield _effectiveness("effectiveness")


def _reserve_providers(staged: Staged) -> Iterator[Rule]:
    yield _effectiveness("estimated_effectiveness")
    if "reserve_groups" not in staged.unread:
        group = joined("reserve_class", "reserve_group")
        groups = staged["reserve_groups"].select(group).to_series().drop_nulls().to_list()
        named = pl.all_horizontal(
            pl.col(c).is_in(pl.Series(staged.names.get(c, []), dtype=pl.String).implode())
            for c in ("reserve_class", "reserve_group")
        )
        yield Rule(
            "unknown_reserve_group",
            "reserve_group",
            among(group, groups),
            "reserve_groups has no such group in the class {reserve_class}",
            where=named,
        )
    any_point = pl.any_horizontal(given(f"{column}_text") for column in _ENVELOPE)
    for column in _ENVELOPE:
        yield Rule(
            "partial_envelope",
            column,
            present(f"{column}_text"),
            "An envelope needs its low, medium and high points, or none",
            where=any_point,
        )
    yield from _envelope_rules(any_point & (pl.col("facility_kind") != "load"))


def _envelope_rules(applies: pl.Expr) -> Iterator[Rule]:
    """D.17.2.6 and D.17.2.7 divide by the gaps between the three loads."""
    standing_max = pl.coalesce("facility_reserve_generation_max_mw", "facility_max_mw")
    low, medium, high = pl.col("facility_low_load_mw"), MEDIUM_LOAD * standing_max, HIGH_LOAD * standing_max
    message = (
        f"With an envelope, the facility's low_load_mw must be below MediumLoad, which is {MEDIUM_LOAD} of "
        "its reserve_generation_max_mw"
    )
    yield Rule(
        "low_load_too_high",
        _ENVELOPE[0],
        above(medium, low),
        message,
        where=applies,
        value="facility_low_load_mw",
    )
    at_low, at_medium, at_high = map(pl.col, _ENVELOPE)
    at_zero = pl.min_horizontal(
        at_low - low * (at_medium - at_low) / (medium - low),
        at_medium - medium * (at_high - at_medium) / (high - medium),
    )
    message = "The envelope is negative at 0 MW, which forces the facility on whenever it offers this reserve"
    yield Rule(
        "envelope_forces_on",
        _ENVELOPE[0],
        at_least(at_zero, -1e-9),
        message,
        where=applies & (medium > low),
        warning=True,
    )


def _demand(staged: Staged) -> Iterator[Rule]:
    footer = (
        (pl.col("row") == pl.col("row").max()) & ~given("period_text") & ~given("node_text") & (pl.len() > 2)
    )
    gap = (pl.col("load_mw").sum() - 2 * pl.col("load_mw")).abs()
    message = "This looks like a total of the rows above, but it was read as demand in every period"
    yield Rule(
        "suspect_total",
        "load_mw",
        above(gap, 0.01),
        message,
        where=footer & (pl.col("load_mw") > 0),
        warning=True,
    )
    nodes = staged["nodes"]
    if staged.knows("node") and nodes.height > 1 and not nodes["load_share"].has_nulls():
        system_wide = ~given("node_text") & (pl.col("load_mw") > 0)
        message = "Demand with no node is spread by load_share, but no node has one"
        yield Rule(
            "no_load_share",
            "node",
            above(float(nodes["load_share"].sum()), 0),
            message,
            where=system_wide & system_wide.is_first_distinct(),
        )


def _requirements(staged: Staged) -> Iterator[Rule]:
    message = "Regulation has no risk adjustment factor, so it was not used"
    yield Rule(
        "unused_value",
        "risk_adjustment_factor",
        equal(given("risk_adjustment_factor"), 0),
        message,
        where=pl.col("service") == "regulation",
        warning=True,
    )


def _security_constraints(staged: Staged) -> Iterator[Rule]:
    first = pl.col("limit_mw").first().over("security_constraint", "period")
    yield Rule(
        "limits_differ",
        "limit_mw",
        equal("limit_mw", first),
        "The first row of {security_constraint} has another limit",
    )
    facilities = staged["facilities"]
    sellers = (
        facilities.filter(pl.col("kind").is_in(["generator", "import"]))["facility"].drop_nulls().to_list()
    )
    is_facility = (pl.col("element_kind") == "facility") & pl.col("element").is_in(
        facilities["facility"].implode()
    )
    yield Rule(
        "wrong_kind",
        "element",
        among("element", sellers),
        "Only a generator or an import can be a term",
        where=is_facility,
    )


_MORE_RULES: dict[str, Callable[[Staged], Iterator[Rule]]] = {
    "nodes": _nodes,
    "lines": _lines,
    "facilities": _facilities,
    "facility_nodes": _facility_nodes,
    "reserve_groups": _reserve_groups,
    "reserve_providers": _reserve_providers,
    "demand": _demand,
    "requirements": _requirements,
    "security_constraints": _security_constraints,
}
