"""Rules across the columns and the tables that describe the market. The operator's faults block the day."""

from collections.abc import Callable, Iterable, Iterator

import polars as pl

from mce_pipeline.intake.checks import storage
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
from mce_pipeline.market.calendar import PERIODS_PER_DAY
from mce_pipeline.market.tables import TABLES

# As shares of StandingReserveGenerationMax.
MEDIUM_LOAD = 0.75
HIGH_LOAD = 0.9
_ENVELOPE = ("low_load_reserve_mw", "medium_load_reserve_mw", "high_load_reserve_mw")
_LIKELY_A_PERCENTAGE = 2
# What a stopped generator's meter may read below zero: the larger of the two.
_IDLE_DRAW_MW = 1.0
_IDLE_DRAW_SHARE = 0.05
_RATINGS = ("rating_forward_mw", "rating_reverse_mw")


def register_suites(staged: Staged, names: Iterable[str] = TABLES) -> Iterator[Suite]:
    for name in names:
        if TABLES[name].kind != "submission" and staged[name].height:
            yield from _suites(name, staged.for_rules_of(name))


def _suites(name: str, staged: Staged) -> Iterator[Suite]:
    """Yields the rules for the operator's rows, and for participants', whose faults only reject a row."""
    rows = staged[name]
    if "facility" in rows.columns and name != "facilities":
        rows = staged.with_facility(rows, "kind", "max_mw", "low_load_mw", "reserve_generation_max_mw")
    rules = list(definition_rules(TABLES[name], staged))
    if name in _MORE_RULES:
        rules += _MORE_RULES[name](staged)
    rules += storage.register_rules(name, staged)
    if rows["sender"].null_count() == rows.height:
        yield Suite(name, rows, rules)
        return
    operators = rows.filter(~given("sender"))
    yield Suite(name, operators, rules)
    if name == "initial_conditions":
        rules = [*rules, _not_the_operators_start(operators)]
    yield Suite(name, rows.filter(given("sender")), rules, "rejected")


def _not_the_operators_start(operators: pl.DataFrame) -> Rule:
    key = pl.concat_str("facility", pl.col("period").fill_null(0), "age", separator="\x1f")
    taken = key.is_in(operators.select(key).to_series().implode())
    message = "A row of the operator's has the same facility and period"
    return Rule("duplicate_key", "facility", equal(taken, 0), message)


def _nodes(staged: Staged) -> Iterator[Rule]:
    yield Rule(
        "two_reference_nodes",
        "reference",
        distinct("reference"),
        "Only one node may be the reference",
        where=pl.col("reference"),
    )


def _names_a(column: str, staged: Staged, *kinds: str) -> pl.Expr:
    """Whether the column holds a name that is registered as one of these kinds, in any letter case."""
    taken = [name.lower() for kind in kinds for name in staged.names.get(kind, [])]
    return pl.col(column).str.to_lowercase().is_in(pl.Series(taken, dtype=pl.String).implode())


def _name_of_its_own(column: str, staged: Staged, *others: str) -> Rule:
    clashes = _names_a(column, staged, *others)
    return Rule("name_in_use", column, equal(clashes, 0), f"A {' or '.join(others)} has this name too")


def _lines(staged: Staged) -> Iterator[Rule]:
    bypassed = (pl.col("from_node") == pl.col("to_node")).fill_null(False)
    real = (pl.col("kind") != "notional") & ~bypassed
    yield Rule(
        "line_to_itself",
        "to_node",
        equal(bypassed, 0),
        "Both ends are on one node, so the line carries nothing",
        warning=True,
    )
    message = "A negative resistance is taken as 0, so the flow causes no loss"
    yield Rule(
        "negative_resistance",
        "resistance_pu",
        at_least("resistance_pu", 0),
        message,
        where=real,
        warning=True,
    )
    yield Rule(
        "zero_rating",
        "loss_range_mw",
        above(pl.col("loss_range_mw").abs(), 0),
        "It must be above 0",
        where=real,
    )
    yield Rule(
        "missing_value",
        "loss_range_mw",
        present("loss_range_mw_text"),
        "A line with resistance and no limit needs loss_range_mw, the span of its loss points",
        where=real & (pl.col("resistance_pu") > 0) & pl.any_horizontal(pl.col(_RATINGS).is_infinite()),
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
    yield from _ratings_above_zero(real)
    yield Rule(
        "missing_value",
        "facility",
        present("facility_text"),
        "A connection line must have an owner",
        where=pl.col("kind") == "connection",
    )


def _ratings_above_zero(where: pl.Expr) -> Iterator[Rule]:
    message = "It must be above 0, or inf for no limit. To take a line out, list it in outages"
    for column in _RATINGS:
        yield Rule("zero_rating", column, above(pl.col(column).abs(), 0), message, where=where)


def _line_ratings(staged: Staged) -> Iterator[Rule]:
    def of_a_line_that(*conditions: pl.Expr) -> pl.Expr:
        return pl.col("line").is_in(staged["lines"].filter(*conditions)["line"].implode())

    yield from _ratings_above_zero(pl.lit(True))
    yield Rule(
        "missing_value",
        _RATINGS[0],
        present(pl.coalesce(f"{column}_text" for column in _RATINGS)),
        "A forward or a reverse rating is needed",
    )
    notional = pl.col("kind") == "notional"
    yield Rule("wrong_kind", "line", equal(of_a_line_that(notional), 0), "A notional line has no rating")
    no_range = of_a_line_that(~notional, pl.col("resistance_pu") > 0, ~given("loss_range_mw_text"))
    message = "{line} has resistance, so to have no limit it needs loss_range_mw in lines"
    for column in _RATINGS:
        yield Rule("no_loss_range", column, equal(pl.col(column).is_infinite(), 0), message, where=no_range)


def _outages(staged: Staged) -> Iterator[Rule]:
    both = _names_a("element", staged, "line") & _names_a("element", staged, "facility")
    message = "A line and a facility both have this name, so the outage could mean either. Rename one"
    yield Rule("ambiguous_outage", "element", equal(both, 0), message)


def _initial_conditions(staged: Staged) -> Iterator[Rule]:
    sells = pl.col("facility_kind").is_in(["generator", "import"])
    draw_mw = (_IDLE_DRAW_SHARE * pl.col("facility_max_mw")).clip(_IDLE_DRAW_MW)
    message = f"It may be negative only by up to {_IDLE_DRAW_MW:g} MW or {_IDLE_DRAW_SHARE:.0%} of max_mw"
    yield Rule("negative_value", "start_mw", at_least("start_mw", -draw_mw), message, where=sells)
    others = ~sells & ~storage.OF_STORAGE
    yield Rule("negative_value", "start_mw", at_least("start_mw", 0), "It must not be negative", where=others)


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
    yield from _envelope_rules(any_point & ~pl.col("facility_kind").is_in(["load", "storage"]))


def _envelope_rules(applies: pl.Expr) -> Iterator[Rule]:
    """Checks a reserve envelope. D.17.2.6 and D.17.2.7 divide by the gaps between its three loads."""
    standing_max = pl.coalesce("facility_reserve_generation_max_mw", "facility_max_mw")
    low = pl.col("facility_low_load_mw")
    medium = MEDIUM_LOAD * standing_max
    high = HIGH_LOAD * standing_max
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
    is_last = pl.col("row") == pl.col("row").max()
    is_unlabelled = ~given("period_text") & ~given("node_text")
    footer = is_last & is_unlabelled & (pl.len() > 2)
    gap = (pl.col("load_mw").sum() - 2 * pl.col("load_mw")).abs()
    message = "This looks like a total of the rows above. Delete it, or if it is every period's, put it first"
    system_wide_periods = staged["demand"].filter(~given("node_text"))["period"].drop_nulls()
    replaced = system_wide_periods.n_unique() >= PERIODS_PER_DAY
    yield Rule(
        "suspect_total",
        "load_mw",
        above(gap, 0.01),
        message,
        where=footer & (pl.col("load_mw") > 0),
        warning=replaced,  # in every period, so it changes nothing
    )
    message = "Demand with no node is negative, so it was spread as a fixed injection. Is its sign right?"
    yield Rule(
        "suspect_sign", "load_mw", at_least("load_mw", 0), message, where=~given("node_text"), warning=True
    )
    nodes = staged["nodes"]
    if staged.knows("node") and nodes.height > 1 and not nodes["load_share"].has_nulls():
        system_wide = ~given("node_text") & (pl.col("load_mw") != 0)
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
    sells = pl.col("kind").is_in(TABLES["energy_offers"].facility_kinds)
    sellers = facilities.filter(sells)["facility"].drop_nulls().to_list()
    is_registered = pl.col("element").is_in(facilities["facility"].implode())
    is_facility = (pl.col("element_kind") == "facility") & is_registered
    yield Rule(
        "wrong_kind",
        "element",
        among("element", sellers),
        "Only a generator, an import or storage can be a term",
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
    "initial_conditions": _initial_conditions,
    "requirements": _requirements,
    "outages": _outages,
    "line_ratings": _line_ratings,
    "security_constraints": _security_constraints,
}
