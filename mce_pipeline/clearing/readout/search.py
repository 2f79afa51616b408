"""What the search has to say of itself."""

from mce_pipeline.clearing.engine import Solution
from mce_pipeline.clearing.tolerances import GAP
from mce_pipeline.market.findings import Finding


def search_findings(solution: Solution) -> list[Finding]:
    number = solution.model.period.number
    method = solution.method
    findings = []
    if method.plain:
        findings.append(
            Finding(
                period=number,
                severity="warning",
                rule="plain_method_used",
                message=f"The fast method failed: {method.after_failure}",
                used_instead=f"the whole program, with the branch and bound of {method.solver}",
            )
        )
    if because := solution.dispatch.ties_left_because:
        findings.append(
            Finding(
                period=number,
                severity="warning",
                rule="ties_not_exhausted",
                message=f"The choice among equally cheap schedules was not finished: {because}. This "
                f"schedule has the least cost, to within ${GAP:g}, but another may lose less or share ties "
                "more evenly",
                used_instead="the best of those that were compared (D.20A)",
            )
        )
    return findings
