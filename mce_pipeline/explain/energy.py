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
from mce_pipeline.explain.wording import HALF_A_CENT, SMALL_MW, Lines, differ, itemised, mw, number
from mce_pipeline.market.wording import listed, money


def usep_shares(proof: Proof) -> Array:
    """D.24.6's weights, summing to 1."""
    weight_mw = ReferencePrices(proof).weight_mw.ravel()
    weight_mw = weight_mw if abs(weight_mw.sum()) >= NOISE_MW else 1.0 * proof.market.energised.ravel()
    shares: Array = weight_mw / weight_mw.sum()
    return shares


def load_setters(proof: Proof, next_mw: NextMw, share: Array, what: str = "load") -> Setters:
    return Setters(proof, next_mw, proof.node_balance, share, what)


def usep(subject: Subject) -> Lines:
    share = usep_shares(subject.proof)
    setters = load_setters(subject.proof, subject.next_mw, share)
    said = [*setters.lines(), *_services_add(setters)]
    if not subject.published["prices_unique"]:
        said += ["The price is not unique, and is that of the next MW.", *setters.last_mw()]
    if len(set(subject.transfers.island[abs(share) > 1e-9])) == 1:
        said += network.by_place(subject, "By place, the loads' mean raw price is", share, setters.moves)
    return [*said, *_weights(subject), *_spread(subject), *_from_raw_to_usep(subject, share)]


def node_price(subject: Subject, node: int) -> Lines:
    m, s, prices = subject.market, subject.schedule, subject.prices
    if not m.energised.flat[node]:
        return ["No load, bid or offer is joined to it, so it is not energised."]
    share, name = (np.arange(len(m.nodes)) == node).astype(float), m.nodes.label(node)
    setters = load_setters(subject.proof, subject.next_mw, share, f"load at {name}")
    raw, energy = s.energy_price.flat[node], m.parameters.energy
    said = [
        *setters.lines(),
        *_services_add(setters),
        *network.by_place(subject, "By place, its raw price is", share, setters.moves),
        *limits.limited(subject, raw, prices.nsp.flat[node], energy),
    ]
    offers = m.energy.price[m.energy.size_mw != 0]
    if (
        len(offers)
        and not offers.min() - HALF_A_CENT < raw < offers.max() + HALF_A_CENT
        and any(move.mw < 0 for move in setters.moves if move.source.name == "energy block")
    ):
        said.append("The price is outside every offer, because load here lets one offer displace another.")
    if injection_mw := m.injection_mw.flat[node]:
        said.append(f"Its load is negative, which is a fixed injection of {mw(injection_mw)}.")
    return [
        *said,
        f"Its weight in USEP is {mw(prices.weight_mw.flat[node])} of {mw(prices.weight_mw.sum())}.",
    ]


def _services_add(setters: Setters) -> Lines:
    added = setters.cost_of("reserve", "regulation")
    return [f"Of that, reserve and regulation add {money(added)}."] if abs(added) >= HALF_A_CENT else []


def _weights(subject: Subject) -> Lines:
    m, prices, said = subject.market, subject.prices, []
    weight_mw, nsp = prices.weight_mw.ravel(), prices.nsp.ravel()
    if abs(weight_mw.sum()) < NOISE_MW:
        return ["No load that counts in USEP is served, so USEP is the plain mean of the nodal prices."]
    counted = np.flatnonzero(abs(weight_mw) > SMALL_MW)
    if 1 < len(counted) <= 4 and differ(nsp[counted].min(), nsp[counted].max()):
        terms = " + ".join(f"{number(weight_mw[n])} x {money(nsp[n])} at {m.nodes.label(n)}" for n in counted)
        said.append(f"USEP weights the nodal prices by load: ({terms}) / {mw(weight_mw.sum())} (D.24.6).")
    buying = subject.schedule.purchase.value > SMALL_MW
    left_out = [
        f"the unserved load at {name}" for name in m.nodes.names[prices.deficit_mw.ravel() > SMALL_MW]
    ]
    left_out += [f"the export {name}" for name in m.facilities.names[(buying & m.is_intertie).ravel()]]
    charging = m.is_storage & (subject.schedule.energy_mw < -SMALL_MW)
    left_out += [f"the charging of {name}" for name in m.facilities.names[charging.ravel()]]
    if left_out and differ(np.nanmin(nsp), np.nanmax(nsp)):
        said.append(f"USEP gives no weight to {listed(left_out)}.")
    return said


def _spread(subject: Subject) -> Lines:
    nsp, nodes = subject.prices.nsp.ravel(), subject.market.nodes
    low, high = int(np.nanargmin(nsp)), int(np.nanargmax(nsp))
    if not differ(nsp[low], nsp[high]):
        return []
    ends = (f"{money(nsp[n])} at {nodes.label(n)}" for n in (low, high))
    return [f"Nodal prices run from {' to '.join(ends)}."]


def _from_raw_to_usep(subject: Subject, share: Array) -> Lines:
    prices, raw, energy = (
        subject.prices,
        subject.schedule.energy_price.ravel(),
        subject.market.parameters.energy,
    )
    mean, rusep, usep = float(share @ raw), prices.rusep.item(), prices.usep.item()
    parts = [(mean, "the raw price")]
    for limit, bound, beyond in (
        ("upper", energy.price_max, raw > energy.price_max),
        ("lower", energy.price_min, raw < energy.price_min),
    ):
        if abs(change := float(share[beyond] @ (bound - raw[beyond]))) >= HALF_A_CENT:
            at = listed(subject.market.nodes.names[beyond & (share != 0)], 3)
            parts.append((change, f"clamped to the {limit} limit of {money(bound)} at {at} (D.24.5)"))
    if differ(rusep, usep):
        parts.append(
            (usep - rusep, f"clamped to the temporary price cap of {money(subject.threshold)} (D.24.5A)")
        )
    return itemised("USEP is", usep, parts) if parts[1:] else []
