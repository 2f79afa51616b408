"""Audits a day: before publication from its tables, and afterwards from its revision."""

from collections.abc import Mapping

import numpy as np

from mce_pipeline.audit import readouts
from mce_pipeline.audit.cap import replay_cap
from mce_pipeline.audit.clauses.network import check_angles, check_loss_curves
from mce_pipeline.audit.clauses.storage import check_state_of_charge
from mce_pipeline.audit.grid import SYSTEM, Sheet, total
from mce_pipeline.audit.losses import HALTED, check_loss_correction
from mce_pipeline.audit.market import Market
from mce_pipeline.audit.outputs import Outputs
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.schedule import check_inputs_used
from mce_pipeline.audit.support import Support
from mce_pipeline.audit.ties import check_ties
from mce_pipeline.audit.verdict import EXACT, NOISE_MW, Ledger, Verdict
from mce_pipeline.audit.violations import check_constraints, check_penalties, violation_groups
from mce_pipeline.errors import MceError
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import DayInputs, Tables
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.revision import Revision

STAGES = ("initial", "corrected", "counterfactual", "cap")


def audit_revision(revision: Revision) -> Verdict:
    """Audits a stored revision, and checks its files against their checksums."""
    files = Ledger("published", SYSTEM, SYSTEM)
    damaged = revision.damaged()
    count = len({*revision.manifest.checksums, *damaged})
    files.count("checksums", "files as published", count, len(damaged), ", ".join(damaged) or None)
    try:
        stages = {name: revision.stage(name) for name in STAGES}
        verdict = audit_day(revision.inputs(), stages, revision.results(), revision.options)
    except Exception as error:
        if not damaged:
            raise
        # A file that has been altered can hold anything.
        reason = f": {error}" if isinstance(error, MceError) else "."
        return Verdict.of(
            files.entries, [f"The damaged files cannot be used, so nothing else was checked{reason}"]
        )
    return Verdict.of([*verdict.clauses.rows(named=True), *files.entries], verdict.notes)


@np.errstate(all="ignore")  # NaN marks what does not apply; the ledger treats any other NaN as a breach
def audit_day(
    inputs: DayInputs, stages: Mapping[str, Tables], results: Tables, options: RunOptions
) -> Verdict:
    """Checks the schedule, the counterfactual and the published tables.

    `stages` holds the tables of STAGES. Of `cap`, only what the store held of earlier days is read.
    """
    market = Market(inputs, stages["corrected"], inputs.periods, relax_lines=options.relax_lines)
    proof = Proof(market, stages["corrected"])
    of_schedule = _check_solution("schedule", proof, options, stages.get("initial"))
    ledgers = [of_schedule]

    solved = Sheet(stages["counterfactual"]["periods"], market.periods, SYSTEM)
    curtails = total(proof.purchases.curtailed.value) > NOISE_MW
    of_schedule.check("D.22A", "a counterfactual where load is curtailed", solved.count != curtails, EXACT)
    counterfactual = None
    if periods := market.periods.names[solved.present.ravel()].tolist():
        counterfactual = counterfactual_proof(inputs, stages, periods, options)
        ledgers.append(_check_solution("counterfactual", counterfactual, options, None))

    of_published = Ledger("published", market.periods, market.classes)
    ledgers.append(of_published)
    rusep = Sheet(results["periods"], market.periods, SYSTEM).numbers("rusep")
    cap = replay_cap(inputs, stages["cap"]["earlier"], rusep)
    Outputs(proof, counterfactual, cap, results, of_published).check()
    notes = [
        *_halts(proof, "", "its prices are"),
        *_halts(counterfactual, "the counterfactual of ", "CUSEP and LCP are"),
    ]
    return Verdict.of([entry for ledger in ledgers for entry in ledger.entries], notes)


def counterfactual_proof(
    inputs: DayInputs, stages: Mapping[str, Tables], periods: list[int], options: RunOptions
) -> Proof:
    market = Market(inputs, stages["corrected"], periods, relax_lines=options.relax_lines)
    market.revise_restricted_bids()
    return Proof(market, stages["counterfactual"])


def _check_solution(name: str, proof: Proof, options: RunOptions, initial: Tables | None) -> Ledger:
    m = proof.market
    s = proof.schedule
    groups = violation_groups(proof)
    ledger = Ledger(name, m.periods, m.classes)
    check_inputs_used(m, s, ledger)
    check_constraints(proof, groups, ledger)
    check_angles(m, s, ledger)
    check_loss_curves(m, s, ledger)
    check_state_of_charge(m, s, ledger)
    check_ties(proof, ledger)
    check_penalties(proof, groups, ledger)
    check_loss_correction(proof, options, initial, ledger)
    Support(proof, ledger).check(groups)
    readouts.check_objective(proof, groups, ledger)
    readouts.check_sums(proof, ledger)
    readouts.check_duals(proof, ledger)
    readouts.check_risk(proof, ledger)
    readouts.check_switches(proof, ledger)
    return ledger


def _halts(proof: Proof | None, of: str, figures: str) -> list[str]:
    """Returns a note of the periods whose loss correction halted, if any did."""
    if proof is None:
        return []
    halted = proof.schedule.period.holds("status", HALTED)
    if not halted.any():
        return []
    periods = format_periods(proof.market.periods.names[halted.ravel()])
    error_mw = proof.schedule.period.stated("sys_error_mw")[halted].max()
    return [
        f"Loss correction halted in {of}{periods} with up to {error_mw:.3f} MW of loss error, "
        f"so {figures} provisional (D.22.5.1)."
    ]
