"""Lays a scenario over a day's inputs in force, so it does not matter how the market's files are written."""

from collections.abc import Callable, Sequence
from typing import Any

from mce_pipeline.intake.scenario import (
    SCENARIO_FILE,
    demand_changes,
    network_changes,
    newcomers,
    offer_changes,
    parameter_changes,
)
from mce_pipeline.intake.scenario.file import Entry
from mce_pipeline.intake.scenario.working_copy import UnworkableError, WorkingCopy
from mce_pipeline.market.findings import Finding, findings_frame, format_periods
from mce_pipeline.market.inputs import DayInputs

_MADE_BY: dict[str, Callable[[WorkingCopy, Any], str]] = {
    "scale_demand": demand_changes.scale_demand,
    "add_demand": demand_changes.add_demand,
    "take_out": network_changes.take_out,
    "restore": network_changes.restore,
    "set_rating": network_changes.set_rating,
    "reprice": offer_changes.reprice,
    "withdraw": offer_changes.withdraw,
    "set_parameters": parameter_changes.set_parameters,
    "add_generator": newcomers.add_facility,
    "add_battery": newcomers.add_facility,
}


def apply_scenario(inputs: DayInputs, scenario: Sequence[Entry]) -> DayInputs:
    """Makes the changes in the order written. Each leaves a finding that says what it did."""
    day = WorkingCopy(inputs)
    findings = []
    for entry in scenario:
        change = entry.change
        if change.days is not None and inputs.trading_date not in change.days:
            continue
        day.periods = [period for period in inputs.periods if period in (change.periods or inputs.periods)]
        day.row = entry.row
        if not day.periods:
            raise entry.fault(f"It matches no period: {day.day} has only {format_periods(inputs.periods)}")
        try:
            done = _MADE_BY[change.action](day, change)
        except UnworkableError as error:
            raise entry.fault(str(error)) from error
        message = f"{done} in {format_periods(day.periods)}"
        findings.append(
            Finding(severity="warning", file=SCENARIO_FILE, row=entry.row, rule="what_if", message=message)
        )
    day.tables["findings"] = findings_frame(findings).vstack(day.tables["findings"])
    return DayInputs(inputs.trading_date, day.parameters, day.tables)
