"""D.22: the loss error, and what the correction did about it."""

import numpy as np

from mce_pipeline.audit.grid import Array, Sheet, total
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.verdict import EXACT, MW, NOISE_MW, Ledger
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.options import RunOptions

HALTED = "loss_correction_halted"


def sys_error_mw(m: Market, line: Sheet) -> Array:
    """Returns D.22.4's SysError."""
    circuit_error_mw = line.stated("loss_mw") - m.lines.loss_mw(line.stated("curve_flow_mw"))
    return total(np.where(m.lines.physical, circuit_error_mw, 0.0))


def check_loss_correction(proof: Proof, options: RunOptions, initial: Tables | None, ledger: Ledger) -> None:
    m = proof.market
    s = proof.schedule
    settings = proof.market.parameters.losses
    error_mw = sys_error_mw(m, s.line)
    solves = s.period.stated("solves")
    halted = s.period.holds("status", HALTED)
    ledger.check("D.22.4", "SysError as stated", abs(error_mw - s.period.stated("sys_error_mw")), MW)

    violation_mw = _largest_line_violation_mw(proof)
    at_the_limit = solves == settings.max_solves
    real_time = options.run_type == "real_time"
    excused = halted | (violation_mw > NOISE_MW / 2) | (at_the_limit & (not real_time))  # D.22.2, D.22.5.1
    ledger.check(
        "D.22.4", "SysError under the tolerance", error_mw - settings.tolerance_mw, MW, where=~excused
    )

    unsettled = (error_mw > settings.tolerance_mw - MW.most) & (violation_mw < MW.most)
    must_halt = at_the_limit & unsettled & real_time
    right = np.where(halted, must_halt, s.period.holds("status", "cleared"))
    right &= (solves >= 1) & (solves <= settings.max_solves)
    ledger.check("D.22.5", "halted only at the most solves allowed", ~right, EXACT)
    _check_loss_points(proof, solves, initial, ledger)


def _largest_line_violation_mw(proof: Proof) -> Array:
    """Returns the largest of the violations that D.22.2 asks about."""
    of_lines = [rows.overshoot_mw for rows in proof.program.rows if "line" in rows.charges]
    violation_mw: Array = np.sum(of_lines, axis=0).max(axis=1, keepdims=True, initial=0)
    if not proof.market.first_readings:
        of_units = proof.units.limits.overshoot_mw.max(axis=1, keepdims=True, initial=0)
        violation_mw = np.maximum(violation_mw, of_units)
    return violation_mw


def _check_loss_points(proof: Proof, solves: Array, initial: Tables | None, ledger: Ledger) -> None:
    """Checks the ends of each loss curve (D.22.6).

    The solves between the first and the last are not kept, so later ends need only lie within the second's.
    """
    m = proof.market
    s = proof.schedule
    lines = proof.market.lines
    first_mw = -lines.reach_mw
    last_mw = lines.reach_mw
    known = solves == 1
    if initial is not None and (solves > 1).any():
        line = Sheet(initial["lines"], m.periods, lines.axis)
        flow_mw = line.stated("flow_mw")
        error_mw = sys_error_mw(m, line)
        needless_mw = m.parameters.losses.tolerance_mw - error_mw
        ledger.check(
            "D.22.5", "re-solved only for an error over the tolerance", needless_mw, MW, where=solves > 1
        )
        first_mw = np.where(solves > 1, np.maximum(first_mw, flow_mw - error_mw), first_mw)  # D.22.6.2
        last_mw = np.where(solves > 1, np.minimum(last_mw, flow_mw + error_mw), last_mw)  # D.22.6.1
        known = solves <= 2
    outside_mw = np.maximum(first_mw - s.curve_min_mw, s.curve_max_mw - last_mw)
    apart_mw = np.maximum(abs(first_mw - s.curve_min_mw), abs(s.curve_max_mw - last_mw))
    off_mw = np.where(known, apart_mw, outside_mw)
    ledger.check("D.22.6", "ends of the loss curve", off_mw, MW, lines.axis, lines.physical)
