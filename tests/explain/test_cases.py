"""Each small case's explanation gives the reason that its README gives."""

import pytest

from tests.audit.days import CASE_NAMES, case
from tests.explain.asking import ask

# By case: (period, what is asked about, what the answer says).
REASONS = {
    "co_optimisation": [
        (1, {}, [
            "One more MW of load costs $75.00",
            "because G2's 110 MW are shared by energy, contingency reserve and regulation (D.17.2.4)",
            "reserve and regulation add $15.00",
            "Contingency reserve: $35.00/MWh",
            "Regulation: $45.00/MWh",
            "$15.00 is the opportunity cost",
        ]),
    ],
    "congestion": [
        (1, {"node": "A"}, [
            "Node A: -$60.00/MWh",
            "40.00  +2 MW of G2's energy block 1 at $20.00 (energy_offers.csv, row 3)",
            "-100.00  -1 MW of G3's energy block 1 at $100.00 (energy_offers.csv, row 4)",
            "-80.00  line AC at its limit",
            "outside every offer, because load here lets one offer displace another",
            "at its rating of 10 MW",
        ]),
    ],
    "demand_response": [
        (1, {}, ["No load is curtailed, so there is no counterfactual"]),
        (2, {}, [
            "300.00  -1 MW of DR's bid block 1 at $300.00",
            "Curtailed: DR by 10 MW",
            "in which G2 runs 10 MW higher",
            "1,000.00  +1 MW of G2's energy block 1 at $1,000.00",
            "(1,000 - 300) x 0.333333 x (50 - 48 MWh) / 5 MWh = $93.33",
        ]),
        (3, {}, ["Energy is 10 MW short", "so CUSEP is raised to VoLL (D.24.9)"]),
    ],
    "eligibility_switches": [
        (1, {}, [
            "G2 gives primary reserve only from its LowLoad of 50 MW up",
            "G2 regulates only between 50 MW and 200 MW",
            "running it there would cost at least what it saves",
            "+1 MW of G1's primary reserve block 1",
            "+1 MW of G1's regulation block 1",
        ]),
        (2, {}, ["of G2's energy block", "of G2's primary reserve block", "of G2's regulation block"]),
    ],
    "generator_risk": [
        (1, {}, [
            "30.00  +1 MW of G1's energy block 1",
            "12.50  +1.25 MW of G2's primary reserve block 1 at $10.00",
            "6.00  +1.5 MW of G2's contingency reserve block 1 at $4.00",
            "G1 sets the risk: 150 MW = 1.5 x (100 of output)",
        ]),
        (1, {"service": "primary"}, ["times its marginal effectiveness: X $10.00 (x 0.8)"]),
    ],
    "interruptible_load": [
        (1, {"facility": "DR"}, ["loads may give contingency reserve up to 30% of the risk (D.17.3.7)"]),
        (2, {}, ["DR is curtailed or on reserve, never both, and curtailing is worth as much or more"]),
        (3, {}, ["Curtailed: DR by 15 MW", "zone Z limits curtailment", "from loads to 15 MW (D.17.3.6)"]),
    ],
    "islands": [
        (1, {}, [
            "Out of service: BC",
            "3 islands, each priced by itself: (A and B), (C) and (D)",
            "short at C: it is an island with no supply",
            "no weight to the unserved load at C",
            "(40 x $50.00 at B + 10 x $80.00 at D) / 50 MW",
        ]),
    ],
    "line_limit": [
        (1, {}, [
            "Energy is 30.5 MW short at B: line AB is at its limit",
            "at its rating of 100 MW, and loses 1 MW",
            "half at each end",
        ]),
    ],
    "line_limit_relaxed": [
        (1, {}, ["over its rating of 100 MW", "limit is lifted and its loss curve widened to 150 MW"]),
    ],
    "loss_correction": [
        (1, {}, [
            "At a negative price",
            "The first solve burnt 64 MW",
            "by mixing loss points that are not adjacent",
            "narrowed over 3 solves, and the error is now 0 MW, under the tolerance",
        ]),
    ],
    "loss_correction_halted": [
        (1, {}, ["narrowed over 2 solves", "the run halted and its prices are provisional (D.22.5.1)"]),
        (1, {"node": "B"}, ["its prices are provisional (D.22.5.1)"]),
    ],
    "losses": [
        (1, {"node": "B"}, [
            "50.00  energy, at node A",
            "2.56  losses",
            "carries 92.308 MW from A to B, and loses 4.615 MW (5% at the margin), half at each end",
        ]),
    ],
    "merit_order": [
        (1, {}, ["60.00  +1 MW of G1's energy block 2 at $60.00 (energy_offers.csv, row 3)"]),
        (2, {}, [
            "35 MW short at A: all 135 MW on offer are scheduled",
            "energy deficit at node A, penalised at $5,000.00",
            "-500.00  clamped to the upper limit of $4,500.00",
        ]),
        (3, {}, ["One more MW of load costs $80.00", "is that of the next MW", "The last MW cost $60.00"]),
    ],
    "minimum_stable_load": [
        (1, {}, ["USEP: $70.00", "G1 is off: it cannot run under its minimum stable load of 30 MW"]),
        (2, {}, ["20.00  +1 MW of G1's energy block 1"]),
    ],
    "multi_unit_and_interties": [
        (1, {"facility": "CC"}, ["12.00  0.6 x $20.00 at node A", "40.00  0.4 x $100.00 at node B"]),
        (1, {"facility": "EXP"}, ["An export is outside total purchase and USEP's weights"]),
        (1, {"facility": "IMP"}, ["An import is outside total generation"]),
        (1, {"facility": "ROOFS"}, ["generation-weighted mean of the MEPs (D.24.1.3), which is $65.00"]),
        (2, {"facility": "CC"}, ["Unit ST is out", "It is priced at node A"]),
    ],
    "multi_unit_limits": [
        (1, {"facility": "CC"}, ["before any limit (D.24.1.2), is $2,012.00", "0.4 x $5,000.00 at node B"]),
        (2, {}, [
            "Out of service: ST",
            "CC has a facility violation of 30 MW",
            "CC cannot ramp below 70 MW",
            "CC's unit GT is limited to 40 MW",
        ]),
    ],
    "next_mw_under_congestion": [
        (1, {}, [
            "One more MW of load costs $100.00",
            "The price is not unique",
            "The last MW cost $20.00",
            "Line AC carries 10 MW from A to C, at its rating of 10 MW",
        ]),
    ],
    "parallel_and_notional_lines": [
        (1, {"node": "B"}, [
            "L1 and L2 are parallel, and share their flow 2:1",
            "Notional line TIE carries 90 MW from B to C, with no limit and no loss",
        ]),
        (2, {}, ["Out of service: L1", "Line L2 carries 50 MW from A to B, at its reverse rating of 50 MW"]),
    ],
    "ramping": [
        (1, {"facility": "G1"}, ["It starts at 50 MW, as initial_conditions gives, and can move 30 MW up"]),
        (2, {"facility": "G1"}, ["It starts at 80 MW, where the period before left it"]),
        (2, {"facility": "G2"}, ["It gives no ramp rates"]),
        (3, {}, [
            "20 MW in excess at A: 80 MW on offer must run, chiefly as G1 cannot ramp below 80 MW",
            "clamped to the lower limit of -$4,500.00",
        ]),
    ],
    "security_constraints": [
        (1, {}, ["G2 gives 30 MW of energy out of merit", "MUST_RUN binds: output of G2 >= 30 MW"]),
        (2, {}, ["MIXED binds: - flow on AB - 0.5 x injection at A - 0.5 x output of G1 >= -120 MW"]),
        (3, {}, ["MUST_RUN has a security violation of 20 MW", "G2 offers only 80 MW"]),
    ],
    "shortage_tranches": [
        (1, {"service": "primary"}, [
            "100 MW short: 20 MW at $310.00, 40 MW at $2,550.00 and 40 MW at $4,500.00. None is on offer",
            "clamped to the upper limit of $4,250.00",
        ]),
        (1, {"service": "regulation"}, [
            "15 MW short: 10 MW at $305.00 and 5 MW at $3,000.00",
            "clamped to the upper limit of $300.00",
        ]),
        (1, {"service": "contingency"}, ["None is required"]),
    ],
    "temporary_price_cap": [
        (5, {"service": "energy"}, ["$325.00, above the threshold of $300.00", "is not capped"]),
        (6, {}, [
            "-700.00  clamped to the temporary price cap of $300.00",
            "clamped to 300 x 300/4,500 = $20.00 by the temporary price cap",
            "RUSEP is never capped, and is $1,000.00",
        ]),
        (10, {}, ["since period 6", "minimum of 3 periods is served, so this is the last one capped"]),
    ],
    "tie_breaking": [
        (1, {}, [
            "share 200 MW of energy pro rata, 100:300",
            "share 20 MW of contingency reserve pro rata, 10:30",
            "share 8 MW of regulation pro rata, 5:15",
        ]),
    ],
}  # fmt: skip


@pytest.mark.parametrize("name", CASE_NAMES)
def test_the_explanation_gives_the_reason(name):
    for period, about, reasons in REASONS[name]:
        text = ask(case(name), period, **about)
        assert [reason for reason in reasons if reason not in text] == [], text
