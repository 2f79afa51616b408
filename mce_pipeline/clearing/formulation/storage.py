"""Energy storage. Its transfer, discharge less charge, stands wherever Generation does (D.17.1.1A, D.20.1.1).

These rows and their clause numbers are second-hand. docs/background/storage.md says from where, and which
are ours.
"""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import ClassMembers, Floats, Ints, Members, flags_at
from mce_pipeline.clearing.formulation import preference
from mce_pipeline.clearing.formulation.violations import Violations
from mce_pipeline.clearing.preprocessing.period import Period
from mce_pipeline.clearing.program.builder import Builder
from mce_pipeline.clearing.program.linear import Linear
from mce_pipeline.market.calendar import PERIOD_HOURS

_HOUR_S = 3600.0


@dataclass(frozen=True)
class Charging:
    blocks: Linear
    by_facility: Linear


def add_charging(builder: Builder, period: Period) -> Charging:
    """Adds D.15.4's charging blocks. Each earns its price, as a bid does (D.14.1)."""
    blocks = period.charging.blocks
    count = period.facility_count
    if not len(blocks):
        return Charging(Linear.zeros(0), Linear.zeros(count))
    variable = builder.variable(
        "ChargeBlock", blocks, upper=blocks.quantity_mw, cost=-blocks.price, preference=preference.bid(blocks)
    )
    return Charging(variable, variable.sum_by(blocks.owner, count))


def add_limits(
    builder: Builder,
    period: Period,
    transfer: Linear,
    charge: Linear,
    raw_reserve: Linear,
    regulation: Linear,
    violations: Violations,
) -> None:
    """Adds the limits of storage. `raw_reserve` is by provider, and the other quantities are by facility."""
    registry = period.registry
    offers = period.charging.offers
    if not len(offers):
        return
    facilities = registry.facilities
    providers = registry.providers

    def at_most(clause: str, over: Members, facility: Ints, value: Linear, limit_mw: Floats) -> None:
        excess = violations.facility.slack(clause, f"ExcessStorage {clause}", over, facility)  # D.21.5B
        builder.constrain(clause, over, value - excess <= limit_mw, lazy=True)

    # D.12A. With no start or no rate, the limit is not finite.
    for clause, way, ramp_mw in (
        ("D.12A(up)", 1.0, offers.ramp_up_mw),
        ("D.12A(down)", -1.0, offers.ramp_down_mw),
    ):
        limit_mw = way * period.start_mw[offers.facility] + ramp_mw
        limited = offers[np.isfinite(limit_mw)]
        g = limited.facility
        at_most(clause, limited, g, way * transfer[g], limit_mw[np.isfinite(limit_mw)])

    r = period.reserve.offers[facilities.is_storage[period.reserve.offers.facility]]
    committed = (transfer + regulation)[r.facility] + raw_reserve[r.id]
    at_most("D.17.2.4A", r, r.facility, committed, providers.reserve_generation_max_mw[r.id])

    regulating = period.regulation.offers[facilities.is_storage[period.regulation.offers.facility]]
    g = regulating.facility
    at_most("D.18.1.6", regulating, g, (transfer + regulation)[g], facilities.regulation_max_mw[g])
    at_most("D.18.1.7", regulating, g, (regulation - transfer)[g], -facilities.regulation_min_mw[g])

    # D.19A, in MW on the cells' side of the inverter.
    offering = flags_at(offers.facility, period.facility_count)[registry.stores.id]
    stores = registry.stores[offering]
    soc = period.start_soc[offering]
    g = stores.id
    stored_per_mw = stores.charging_efficiency
    drawn_per_mw = 1 / stores.discharging_efficiency
    held_mwh = (soc - stores.min_soc) * stores.capacity_mwh  # D.12B
    room_mwh = (stores.max_soc - soc) * stores.capacity_mwh
    drain = drawn_per_mw * (transfer + charge)[g] - stored_per_mw * charge[g]
    regulated = drain + drawn_per_mw * regulation[g]
    sustain_s = registry.of_classes("sustain_s")

    store = np.searchsorted(g, r.facility)
    c = r.reserve_class
    called = drawn_per_mw[store] * raw_reserve[r.id]
    in_turn = (_turns(sustain_s)[c] * called).sum_by(store, len(stores))
    at_most("D.19A.1", stores, g, regulated + in_turn, held_mwh / PERIOD_HOURS)

    classes = len(sustain_s)
    called = called.sum_by(store * classes + c, len(stores) * classes)
    store, c = np.divmod(np.arange(len(stores) * classes), max(classes, 1))
    pairs = ClassMembers(g[store] * classes + c, stores.name[store], c)
    # D.19A.2 and D.19A.3 are one row for each class.
    at_most("D.19A.2", pairs, g[store], regulated[store] + called, held_mwh[store] * _HOUR_S / sustain_s[c])

    at_most("D.19A.4", stores, g, stored_per_mw * regulation[g] - drain, room_mwh / PERIOD_HOURS)


def _turns(sustain_s: Floats) -> Floats:
    """Returns each class's part of the period. They take turns in order of sustain time, then of name."""
    order = np.argsort(sustain_s, kind="stable")
    parts = np.empty(len(sustain_s))
    ends = (sustain_s[order] / (PERIOD_HOURS * _HOUR_S)).clip(max=1)
    parts[order] = np.diff(ends, prepend=0)
    return parts
