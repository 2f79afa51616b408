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
    nodes, lines = tables["nodes"], tables["lines"].select("line", "from_node", "to_node").rows()
    places = {node: place for node, *place in nodes.select("node", "file", "sheet", "row").iter_rows()}
    out = tables["outages"].filter(pl.col("element").is_in(tables["lines"]["line"].implode()))
    out_in = defaultdict(list)
    for period, line in out.select("period", "element").iter_rows():
        out_in[period].append(line)
    parts_without: dict[frozenset[str], list[list[str]]] = {}
    rows = []
    for period in periods:
        lost = frozenset(out_in[period])
        if lost not in parts_without:
            parts_without[lost] = _parts(places, (ends for line, *ends in lines if line not in lost))[1:]
        load = _nodal_load(tables, period) if parts_without[lost] else {}
        for part in parts_without[lost]:
            named = ", ".join(part[:_NODES_NAMED]) + (
                f" and {len(part) - _NODES_NAMED} more" if part[_NODES_NAMED:] else ""
            )
            rows.append(
                (period, named, sum(max(load.get(node, 0.0), 0.0) for node in part), *places[part[0]])
            )
    return pl.DataFrame(rows, schema=_SCHEMA, orient="row")


def _parts(nodes: Iterable[str], lines: Iterable[list[str]]) -> list[list[str]]:
    """Largest first."""
    neighbours = defaultdict(list)
    for one, other in lines:
        neighbours[one].append(other)
        neighbours[other].append(one)
    parts, seen = [], set()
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
