"""Assembles the market folder of a MATPOWER case."""

import math
from collections import Counter
from datetime import date
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError
from mce_pipeline.importers.folder import ImportedMarket
from mce_pipeline.importers.matpower.case import Case, Row, read_case
from mce_pipeline.importers.matpower.loss_ranges import set_loss_ranges
from mce_pipeline.importers.matpower.network import line_of
from mce_pipeline.importers.matpower.notes import count_if
from mce_pipeline.importers.matpower.supply import Records, Supply
from mce_pipeline.market.parameters import Parameters

# Values of the column BUS_TYPE.
_REFERENCE = 3
_ISOLATED = 4

_STANDS_FOR_NO_LIMIT_MW = 9900  # as MATPOWER's older cases write it

Nodes = dict[float, str | None]  # each bus number's node; None for an isolated bus


def import_matpower(
    path: Path, day: date, shape: pl.DataFrame | None, *, lossless: bool, taps: bool, blocks: int
) -> ImportedMarket:
    """Makes a market of one day from a case file.

    `shape` (period, demand_mw) scales the loads, so that the case's own are those of its peak. A curved cost
    is cut into `blocks`.
    """
    case = read_case(path)
    notes = Counter[str]()
    nodes = _nodes(case)
    buses = _live_buses(case, nodes, notes)
    loads = [(node, round(bus["PD"] + bus["GS"], 8)) for node, bus in buses.items()]
    notes["DC lines ignored"] = sum(line["BR_STATUS"] > 0 for line in case.dcline)
    drawn_mw = sum(max(mw, 0) for _, mw in loads) + sum(max(-gen["PMIN"], 0) for gen in case.gen)
    ample_mw = float(max(math.ceil(2 * drawn_mw), 1))
    supply = _supply(case, nodes, loads, ample_mw, blocks, notes)
    if not supply.offers:
        raise InputError(f"{path} has no generator in service that can produce anything.")
    demand = _demand(loads, supply.fixed_loads, shape)

    lines, unrated = _lines(case, nodes, ample_mw, notes, lossless=lossless, taps=taps)
    peak_mw = dict.fromkeys(buses, 0.0)
    peak_mw.update(demand.group_by("node").agg(pl.max("load_mw")).rows())
    set_loss_ranges(lines, unrated, peak_mw, supply, case.base_mva, _trough_over_peak(shape))
    ranged = [line for line in lines if "loss_range_mw" in line]
    notes["Branches with no limit, given a loss range that covers any dispatch"] = len(ranged)

    marked = [node for node, bus in buses.items() if bus["BUS_TYPE"] == _REFERENCE]
    reference = (marked or list(buses))[0]
    tables = {
        "nodes": [{"node": node, "reference": node == reference} for node in buses],
        "lines": lines,
        "facilities": supply.facilities,
        "energy_offers": supply.offers,
        "energy_bids": supply.bids,
        "security_constraints": supply.floors,
    }
    market = ImportedMarket()
    standing = f"standing/{day}"
    for name, records in tables.items():
        market.add_table(standing, name, pl.DataFrame(records, infer_schema_length=None))
    market.add_table(f"days/{day}", "demand", demand)
    market.notes = [*(f"{note}: {count}" for note, count in notes.items() if count), *supply.notes()]
    if case.unused:
        market.notes.append(f"Fields that are not used: {', '.join(case.unused)}")
    market.add_parameters(standing, _parameters(case, supply, market.notes), format_version=2)
    return market


def _nodes(case: Case) -> Nodes:
    nodes: Nodes = {}
    for bus in case.bus:
        number = bus["BUS_I"]
        if number in nodes or not number.is_integer():
            raise bus.fault("BUS_I", f"{number:g} must be a whole number that no other bus has")
        nodes[number] = None if bus["BUS_TYPE"] == _ISOLATED else str(int(number))
    return nodes


def _live_buses(case: Case, nodes: Nodes, notes: Counter[str]) -> dict[str, Row]:
    """Returns the buses that are not isolated, by node."""
    buses = {}
    for bus in case.bus:
        if node := nodes[bus["BUS_I"]]:
            buses[node] = bus
    notes["Isolated buses, left out with all that is on them"] = len(case.bus) - len(buses)
    notes["Shunt conductances counted as load"] = sum(bus["GS"] != 0 for bus in buses.values())
    return buses


def _trough_over_peak(shape: pl.DataFrame | None) -> float:
    if shape is None:
        return 1.0
    ratio: float = shape.select(pl.min("demand_mw") / pl.max("demand_mw")).item()
    return max(ratio, 0.1)


def _node_at(nodes: Nodes, row: Row, column: str) -> str | None:
    if row[column] not in nodes:
        raise row.fault(column, f"there is no bus {row[column]:g}")
    return nodes[row[column]]


def _supply(
    case: Case,
    nodes: Nodes,
    loads: list[tuple[str, float]],
    ample_mw: float,
    blocks: int,
    notes: Counter[str],
) -> Supply:
    supply = Supply(blocks)
    for gen, gencost in zip(case.gen, case.gencost, strict=False):
        node = _node_at(nodes, gen, "GEN_BUS")
        if not node or gen["GEN_STATUS"] <= 0:
            notes["Generators out of service, left out"] += 1
        elif gen["PMIN"] == gen["PMAX"] == 0:
            notes["Generators with no real power, left out"] += 1
        else:
            supply.add_generator(f"G{gen.number}", node, gen, gencost, ample_mw)
            unlimited = gen["PMAX"] == math.inf
            count_if(notes, f"Generators with no PMAX, limited to {ample_mw:,.0f} MW", unlimited)
            costs_to_switch = gencost["STARTUP"] != 0 or gencost["SHUTDOWN"] != 0
            count_if(notes, "Start-up and shut-down costs ignored", costs_to_switch)
    for node, load_mw in loads:
        if load_mw < 0:
            supply.add_negative_load(node, -load_mw)
            notes["Negative loads, made must-run generators at no cost"] += 1
    return supply


def _lines(
    case: Case, nodes: Nodes, ample_mw: float, notes: Counter[str], *, lossless: bool, taps: bool
) -> tuple[Records, list[bool]]:
    """Returns the lines, and for each whether it has no rating, or one that only stands for no limit."""
    lines = []
    unrated = []
    for branch in case.branch:
        start = _node_at(nodes, branch, "F_BUS")
        end = _node_at(nodes, branch, "T_BUS")
        if not (start and end and branch["BR_STATUS"] > 0):
            notes["Branches out of service, left out"] += 1
        elif start == end:
            notes["Branches from a bus to itself, left out"] += 1
        elif line := line_of(branch, case.base_mva, notes, lossless=lossless, taps=taps):
            lines.append({"line": f"L{branch.number}", "from_node": start, "to_node": end, **line})
            unrated.append(not 0 < branch["RATE_A"] < min(ample_mw, _STANDS_FOR_NO_LIMIT_MW))
    return lines, unrated


def _demand(
    loads: list[tuple[str, float]], fixed: list[tuple[str, float]], shape: pl.DataFrame | None
) -> pl.DataFrame:
    if shape is None:
        shape = pl.DataFrame({"period": pl.Series([None], dtype=pl.Int64), "demand_mw": [1.0]})
    scales = shape.select("period", scale=pl.col("demand_mw") / pl.col("demand_mw").max())
    rows = [(node, mw, 0.0) for node, mw in loads if mw > 0] + [(node, 0.0, mw) for node, mw in fixed]
    by_node = pl.DataFrame(rows or [(loads[0][0], 0.0, 0.0)], ["node", "shaped_mw", "fixed_mw"], orient="row")
    load_mw = (pl.col("shaped_mw") * pl.col("scale") + pl.col("fixed_mw")).sum().round(6)
    crossed = scales.join(by_node, how="cross", maintain_order="left_right")
    return crossed.group_by("period", "node", maintain_order=True).agg(load_mw=load_mw)


def _parameters(case: Case, supply: Supply, notes: list[str]) -> list[str]:
    defaults = Parameters()
    blocks = [*supply.offers, *supply.bids]
    lines = [f"base_mva = {case.base_mva}"]
    dearest = max(abs(block["price"]) for block in blocks)
    if dearest > defaults.energy.price_max:
        factor = 10 ** math.ceil(math.log10(dearest / defaults.energy.price_max))
        lines += _scaled_limits(defaults, factor)
        notes.append(f"Price limits and penalties multiplied by {factor}, to admit ${dearest:,.2f}/MWh")
    needed = max(block["block"] for block in blocks)
    return [*lines, "", "[offers]", f"energy_blocks = {max(needed, defaults.offers.energy_blocks)}"]


def _scaled_limits(defaults: Parameters, factor: int) -> list[str]:
    energy = defaults.energy
    violations = defaults.violations
    prices = {
        "voll": defaults.voll,
        "forecast_bid_price": defaults.forecast_bid_price,
        "energy.price_min": energy.price_min,
        "energy.price_max": energy.price_max,
    }
    penalties = {
        "energy.deficit": energy.deficit,
        "energy.excess": energy.excess,
        "violations.line": violations.line,
        "violations.security": violations.security,
        "violations.facility": violations.facility,
    }
    return [
        *(f"{key} = {price * factor}" for key, price in prices.items()),
        *(f"{key} = [{{ price = {blocks[0].price * factor} }}]" for key, blocks in penalties.items()),
    ]
