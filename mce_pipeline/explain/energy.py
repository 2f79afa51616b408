"""USEP and the nodal prices."""

import numpy as np

from mce_pipeline.audit.grid import Array
from mce_pipeline.audit.prices import ReferencePrices
from mce_pipeline.audit.proof import Proof
from mce_pipeline.audit.verdict import NOISE_MW
from mce_pipeline.explain import limits, network
from mce_pipeline.explain.next_mw import NextMw
from mce_pipeline.explain.setters import Setters
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import HALF_A_CENT, SMALL_MW, Lines, Part, differ, itemised, mw, number
from mce_pipeline.market.wording import listed, money


def usep_shares(proof: Proof) -> Array:
    """Returns D.24.6's weights, scaled to sum to 1. With no load, the energised nodes weigh the same."""
    weight_mw = ReferencePrices(proof).weight_mw.ravel()
    if abs(weight_mw.sum()) < NOISE_MW:
        weight_mw = proof.market.energised.ravel().astype(float)
    shares: Array = weight_mw / weight_mw.sum()
    return shares


def load_setters(proof: Proof, next_mw: NextMw, share: Array, what: str = "load") -> Setters:
    """Finds what would supply one more MW of load, spread over the nodes by `share`."""
    return Setters(proof, next_mw, proof.node_balance, share, what)


def usep(subject: Subject) -> Lines:
    """Says what sets USEP, from the marginal blocks to the published price."""
    share = usep_shares(subject.proof)
    setters = load_setters(subject.proof, subject.next_mw, share)
    lines = [*setters.lines(), *_services_add(setters)]
    if not subject.published["prices_unique"]:
        lines += _why_not_unique(setters)
    islands_with_load = set(subject.transfers.island[abs(share) > 1e-9])
    if len(islands_with_load) == 1:
        lines += network.by_place(subject, "By place, the loads' mean raw price is", share, setters.moves)
    return [*lines, *_weights(subject), *_spread(subject), *_from_raw_to_usep(subject, share)]


def _why_not_unique(setters: Setters) -> Lines:
    if setters.last_mw_cost_the_price():
        return ["The price is not unique: an equally cheap choice of which units run would give another."]
    return ["The price is not unique, and is that of the next MW.", *setters.last_mw()]


def node_price(subject: Subject, node: int) -> Lines:
    """Says what sets one node's price, and what the node weighs in USEP."""
    market = subject.market
    prices = subject.prices
    if not market.energised.flat[node]:
        return ["No load, bid or offer is joined to it, so it is not energised."]
    share = (np.arange(len(market.nodes)) == node).astype(float)
    setters = load_setters(subject.proof, subject.next_mw, share, f"load at {market.nodes.label(node)}")
    raw = subject.schedule.energy_price.flat[node]
    lines = [
        *setters.lines(),
        *_services_add(setters),
        *network.by_place(subject, "By place, its raw price is", share, setters.moves),
        *limits.limited(subject, raw, prices.nsp.flat[node], market.parameters.energy),
    ]
    displaces_an_offer = any(move.mw < 0 for move in setters.moves if move.source.name == "energy block")
    if displaces_an_offer and _is_outside_every_offer(subject, raw):
        lines.append("The price is outside every offer, because load here lets one offer displace another.")
    if injection_mw := market.injection_mw.flat[node]:
        lines.append(f"Its load is negative, which is a fixed injection of {mw(injection_mw)}.")
    lines.append(f"Its weight in USEP is {mw(prices.weight_mw.flat[node])} of {mw(prices.weight_mw.sum())}.")
    return lines


def _is_outside_every_offer(subject: Subject, price: float) -> bool:
    stack = subject.market.energy
    offers = stack.price[stack.size_mw != 0]
    if not len(offers):
        return False
    return not offers.min() - HALF_A_CENT < price < offers.max() + HALF_A_CENT


def _services_add(setters: Setters) -> Lines:
    added = setters.cost_of("reserve", "regulation")
    return [f"Of that, reserve and regulation add {money(added)}."] if abs(added) >= HALF_A_CENT else []


def _weights(subject: Subject) -> Lines:
    """Shows how the nodal prices are weighted, where that matters and is short enough to show."""
    nodes = subject.market.nodes
    weight_mw = subject.prices.weight_mw.ravel()
    nsp = subject.prices.nsp.ravel()
    if abs(weight_mw.sum()) < NOISE_MW:
        return ["No load that counts in USEP is served, so USEP is the plain mean of the nodal prices."]
    lines = []
    counted = np.flatnonzero(abs(weight_mw) > SMALL_MW)
    if 1 < len(counted) <= 4 and differ(nsp[counted].min(), nsp[counted].max()):
        terms = " + ".join(f"{number(weight_mw[n])} x {money(nsp[n])} at {nodes.label(n)}" for n in counted)
        lines.append(f"USEP weights the nodal prices by load: ({terms}) / {mw(weight_mw.sum())} (D.24.6).")
    unweighted = _unweighted(subject)
    if unweighted and differ(np.nanmin(nsp), np.nanmax(nsp)):
        lines.append(f"USEP gives no weight to {listed(unweighted)}.")
    return lines


def _unweighted(subject: Subject) -> list[str]:
    """Names the consumption that has no weight in USEP."""
    market = subject.market
    unserved = subject.prices.deficit_mw > SMALL_MW
    exporting = market.is_intertie & (subject.schedule.purchase.value > SMALL_MW)
    charging = market.is_storage & (subject.schedule.energy_mw < -SMALL_MW)
    return [
        *(f"the unserved load at {name}" for name in market.nodes.names[unserved.ravel()]),
        *(f"the export {name}" for name in market.facilities.names[exporting.ravel()]),
        *(f"the charging of {name}" for name in market.facilities.names[charging.ravel()]),
    ]


def _spread(subject: Subject) -> Lines:
    nsp = subject.prices.nsp.ravel()
    cheapest = int(np.nanargmin(nsp))
    dearest = int(np.nanargmax(nsp))
    if not differ(nsp[cheapest], nsp[dearest]):
        return []
    low, high = (f"{money(nsp[n])} at {subject.market.nodes.label(n)}" for n in (cheapest, dearest))
    return [f"Nodal prices run from {low} to {high}."]


def _from_raw_to_usep(subject: Subject, share: Array) -> Lines:
    """Itemises what the price limits and the cap did to USEP, if they did anything."""
    raw = subject.schedule.energy_price.ravel()
    energy = subject.market.parameters.energy
    changes = []
    for side, limit, beyond in (
        ("upper", energy.price_max, raw > energy.price_max),
        ("lower", energy.price_min, raw < energy.price_min),
    ):
        change = float(share[beyond] @ (limit - raw[beyond]))
        if abs(change) >= HALF_A_CENT:
            at = listed(subject.market.nodes.names[beyond & (share != 0)], 3)
            changes.append(Part(change, f"clamped to the {side} limit of {money(limit)} at {at} (D.24.5)"))
    uncapped = subject.prices.rusep.item()
    capped = subject.prices.usep.item()
    if differ(uncapped, capped):
        words = f"clamped to the temporary price cap of {money(subject.threshold)} (D.24.5A)"
        changes.append(Part(capped - uncapped, words))
    if not changes:
        return []
    return itemised("USEP is", capped, [Part(float(share @ raw), "the raw price"), *changes])
