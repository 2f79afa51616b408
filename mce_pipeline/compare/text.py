"""A comparison in words and short tables, largest first."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import polars as pl

from mce_pipeline.compare.comparison import Comparison
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.wording import counted
from mce_pipeline.store.cleared_day import ClearedDay
from mce_pipeline.store.revision import Revision

_CHANGED = pl.col("base").ne_missing(pl.col("new"))
_SIZE = pl.col("change").abs()
_SIDES = ("base", "new", "change")
_NODES_TITLE = "Nodal prices, $/MWh, in the period that each changed most"
_MONEY_TITLE = "Money by participant, $: schedules at their prices, with purchases negative"


def describe(comparison: Comparison, top: int) -> list[str]:
    """Returns the lines to print. A list stops after `top` entries, and says how many are left."""
    bases, news = zip(*comparison.pairs, strict=True)
    lines = [f"Base: {_side(bases, news)}", f"New:  {_side(news, bases)}"]
    for title, section in _sections(comparison, top).items():
        body = [f"  {line}" for line in section]
        lines.append("")
        if body:
            lines += [title, *body]
        else:
            lines.append(f"{title.partition(',')[0]}: no change.")
    lines.append("")
    if comparison.differing:
        lines.append(f"Result tables that differ: {', '.join(comparison.differing)}.")
    else:
        lines.append("The results are the same.")
    return lines


def _sections(comparison: Comparison, top: int) -> dict[str, Iterator[str]]:
    """Returns the lines of each section, by its title."""
    tables = comparison.tables
    dated = len(comparison.pairs) > 1
    sections = {"Inputs": _inputs(tables["inputs"], top, dated)}
    if comparison.differing:
        sections["Prices, $/MWh"] = _prices(tables["prices"], dated)
        sections["USEP by period, $/MWh"] = _usep(tables["prices"], top, dated)
        sections[_NODES_TITLE] = _nodes(tables["nodal_prices"], top, dated)
        sections["Totals"] = _totals(tables["totals"])
        sections["Schedules, MWh"] = _schedules(tables["schedules"], top)
        sections[_MONEY_TITLE] = _money(tables["money"], top)
    if tables["newcomers"].height:
        sections["New facilities: schedules at their prices, before any cost"] = _newcomers(tables)
    return sections


def _side(days: Sequence[ClearedDay], other_days: Sequence[ClearedDay]) -> str:
    """Names one side of the comparison, with its store if the other side's is another."""
    revisions = [day for day in days if isinstance(day, Revision)]
    others = [day for day in other_days if isinstance(day, Revision)]
    if not (revisions and others):
        return ", ".join(map(str, days))
    first = revisions[0]
    last = revisions[-1]
    where = "" if first.store == others[0].store else f", in {first.store.root}"
    if len(revisions) == 1:
        return f"{first}{where}"
    labels = " and ".join(dict.fromkeys(revision.label for revision in revisions))
    numbers = sorted({revision.number for revision in revisions})
    which = f"revision {numbers[0]}" if len(numbers) == 1 else f"revisions {numbers[0]} to {numbers[-1]}"
    return f"{counted(len(revisions), 'day')}, {first.day} to {last.day}, {labels} {which}{where}"


def _inputs(differences: pl.DataFrame, top: int, dated: bool) -> Iterator[str]:
    for (table,), rows in differences.group_by("table", maintain_order=True):
        absent = [pl.col(side).is_null().alias(f"no_{side}") for side in ("base", "new")]
        groups = (
            rows.sort(
                _SIZE,
                "name",
                "trading_date",
                "period",
                descending=[True, False, False, False],
                nulls_last=True,
            )
            .group_by("name", "column", *absent, maintain_order=True)
            .agg(
                pl.col("base", "new").first(),
                periods=pl.col("period").drop_nulls().unique(),
                days=pl.col("trading_date").unique(),
                varies=pl.struct("base", "new").n_unique() > 1,
            )
        )
        yield str(table)
        yield from (f"  {_input(row, dated)}" for row in groups.head(top).iter_rows(named=True))
        yield from (f"  {line}" for line in _rest(groups, top))


def _input(row: dict[str, Any], dated: bool) -> str:
    """Says what changed in one input, and when."""
    return f"{row['name']}: {_input_change(row)}{_input_time(row, dated)}"


def _input_change(row: dict[str, Any]) -> str:
    base = row["base"]
    new = row["new"]
    example = "for example " if row["varies"] else ""
    if row["column"] is None and None in (base, new):
        verb = "added" if base is None else "removed"
        content = base or new
        return f"{verb} ({example}{content})" if content else verb
    column = row["column"] or ""
    return f"{column} {example}{base or 'empty'} -> {new or 'empty'}".strip()


def _input_time(row: dict[str, Any], dated: bool) -> str:
    days = str(row["days"][0]) if len(row["days"]) == 1 else counted(len(row["days"]), "day")
    if not row["periods"]:
        return f", on {days}" if dated else ""
    periods = format_periods(row["periods"])
    return f", in {periods} of {days}" if dated else f", in {periods}"


def _prices(prices: pl.DataFrame, dated: bool) -> Iterator[str]:
    """Yields a row for each price that changed. The means are over the periods that both sides have."""
    rows = []
    for (name,), series in prices.group_by("price", maintain_order=True):
        changed = series.filter(_CHANGED).height
        if not changed:
            continue
        shared = series.drop_nulls("change")
        means = shared.select(pl.mean(*_SIDES)).row(0)
        rows.append([name, *_figures(means), f"{changed:,}", *_largest_change(shared, dated)])
    yield from _table(["", "mean base", "mean new", "change", "periods", "largest", "in period"], rows)


def _largest_change(series: pl.DataFrame, dated: bool) -> list[str]:
    """Returns two cells: the largest change, and its period."""
    changed = _largest_first(series.filter(_CHANGED))
    if changed.is_empty():
        return ["", ""]
    largest = changed.row(0, named=True)
    return [_number(largest["change"], "+,.2f"), _when(largest, dated)]


def _usep(prices: pl.DataFrame, top: int, dated: bool) -> Iterator[str]:
    changed = _largest_first(prices.filter(_CHANGED, price="USEP"))
    rows = [[_when(row, dated), *_figures(_sides(row))] for row in changed.head(top).to_dicts()]
    yield from _table(["period", *_SIDES], rows)
    yield from _rest(changed, top)


def _nodes(prices: pl.DataFrame, top: int, dated: bool) -> Iterator[str]:
    changed = _largest_first(prices).unique("node", keep="first", maintain_order=True)
    rows = [[row["node"], _when(row, dated), *_figures(_sides(row))] for row in changed.head(top).to_dicts()]
    yield from _table(["node", "period", *_SIDES], rows)
    yield from _rest(changed, top)


def _totals(totals: pl.DataFrame) -> Iterator[str]:
    summed = totals.group_by("total", maintain_order=True).agg(pl.sum(*_SIDES)).filter(_SIZE > 1e-9)
    rows = []
    for name, *sides in summed.iter_rows():
        decimals = 3 if name.endswith("MWh") else 0
        rows.append([name, *_figures(sides, decimals)])
    yield from _table(["", *_SIDES], rows)


def _schedules(schedules: pl.DataFrame, top: int) -> Iterator[str]:
    """Yields the schedules that moved most either way, since a change may net to nothing."""
    key = ["participant", "facility", "product"]
    summed = schedules.group_by(key).agg(pl.sum(*_SIDES), moved=_SIZE.sum().round(4))
    changed = summed.filter(pl.col("moved") > 0).sort("moved", *key, descending=[True, False, False, False])
    rows = []
    for row in changed.head(top).to_dicts():
        names = [row[column] for column in key]
        rows.append([*names, *_figures(_sides(row), 3), _number(row["moved"], ",.3f")])
    yield from _table([*key, *_SIDES, "moved"], rows, names=3)
    yield from _rest(changed, top)


def _money(money: pl.DataFrame, top: int) -> Iterator[str]:
    change = pl.col("change")
    is_energy = pl.col("product") == "energy"
    summed = money.group_by("participant").agg(
        pl.sum(*_SIDES),
        energy=change.filter(is_energy).sum(),
        other=change.filter(~is_energy).sum(),
        moved=_SIZE.sum(),
    )
    changed = _largest_first(summed.filter(pl.col("moved") > 0).sort("participant"))
    rows = []
    for row in changed.head(top).to_dicts():
        parts = [_number(row["energy"], "+,.2f"), _number(row["other"], "+,.2f")]
        rows.append([row["participant"], *_figures(_sides(row)), *parts])
    yield from _table(["participant", *_SIDES, "in energy", "in other products"], rows)
    yield from _rest(changed, top)


def _newcomers(tables: Tables) -> Iterator[str]:
    summed = tables["newcomers"].group_by("facility", "product").agg(pl.sum("scheduled_mwh", "new"))
    rows = []
    for (facility,), products in summed.sort("facility", "product").group_by("facility", maintain_order=True):
        for _, product, mwh, dollars in products.iter_rows():
            price = dollars / mwh if mwh else None
            figures = [_number(mwh, ",.3f"), _number(price, ",.2f"), _number(dollars, ",.2f")]
            rows.append([facility, product, *figures])
        rows.append([facility, "in all", "", "", _number(float(products["new"].sum()), ",.2f")])
    yield from _table(["facility", "product", "MWh", "$/MWh", "$"], rows, names=2)
    usep = tables["prices"].filter(price="USEP").drop_nulls("change")
    base, new, change = _figures(usep.select(pl.mean(*_SIDES)).row(0))
    lower = usep.filter(pl.col("change") < 0).height
    higher = usep.filter(pl.col("change") > 0).height
    yield (
        f"With every change, mean USEP goes from {base} to {new} ({change}). "
        f"It is lower in {counted(lower, 'period')} and higher in {higher}."
    )


def _largest_first(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.sort(_SIZE, descending=True, nulls_last=True, maintain_order=True)


def _when(row: dict[str, Any], dated: bool) -> str:
    return f"{row['trading_date']} {row['period']:>2}" if dated else str(row["period"])


def _sides(row: dict[str, Any]) -> list[float | None]:
    return [row[side] for side in _SIDES]


def _figures(sides: Iterable[float | None], decimals: int = 2) -> list[str]:
    """Formats a base, a new figure and their change, which alone has a sign."""
    base, new, change = sides
    form = f",.{decimals}f"
    return [_number(base, form), _number(new, form), _number(change, f"+{form}")]


def _number(value: float | None, form: str) -> str:
    if value is None:
        return "-"
    return format(value, form.replace(",", "z,"))  # z: what rounds to zero has no minus sign


def _rest(frame: pl.DataFrame, top: int) -> list[str]:
    return [f"and {frame.height - top:,} more"] if frame.height > top else []


def _table(headings: list[str], rows: list[list[Any]], names: int = 1) -> Iterator[str]:
    """Yields a table's lines, or none if it has no rows.

    The first `names` columns are text, aligned left. The others are figures, aligned right.
    """
    if not rows:
        return
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in [headings, *rows]:
        cells = []
        for place, (cell, width) in enumerate(zip(row, widths, strict=True)):
            cells.append(cell.ljust(width) if place < names else cell.rjust(width))
        yield "  ".join(cells).rstrip()
