"""What each column of a stage holds. Inputs and results describe their own; the rest are here."""

from mce_pipeline.market.results import RESULTS
from mce_pipeline.market.tables import TABLES

_RESULTS = {
    f"{table.name}.{column.name}": column.description
    for table in RESULTS.values()
    for column in table.columns
}
_INPUTS = {
    f"{table.name}.{column.name}": column.description for table in TABLES.values() for column in table.columns
}
# By name alone. Where two result tables have a column of one name, the first describes it.
_OF_ANY_RESULT = {
    column.name: column.description for table in reversed(RESULTS.values()) for column in table.columns
}
_OF_ANY_TABLE = _OF_ANY_RESULT | {
    "sys_error_mw": "Losses that the loss curves do not explain (D.22.4)",
    "load_mw": "The load that does not bid, as forecast",
    "load_served_mw": "The purchase of the load that does not bid",
    "energised": "Whether its island has any load, bid or offer",
    "angle_rad": "The voltage angle",
    "in_service": "Whether it takes part in the period",
    "start_mw": "Its output as the period starts; empty if not known",
    "msl_selector": "Whether it runs at or above its minimum stable load",
    "regulation_eligibility_switch": "Whether it is within its regulation range",
    "reserve_eligibility_switch": "Whether it runs high enough to give reserve",
    "load_energy_reserve_selector": "Whether a load gives reserve, and not curtailment",
    "unit": "The unit of a multi-unit facility",
    "share": "The node's share of the facility (D.24.1.2)",
    "effectiveness": "The share of the block's raw reserve that counts",
    "response_mw": "The raw reserve in the group's block",
    "curve_flow_mw": "The flow on the loss curve (D.16.3.1)",
    "curve_min_mw": "The first loss point that D.22.6 has left",
    "curve_max_mw": "The last loss point that D.22.6 has left",
    "loop_price": "What the loop constraints add to the worth of a MW of flow (D.16.2.3)",
    "clause": "The constraint's clause",
    "multiplier": "What one more MW on the constraint's right-hand side adds to net benefit",
    "weight_mw": "The node's weight in USEP and RUSEP (D.24.6)",
    "threshold": "The moving average above which the price cap starts",
    "window_periods": "The periods in the moving average",
    "minimum_periods": "The fewest periods that a cap lasts",
}
_UNLIMITED = {
    "periods.regulation_price": "The dual of D.18.2.1, before any limit",
    "reserve_classes.price": "The dual of D.17.3.4, before any limit",
}
_SOLVED = _RESULTS | _UNLIMITED
_BY_STAGE = {
    "staged": _INPUTS,
    "inputs": _INPUTS,
    "initial": _SOLVED,
    "corrected": _SOLVED,
    "counterfactual": _SOLVED,
}


def describe_column(stage: str, table: str, column: str) -> str | None:
    of_the_stage = _BY_STAGE.get(stage, _RESULTS)
    return of_the_stage.get(f"{table}.{column}") or _OF_ANY_TABLE.get(column)
