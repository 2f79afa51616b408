"""Finds the parts of the network that are cut off from the rest."""

from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache

import polars as pl

from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.table_key import TableKey

_NODES_NAMED = 5
_SCHEMA = {
    "period": pl.Int64,
    "nodes": pl.String,
    "load_mw": pl.Float64,
    "file": pl.String,
    "sheet": pl.String,
    "row": pl.Int64,
}


def islands(tables: Tables) -> pl.DataFrame:
    """One row for each period and island, with its load. The largest part is not an island."""
    return _islands(
        TableKey({name: tables[name] for name in ("nodes", "lines", "outages", "demand")}),
        tuple(tables["periods"]["period"]),
    )


@lru_cache(maxsize=1)
def _islands(key: TableKey, periods: tuple[int, ...]) -> pl.DataFrame:
    tables = key.tables
    lines = tables["lines"].select("line", "from_node", "to_node").rows()
    nodes = tables["nodes"].select("node", "file", "sheet", "row")
    places = {node: place for node, *place in nodes.iter_rows()}
    lines_out = _lines_out(tables)
    islands_without: dict[frozenset[str], list[list[str]]] = {}
    rows = []
    for period in periods:
        lost = frozenset(lines_out[period])
        if lost not in islands_without:
            in_service = (ends for line, *ends in lines if line not in lost)
            islands_without[lost] = _parts(places, in_service)[1:]
        load = _nodal_load(tables, period) if islands_without[lost] else {}
        for island in islands_without[lost]:
            load_mw = sum(max(load.get(node, 0.0), 0.0) for node in island)
            rows.append((period, _named(island), load_mw, *places[island[0]]))
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def _lines_out(tables: Tables) -> dict[int, list[str]]:
    """Returns the lines that are out, by period."""
    out = tables["outages"].filter(pl.col("element").is_in(tables["lines"]["line"].implode()))
    by_period = defaultdict(list)
    for period, line in out.select("period", "element").iter_rows():
        by_period[period].append(line)
    return by_period


def _named(nodes: list[str]) -> str:
    first_few = ", ".join(nodes[:_NODES_NAMED])
    more = len(nodes) - _NODES_NAMED
    return f"{first_few} and {more} more" if more > 0 else first_few


def _parts(nodes: Iterable[str], lines: Iterable[list[str]]) -> list[list[str]]:
    """Returns the connected parts of the network, largest first."""
    neighbours = defaultdict(list)
    for one, other in lines:
        neighbours[one].append(other)
        neighbours[other].append(one)
    parts = []
    seen = set()
    for start in nodes:
        if start not in seen:
            seen.add(start)
            part = [start]
            for node in part:
                fresh = [near for near in dict.fromkeys(neighbours[node]) if near not in seen]
                seen.update(fresh)
                part += fresh
            parts.append(part)
    return sorted(parts, key=len, reverse=True)


def _nodal_load(tables: Tables, period: int) -> dict[str, float]:
    given = dict(tables["demand"].filter(period=period).select("node", "load_mw").iter_rows())
    shares = tables["nodes"].select("node", "load_share")
    per_share = given.get(None, 0.0) / (shares["load_share"].sum() or 1.0)
    return {node: given.get(node, 0.0) + share * per_share for node, share in shares.iter_rows()}
