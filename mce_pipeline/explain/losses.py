"""What the loss correction did (D.22)."""

from mce_pipeline.audit.grid import Sheet
from mce_pipeline.audit.losses import HALTED, sys_error_mw
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import SMALL_MW, Lines, mw


def loss_correction(subject: Subject) -> Lines:
    """Says what the loss correction did, if the first solve needed one."""
    market = subject.market
    settings = market.parameters.losses
    first_solve = Sheet(subject.stages["initial"]["lines"], market.periods, market.lines.axis)
    first_error_mw = sys_error_mw(market, first_solve).item()
    if first_error_mw <= SMALL_MW:
        return []
    burnt_mw = first_solve.stated("loss_mw").sum()
    lines = [
        f"At a negative price losing energy pays. The first solve burnt {mw(burnt_mw)} in "
        f"the lines, {mw(first_error_mw)} of it by mixing loss points that are not adjacent (D.22.4)."
    ]

    solves = int(subject.schedule.period.stated("solves").item())
    error_mw = subject.schedule.period.stated("sys_error_mw").item()
    converged = error_mw < settings.tolerance_mw
    relation = "under" if converged else "not under"
    against = f"{relation} the tolerance of {mw(settings.tolerance_mw)}"
    if solves > 1:
        lines.append(
            f"The loss curves were narrowed over {solves} solves, "
            f"and the error is now {mw(error_mw)}, {against}."
        )
    else:
        lines.append(f"That error is {against}.")

    if subject.published["status"] == HALTED:
        lines.append(
            "No more solves are allowed, so the run halted and its prices are provisional (D.22.5.1)."
        )
    elif not converged and solves == settings.max_solves and subject.options.run_type == "forecast":
        lines.append("No more solves are allowed, and a forecast accepts the error (D.22.5.1).")
    elif not converged:
        lines.append("A line violation skips the correction (D.22.2).")
    return lines
