"""The tables of a solution: what clearing hands to pricing and to the audit.

Nothing here is rounded, limited or capped. Initial, loss-corrected and counterfactual solutions all have
this shape; a counterfactual has rows only for the periods that needed one.
"""

import polars as pl

from mce_pipeline.market.findings import FINDING_SCHEMA

_NUMBER = pl.Float64()
_NAME = pl.String()
_FLAG = pl.Boolean()
_COUNT = pl.Int64()


def _table(**columns: pl.DataType) -> pl.Schema:
    return pl.Schema({"period": _COUNT, **columns})


SOLUTION_SCHEMAS: dict[str, pl.Schema] = {
    "periods": _table(
        status=_NAME,  # cleared, loss_correction_halted
        solves=_COUNT,
        sys_error_mw=_NUMBER,  # D.22.4, of this solve
        solver=_NAME,
        solver_reason=_NAME,
        net_benefit=_NUMBER,  # D.14.1, without the tie-breaking penalty
        offer_cost=_NUMBER,
        total_purchase_mw=_NUMBER,  # D.15.2.3
        regulation_requirement_mw=_NUMBER,
        regulation_deficit_mw=_NUMBER,
        regulation_price=_NUMBER,  # the dual of D.18.2.1
        prices_unique=_FLAG,
        regulation_price_unique=_FLAG,  # empty in a solution of store format 1 or 2
    ),
    # Every registered node.
    "nodes": _table(
        node=_NAME,
        energy_price=_NUMBER,  # the dual of D.16.1.2, which is no price unless the node is energised
        load_mw=_NUMBER,  # the load that does not bid, as forecast; a negative one is a fixed injection
        load_served_mw=_NUMBER,  # its Purchase; with deficit_mw it makes the weight of D.24.6
        purchase_mw=_NUMBER,  # every kind
        deficit_mw=_NUMBER,
        excess_mw=_NUMBER,
        angle_rad=_NUMBER,
        energised=_FLAG,  # empty in a solution of store format 1, which priced every node
    ),
    # Every registered facility. A switch is empty where the facility has none.
    "facilities": _table(
        facility=_NAME,
        in_service=_FLAG,
        energy_mw=_NUMBER,  # Generation, Purchase, or storage's signed transfer
        regulation_mw=_NUMBER,
        curtailed_mw=_NUMBER,  # D.15.3.3; 0 with no restricted energy bid
        start_mw=_NUMBER,  # empty with no start
        msl_selector=_FLAG,
        regulation_eligibility_switch=_FLAG,
        reserve_eligibility_switch=_FLAG,
        load_energy_reserve_selector=_FLAG,
    ),
    # Every storage facility.
    "storage": _table(
        facility=_NAME, charge_mw=_NUMBER, discharge_mw=_NUMBER, start_soc=_NUMBER, end_soc=_NUMBER
    ),
    # Where each facility in service stands: its node, or its rows of `facility_nodes` that are in service.
    "placements": _table(
        facility=_NAME,
        unit=_NAME,
        node=_NAME,
        share=_NUMBER,  # sums to 1 over a facility: the weights of D.24.1.2
        energy_mw=_NUMBER,  # a unit's LineFlow, a load's Purchase at the node, or the whole facility's
    ),
    # The units that reach no load, and so are not among CONNECTEDUNITS though they have no outage.
    "cut_off_units": _table(facility=_NAME, unit=_NAME, node=_NAME),
    # The ARTIFICIALLINES1 of the multi-unit facilities with an offer, each named after its unit.
    "unit_lines": _table(line=_NAME, unit_of=_NAME, flow_mw=_NUMBER, shadow_price=_NUMBER),
    # Every block that entered the program. Offers and bids that were set aside have none.
    "blocks": _table(
        service=_NAME,  # energy, bid, regulation, reserve
        facility=_NAME,
        reserve_class=_NAME,
        block=_COUNT,
        price=_NUMBER,  # as it was used: the counterfactual revises restricted bids
        quantity_mw=_NUMBER,  # both are negative for a charging block
        scheduled_mw=_NUMBER,
    ),
    # Every reserve offer in force, with 0 MW for one that was set aside.
    "reserves": _table(facility=_NAME, reserve_class=_NAME, raw_reserve_mw=_NUMBER),
    "reserve_classes": _table(
        reserve_class=_NAME,
        risk_mw=_NUMBER,
        risk_setter=_NAME,
        effective_mw=_NUMBER,
        deficit_mw=_NUMBER,
        price=_NUMBER,  # the dual of D.17.3.4
        price_unique=_FLAG,
    ),
    "reserve_group_blocks": _table(
        reserve_class=_NAME,
        reserve_group=_NAME,
        block=_COUNT,
        effectiveness=_NUMBER,
        response_mw=_NUMBER,  # GroupResponse
    ),
    # Every line in service that joins two energised nodes.
    "lines": _table(
        line=_NAME,
        flow_mw=_NUMBER,
        loss_mw=_NUMBER,
        shadow_price=_NUMBER,
        curve_flow_mw=_NUMBER,  # D.16.3.1's weighted flow: flow_mw less any violation of the curve
        curve_min_mw=_NUMBER,  # the first and last loss points that D.22.6 has left; empty if notional
        curve_max_mw=_NUMBER,
        loop_price=_NUMBER,  # what D.16.2.3 adds to the worth of one more MW of flow
    ),
    "security_constraints": _table(
        security_constraint=_NAME, value_mw=_NUMBER, limit_mw=_NUMBER, shadow_price=_NUMBER
    ),
    "violations": _table(kind=_NAME, element=_NAME, violation_mw=_NUMBER, penalty=_NUMBER, clauses=_NAME),
    # The duals that are not zero, of the constraints as the rules print them with the switches fixed. They
    # are the certificate that the prices support the schedule. For an inequality the multiplier is what
    # loosening it by one MW would add to NetBenefit; for an equation, what one more MW on its right would.
    "multipliers": _table(clause=_NAME, element=_NAME, reserve_class=_NAME, multiplier=_NUMBER),
    "findings": FINDING_SCHEMA,
}
