"""The program behind a period of a cleared day."""

from mce_pipeline.clearing.export.named_program import NamedProgram, named_program
from mce_pipeline.errors import InputError
from mce_pipeline.market.findings import format_periods
from mce_pipeline.store.cleared_day import ClearedDay


def program_of(day: ClearedDay, period: int, *, counterfactual: bool, pricing: bool) -> NamedProgram:
    """Returns the loss-corrected program, or the counterfactual's. `pricing` fixes its switches."""
    inputs = day.inputs()
    if period not in inputs.periods:
        raise InputError(f"{day.day} has no period {period!r}. It has {format_periods(inputs.periods)}.")
    solution = day.stage("counterfactual" if counterfactual else "corrected")
    solved = solution["periods"]["period"].to_list()
    if period not in solved:
        others = f"It has one in {format_periods(solved)}" if solved else "No period of the day has one"
        raise InputError(
            f"{day.day} has no counterfactual in period {period}, since no load is curtailed (D.22A.1). "
            f"{others}."
        )
    return named_program(
        inputs,
        solution,
        int(period),
        relax_lines=day.options.relax_lines,
        counterfactual=counterfactual,
        pricing=pricing,
    )
