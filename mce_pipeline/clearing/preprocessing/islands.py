"""Which parts of the network are energised, and which units are among CONNECTEDUNITS."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from mce_pipeline.clearing.arrays import Flags, Floats, Ints, flags_at
from mce_pipeline.clearing.preprocessing.registry import Lines, Placements, Registry
from mce_pipeline.clearing.preprocessing.submissions import Offers
from mce_pipeline.market.findings import Finding
from mce_pipeline.market.wording import listed


@dataclass(frozen=True)
class Reach:
    energised: Flags  # by node
    cut_off: Placements  # units that reach no load, of a facility with another that does


def island_of_node(node_count: int, lines: Lines) -> Ints:
    joins = coo_array((np.ones(len(lines)), (lines.from_node, lines.to_node)), shape=(node_count, node_count))
    _, island = connected_components(joins, directed=False)
    return island.astype(np.int64)


def reach(
    registry: Registry,
    island: Ints,
    places: Placements,
    net_load_mw: Floats,
    offers: Offers,
    bids: Offers,
    charging: Ints,
) -> Reach:
    """Finds the nodes that are joined to a load, a bid or an offer, and the units that reach no load.

    `places` are those with no outage of their own. An offer or a bid of 0 MW counts as none.
    `charging` are the facilities that have a charging block, which counts as a bid.
    """
    count = len(registry.facilities)

    def joined_to(*nodes: Ints) -> Flags:
        """By node: whether it is on the island of any of these nodes."""
        islands = island[np.concatenate(nodes)]
        return flags_at(islands, len(island))[island]

    def places_of(submitted: Offers) -> Flags:
        return flags_at(submitted.facility[submitted.total_mw > 0], count)[places.facility]

    has_share = places.proportion > 0
    buys = places_of(bids) | flags_at(charging, count)[places.facility]
    loaded = joined_to(np.flatnonzero(net_load_mw > 0), places.node[buys & has_share])
    delivers = flags_at(places.facility[loaded[places.node] & has_share], count)
    cut_off = ~loaded[places.node] & (delivers & ~registry.facilities.is_load)[places.facility]
    supplied = joined_to(np.flatnonzero(net_load_mw < 0), places.node[places_of(offers) & ~cut_off])
    energised = loaded | supplied
    if not energised.any():  # a period must have a USEP, so an empty network is priced as it stands
        energised = np.ones_like(energised)
    return Reach(energised, places[cut_off])


def island_findings(period: int, registry: Registry, found: Reach) -> list[Finding]:
    units = found.cut_off
    facilities = registry.facilities
    findings = [
        Finding(
            period=period,
            severity="warning",
            value=unit,
            rule="unit_cut_off",
            facility=facilities.name[facility],
            participant=facilities.participant[facility],
            used_instead=f"the other units of {facilities.name[facility]}",
            message=f"Unit {unit} is cut off from all load, so it is not among CONNECTEDUNITS (D.24.1.2)",
        )
        for unit, facility in zip(units.name, units.facility, strict=True)
    ]
    if not found.energised.all():
        dead = listed(registry.nodes.name[~found.energised])
        message = f"No load, bid or offer is joined to {dead}, so there are no losses and no prices there"
        findings.append(
            Finding(period=period, severity="warning", value=dead, rule="not_energised", message=message)
        )
    return findings
