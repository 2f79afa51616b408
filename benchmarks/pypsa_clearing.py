"""PyPSA clearing only the energy and losses of a market's network: no reserve, switches or ramping."""

import contextlib
import logging
import math
import os
import sys
import time
import warnings
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

import pandas as pd
import pypsa

from benchmarks.reference.curves import ratings_mw
from benchmarks.reference.period import Period
from mce_pipeline.errors import MceError

pypsa.options.general.allow_network_requests = False
pypsa.options.api.legacy_string_dtype = False
for _library in ("pypsa", "linopy"):
    logging.getLogger(_library).setLevel(logging.ERROR)


def network_of(periods: list[Period]) -> Any:
    """Builds PyPSA's network: one snapshot a period, on the first one's lines."""
    first = periods[0]
    network: Any = pypsa.Network()
    network.set_snapshots(range(len(periods)))
    network.add("Bus", list(first.load_mw))
    _add_lines(network, first)
    load_mw = pd.DataFrame([period.load_mw for period in periods], index=network.snapshots)
    load_mw = load_mw.loc[:, load_mw.max() > 0]
    network.add("Load", load_mw.columns, bus=load_mw.columns, p_set=load_mw)
    deficit = {"p_nom": load_mw.max().to_numpy(), "marginal_cost": first.parameters.energy.deficit[-1].price}
    network.add("Generator", load_mw.columns + " deficit", bus=load_mw.columns.to_numpy(), **deficit)
    _add_blocks(network, periods)
    return network


def _add_lines(network: Any, period: Period) -> None:
    lines = [line for line in period.lines.values() if line.kind != "notional"]
    base_mva = period.parameters.base_mva  # PyPSA's base is 1 MVA
    network.add(
        "Line",
        [line.line for line in lines],
        bus0=[line.from_node for line in lines],
        bus1=[line.to_node for line in lines],
        x=[(line.resistance_pu**2 + line.reactance_pu**2) / line.reactance_pu / base_mva for line in lines],
        r=[line.resistance_pu / base_mva for line in lines],
        s_nom=[max(ratings_mw(line)) for line in lines],
    )
    for line in period.lines.values():
        if line.kind == "notional":
            network.add("Link", line.line, bus0=line.from_node, bus1=line.to_node, p_nom=1e6, p_min_pu=-1.0)


def _add_blocks(network: Any, periods: list[Period]) -> None:
    """Adds a generator for each block at each of its facility's nodes. A bid generates below zero."""
    nodes: dict[str, str] = {}
    signed_mw: dict[str, dict[int, float]] = defaultdict(dict)
    price: dict[str, dict[int, float]] = defaultdict(dict)
    for snapshot, period in enumerate(periods):
        for facility, offer in (period.energy_offers | period.bids).items():
            places = [(unit.node, unit.share) for unit in period.units.get(facility, [])]
            if not places:
                places = [(offer.facility.node, 1.0)]
            sign = -1 if facility in period.bids else 1
            for block in offer.blocks:
                for node, share in places:
                    name = f"{facility} {block.block} {node}"
                    mw = sign * share * block.quantity_mw
                    nodes[name] = node
                    price[name][snapshot] = block.price
                    signed_mw[name][snapshot] = signed_mw[name].get(snapshot, 0.0) + mw
    sizes = pd.DataFrame(signed_mw).reindex(network.snapshots).fillna(0.0)
    prices = pd.DataFrame(price).reindex(network.snapshots).fillna(0.0)
    network.add(
        "Generator",
        list(nodes),
        bus=list(nodes.values()),
        p_nom=1.0,
        p_min_pu=sizes.clip(upper=0),
        p_max_pu=sizes.clip(lower=0),
        marginal_cost=prices,
    )


@contextlib.contextmanager
def _output_to_stderr() -> Iterator[None]:
    """Keeps HiGHS's banner out of the Markdown. It is printed before PyPSA passes HiGHS any option."""
    sys.stdout.flush()
    stdout = os.dup(1)
    os.dup2(2, 1)
    try:
        yield
    finally:
        os.dup2(stdout, 1)
        os.close(stdout)


class PypsaRun(NamedTuple):
    taken_s: float
    prices: list[float]  # load-weighted, for each period; none if the time limit came first


def time_pypsa(periods: list[Period], time_limit_s: float = math.inf) -> PypsaRun:
    """Times `optimize` over these periods together."""
    with warnings.catch_warnings(action="ignore", category=FutureWarning), _output_to_stderr():
        network = network_of(periods)
        # PyPSA counts its tangents in each direction.
        losses = {"mode": "tangents", "segments": max((periods[0].parameters.losses.points - 1) // 2, 1)}
        started = time.perf_counter()
        _, condition = network.optimize(
            transmission_losses=losses,
            solver_name="highs",
            solver_options={"threads": 1, "output_flag": False, "time_limit": time_limit_s},
            io_api="direct",
            include_objective_constant=False,
        )
        seconds = time.perf_counter() - started
    if condition == "time_limit":
        return PypsaRun(seconds, [])
    if condition != "optimal":
        raise MceError(f"PyPSA found no optimum: {condition}")
    load_mw = network.loads_t.p_set
    paid = (network.buses_t.marginal_price[load_mw.columns] * load_mw).sum(axis=1)
    return PypsaRun(seconds, (paid / load_mw.sum(axis=1)).tolist())
