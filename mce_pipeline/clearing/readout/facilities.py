"""What was scheduled from each facility (D.23.1 to D.23.4), down to its blocks."""

import numpy as np

from mce_pipeline.clearing.arrays import Floats, dot, scatter
from mce_pipeline.clearing.engine import Solution
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.program.linear import Linear
from mce_pipeline.clearing.readout.recorder import PeriodRows


def energy_mw(solution: Solution) -> Floats:
    model = solution.model
    return (model.generation.by_facility + model.purchases.by_facility).at(solution.dispatch.x)


def switches_by_column(model: Model) -> dict[str, Linear]:
    """Returns each kind of switch, by the column of the table `facilities` that holds its settings."""
    return {
        "msl_selector": model.generation.minimum_stable_load.switch,
        "regulation_eligibility_switch": model.regulation.eligibility.switch,
        "reserve_eligibility_switch": model.reserve.low_load.switch,
        "load_energy_reserve_selector": model.load_response.selector,
    }


def read_facilities(solution: Solution, rows: PeriodRows) -> None:
    model = solution.model
    x = solution.dispatch.x
    period = solution.model.period
    registry = period.registry
    scheduled_mw = energy_mw(solution)
    switches = model.program.switches

    def setting(switch: Linear) -> Floats:
        which = np.searchsorted(switches.column, switch.column)
        on = solution.dispatch.on[which]
        return scatter(on.astype(float), switches.facility[which], period.facility_count)

    rows.add(
        "facilities",
        facility=registry.facilities.name,
        in_service=period.in_service,
        energy_mw=scheduled_mw,
        regulation_mw=model.regulation.by_facility.at(x),
        curtailed_mw=model.purchases.curtailed.at(x),
        start_mw=period.start_mw,
        **{column: setting(switch) for column, switch in switches_by_column(model).items()},
    )

    placed_mw = scheduled_mw[registry.placements.facility]
    placed_mw[model.units.units.id] = model.units.flow.at(x)
    placed_mw[model.purchases.placements.id] = model.purchases.placed.at(x)
    placements = period.placements
    rows.add(
        "placements",
        facility=registry.facilities.name[placements.facility],
        unit=placements.unit,
        node=registry.nodes.name[placements.node],
        share=period.shares(placements),
        energy_mw=placed_mw[placements.id],
    )

    in_force = period.reserve_offers_in_force
    rows.add(
        "reserves",
        facility=in_force.name,
        reserve_class=registry.class_names[in_force.reserve_class],
        raw_reserve_mw=model.reserve.by_provider.at(x)[in_force.id],
    )


def read_blocks(solution: Solution, rows: PeriodRows) -> float:
    """Records every block. Returns offer_cost: the offers cleared less the bids, at their own prices."""
    model = solution.model
    period = solution.model.period
    offer_cost = 0.0
    for service, stack, variable, sign in (
        ("energy", period.energy, model.generation.blocks, 1),
        ("energy", period.charging, model.charging.blocks, -1),
        ("bid", period.bids, model.purchases.blocks, 1),
        ("reserve", period.reserve, model.reserve.blocks, 1),
        ("regulation", period.regulation, model.regulation.blocks, 1),
    ):
        offer = stack.offer_of_block
        blocks = stack.blocks
        scheduled_mw = solution.dispatch.x[variable.column]
        offer_cost += dot(model.program.vectors.cost[variable.column], scheduled_mw)
        reserve_class = None
        if service == "reserve":
            reserve_class = period.registry.class_names[stack.offers.reserve_class[offer]]
        rows.add(
            "blocks",
            service=service,
            facility=stack.offers.name[offer],
            reserve_class=reserve_class,
            block=blocks.block,
            price=blocks.price,
            quantity_mw=sign * blocks.quantity_mw,
            scheduled_mw=sign * scheduled_mw,
        )
    return offer_cost
