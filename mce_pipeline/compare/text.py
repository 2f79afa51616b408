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


def describe(comparison: Comparison, top: int) -> list[str]:
    """The lines to print. A list stops after `top` entries, and says how many are left."""
    bases, news = zip(*comparison.pairs, strict=True)
    lines = [f"Base: {_side(bases, news)}", f"New:  {_side(news, bases)}"]
    tables, dated = comparison.tables, len(news) > 1
    sections = {"Inputs": _inputs(tables["inputs"], top, dated)}
    if comparison.differing:
        sections |= {
            "Prices, $/MWh": _prices(tables["prices"], dated),
            "USEP by period, $/MWh": _usep(tables["prices"], top, dated),
            "Nodal prices, $/MWh, in the period that each changed most": _nodes(
                tables["nodal_prices"], top, dated
            ),
            "Totals": _totals(tables["totals"]),
            "Schedules, MWh": _schedules(tables["schedules"], top),
            "Money by participant, $: schedules at their prices, with purchases negative": _money(
                tables["money"], top
            ),
        }
    if tables["newcomers"].height:
        sections["New facilities: schedules at their prices, before any cost"] = _newcomers(tables)
    for title, section in sections.items():
        body = [f"  {line}" for line in section]
        lines += ["", title, *body] if body else ["", f"{title.partition(',')[0]}: no change."]
    differing = ", ".join(comparison.differing)
    return [
        *lines,
        "",
        f"Result tables that differ: {differing}." if differing else "The results are the same.",
    ]


def _side(days: Sequence[ClearedDay], other_days: Sequence[ClearedDay]) -> str:
    revisions, others = ([day for day in side if isinstance(day, Revision)] for side in (days, other_days))
    if not (revisions and others):
        return ", ".join(map(str, days))
    first, last = revisions[0], revisions[-1]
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
    base, new, days = row["base"], row["new"], row["days"]
    example = "for example " if row["varies"] else ""
    if row["column"] is None and None in (base, new):
        what = ("added" if base is None else "removed") + (
            f" ({example}{base or new})" if base or new else ""
        )
    else:
        what = f"{row['column'] or ''} {example}{base or 'empty'} -> {new or 'empty'}".strip()
    when = [format_periods(row["periods"])] if row["periods"] else []
    when += [str(days[0]) if len(days) == 1 else counted(len(days), "day")] if dated else []
    return (
        f"{row['name']}: {what}{', in ' if row['periods'] else ', on ' if dated else ''}{' of '.join(when)}"
    )


def _prices(prices: pl.DataFrame, dated: bool) -> Iterator[str]:
    """Both means are over the periods in which both sides have the price."""
    rows = []
    for (name,), series in prices.group_by("price", maintain_order=True):
        if changed := series.filter(_CHANGED).height:
            shared = series.drop_nulls("change")
            means = shared.select(pl.mean(*_SIDES)).row(0)
            most = _largest_first(shared.filter(_CHANGED)).head(1).to_dicts()
            largest = [_number(most[0]["change"], "+,.2f"), _when(most[0], dated)] if most else ["", ""]
            rows.append([name, *_figures(means), f"{changed:,}", *largest])
    yield from _table(["", "mean base", "mean new", "change", "periods", "largest", "in period"], rows)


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
    rows = [[name, *_figures(sides, 3 if name.endswith("MWh") else 0)] for name, *sides in summed.iter_rows()]
    yield from _table(["", *_SIDES], rows)


def _schedules(schedules: pl.DataFrame, top: int) -> Iterator[str]:
    """Ranked by what moved either way, which a change that nets to nothing would hide."""
    key = ["participant", "facility", "product"]
    summed = schedules.group_by(key).agg(pl.sum(*_SIDES), moved=_SIZE.sum().round(4))
    changed = summed.filter(pl.col("moved") > 0).sort("moved", *key, descending=[True, False, False, False])
    rows = [
        [*row[:3], *_figures(row[3:6], 3), _number(row[6], ",.3f")] for row in changed.head(top).iter_rows()
    ]
    yield from _table([*key, *_SIDES, "moved"], rows, names=3)
    yield from _rest(changed, top)


def _money(money: pl.DataFrame, top: int) -> Iterator[str]:
    change, is_energy = pl.col("change"), pl.col("product") == "energy"
    summed = money.group_by("participant").agg(
        pl.sum(*_SIDES),
        energy=change.filter(is_energy).sum(),
        other=change.filter(~is_energy).sum(),
        moved=_SIZE.sum(),
    )
    changed = _largest_first(summed.filter(pl.col("moved") > 0).sort("participant"))
    rows = [
        [name, *_figures((base, new, net)), _number(energy, "+,.2f"), _number(other, "+,.2f")]
        for name, base, new, net, energy, other, _ in changed.head(top).iter_rows()
    ]
    yield from _table(["participant", *_SIDES, "in energy", "in other products"], rows)
    yield from _rest(changed, top)


def _newcomers(tables: Tables) -> Iterator[str]:
    summed = tables["newcomers"].group_by("facility", "product").agg(pl.sum("scheduled_mwh", "new"))
    rows = []
    for (facility,), products in summed.sort("facility", "product").group_by("facility", maintain_order=True):
        for _, product, mwh, dollars in products.iter_rows():
            figures = (mwh, ",.3f"), (dollars / mwh if mwh else None, ",.2f"), (dollars, ",.2f")
            rows.append([facility, product, *(_number(*figure) for figure in figures)])
        rows.append([facility, "in all", "", "", _number(float(products["new"].sum()), ",.2f")])
    yield from _table(["facility", "product", "MWh", "$/MWh", "$"], rows, names=2)
    usep = tables["prices"].filter(price="USEP").drop_nulls("change")
    base, new, change = _figures(usep.select(pl.mean(*_SIDES)).row(0))
    lower, higher = (usep["change"] < 0).sum(), (usep["change"] > 0).sum()
    yield (
        f"With every change, mean USEP goes from {base} to {new} ({change}). "
        f"It is lower in {counted(int(lower), 'period')} and higher in {higher}."
    )


def _largest_first(frame: pl.DataFrame) -> pl.DataFrame:
    return frame.sort(_SIZE, descending=True, nulls_last=True, maintain_order=True)


def _when(row: dict[str, Any], dated: bool) -> str:
    return f"{row['trading_date']} {row['period']:>2}" if dated else str(row["period"])


def _sides(row: dict[str, Any]) -> list[float | None]:
    return [row[side] for side in _SIDES]


def _figures(sides: Iterable[float | None], decimals: int = 2) -> list[str]:
    return [_number(value, f"{sign},.{decimals}f") for value, sign in zip(sides, ("", "", "+"), strict=True)]


def _number(value: float | None, form: str) -> str:
    return "-" if value is None else format(value, form.replace(",", "z,"))


def _rest(frame: pl.DataFrame, top: int) -> list[str]:
    return [f"and {frame.height - top:,} more"] if frame.height > top else []


def _table(headings: list[str], rows: list[list[Any]], names: int = 1) -> Iterator[str]:
    """The first `names` columns are text, and the others figures. With no rows there is no table."""
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    for row in [headings, *rows] if rows else []:
        cells = zip(row, widths, strict=True)
        yield "  ".join(c.ljust(w) if at < names else c.rjust(w) for at, (c, w) in enumerate(cells)).rstrip()
