"""D.21: violation groups. A group y is keyed (kind, element)."""

from collections import defaultdict

from benchmarks.reference.period import Period
from benchmarks.reference.program import Program, Term, total
from mce_pipeline.market.parameters import PenaltyBlock

LINE_VIOLATIONS = ("ExcessLineFlowForward", "ExcessLineFlowReverse", "DeficitWLineFlow", "ExcessWLineFlow")
FACILITY_VIOLATIONS = {
    "D.21.5.1": (
        "ExcessRawReserve",
        "ExcessResGen",
        "ExcessResGenSegment1",
        "ExcessResGenSegment2",
        "ExcessResGenSegment3",
        "ExcessResRamp",
        "ExcessResPropRamp",
    ),
    "D.21.5.2": ("ExcessRegGen", "DeficitRegGen", "ExcessRegRamp"),
    "D.21.5.3": ("ExcessUpRamp", "ExcessDownRamp"),  # for a load, D.21.5A.1
    "D.21.5.4": ("DeficitMulti", "ExcessMulti"),
    "D.21.5.6": ("DeficitMSL", "ExcessMSL"),
    "D.21.5B": ("ExcessDischarge", "ExcessSustained", "ExcessCharge"),  # storage's other slacks are above
}


def add_violation_groups(p: Program, period: Period) -> None:
    parameters = period.parameters
    costs: list[Term] = []

    def group(clause: str, y: tuple[str, str | None], penalty: list[PenaltyBlock], mw: Term) -> list[Term]:
        blocks = [p.new("ViolationGroupBlock", (*y, j), b.max_mw) for j, b in enumerate(penalty)]  # D.21.7
        p.require(clause, y, total(blocks) >= mw)
        costs.extend(b.price * block for b, block in zip(penalty, blocks, strict=True))
        return blocks

    for k, line in period.lines.items():
        if line.kind == "network":  # a relaxed line has no limit to exceed, which gives D.21.2
            excess = total(p.get(name, k) for name in LINE_VIOLATIONS)
            group("D.21.1", ("line", k), parameters.violations.line, excess)
    for c, reserve in parameters.reserve.items():
        blocks = group("D.21.3", ("reserve", c), reserve.deficit, p["DeficitReserve", c])
        p.require("D.21.3.1", c, blocks[0] <= reserve.violation_proportion * p["Risk", c])
        p.require("D.21.3.2", c, total(blocks[:2]) <= p["Risk", c] - period.requirement_mw[c])
    regulation = parameters.regulation
    blocks = group("D.21.4", ("regulation", None), regulation.deficit, p["DeficitRegulation", None])
    p.require(
        "D.21.4.1", None, blocks[0] <= max(period.requirement_mw["regulation"] - regulation.minimum_mw, 0)
    )
    for name, terms in _facility_violations(p, period).items():
        group("D.21.5", ("facility", name), parameters.violations.facility, total(terms))
    for s in period.security:
        group("D.21.6", ("security", s), parameters.violations.security, p["DeficitSecurity", s])
    p.require("D.21.8", None, p.new("ViolationPenalties") >= total(costs))


def _facility_violations(p: Program, period: Period) -> dict[str, list[Term]]:
    """D.21.5.1 to D.21.5.6, by facility."""
    parts = defaultdict(list)
    for clause, names in FACILITY_VIOLATIONS.items():
        for name in names:
            for key, variable in p.variables[name].items():
                parts[key if isinstance(key, str) else key[0], clause].append(variable)
    for name in LINE_VIOLATIONS:
        for k, variable in p.variables[name].items():
            if k not in period.lines:
                parts[k[0], "D.21.5.5"].append(variable)
            elif period.lines[k].kind == "connection":
                parts[period.lines[k].facility, "D.21.5.5"].append(variable)
    violations = defaultdict(list)
    for (facility, clause), variables in parts.items():
        violation = p.new("FacilityViolation", (facility, clause))
        p.require(clause, facility, violation == total(variables))
        violations[facility].append(violation)
    return violations
