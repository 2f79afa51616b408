"""What the loss correction did (D.22)."""

from mce_pipeline.audit.grid import Sheet
from mce_pipeline.audit.losses import HALTED, sys_error_mw
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import SMALL_MW, Lines, mw


def loss_correction(subject: Subject) -> Lines:
    m, period, settings = subject.market, subject.schedule.period, subject.market.parameters.losses
    first = Sheet(subject.stages["initial"]["lines"], m.periods, m.lines.axis)
    if (first_error_mw := sys_error_mw(m, first).item()) <= SMALL_MW:
        return []
    solves, error_mw = int(period.stated("solves").item()), period.stated("sys_error_mw").item()
    within, burnt_mw = error_mw < settings.tolerance_mw, first.stated("loss_mw").sum()
    against = f"{'under' if within else 'not under'} the tolerance of {mw(settings.tolerance_mw)}"
    said = [
        f"At a negative price losing energy pays. The first solve burnt {mw(burnt_mw)} in "
        f"the lines, {mw(first_error_mw)} of it by mixing loss points that are not adjacent (D.22.4).",
        f"The loss curves were narrowed over {solves} solves, and the error is now {mw(error_mw)}, {against}."
        if solves > 1
        else f"That error is {against}.",
    ]
    if subject.published["status"] == HALTED:
        said.append(
            "No more solves are allowed, so the run halted and its prices are provisional (D.22.5.1)."
        )
    elif not within and solves == settings.max_solves and subject.options.run_type == "forecast":
        said.append("No more solves are allowed, and a forecast accepts the error (D.22.5.1).")
    elif not within:
        said.append("A line violation skips the correction (D.22.2).")
    return said
