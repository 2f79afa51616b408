"""Writes a solved period's program again, with the engine's own formulation, as the rules would print it."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import polars as pl
from scipy.sparse import csr_array, diags_array

from mce_pipeline.clearing.arrays import Flags, Floats, Names, flags_at
from mce_pipeline.clearing.export.names import names_of
from mce_pipeline.clearing.formulation.model import Model, formulate
from mce_pipeline.clearing.preprocessing.network import Window
from mce_pipeline.clearing.preprocessing.trading_day import TradingDay
from mce_pipeline.clearing.program.builder import Builder
from mce_pipeline.clearing.readout.facilities import switches_by_column
from mce_pipeline.market.inputs import DayInputs, Tables

_NEGLIGIBLE = 1e-9  # a coefficient that HiGHS ignores, in the engine's solves too, and warns of in a file


class Columns(NamedTuple):
    name: Names
    benefit: Floats  # its coefficient in NetBenefit
    lower: Floats
    upper: Floats
    binary: Flags


class Constraints(NamedTuple):
    name: Names
    matrix: csr_array
    sense: Names  # "<", "=" or ">"
    rhs: Floats


@dataclass(frozen=True)
class NamedProgram:
    """A program that maximises NetBenefit."""

    columns: Columns
    rows: Constraints
    net_benefit: float  # as the engine found it


def named_program(
    inputs: DayInputs,
    solution: Tables,
    number: int,
    *,
    relax_lines: bool,
    counterfactual: bool,
    pricing: bool,
) -> NamedProgram:
    """Returns the program of a period's last solve. The starts and curves come from `solution`.

    With `pricing`, the switches are fixed as they were set, and the rows that they turn off are left out.
    """
    solved = {name: table.filter(period=number) for name, table in solution.items()}
    facilities = solved["facilities"].join(solved["storage"], on="facility", how="left").sort("facility")
    every_island = solved["nodes"]["energised"].is_null().all()
    day = TradingDay(inputs, relax_lines=relax_lines, every_island=every_island)
    period = day.period(number, facilities["start_mw"].to_numpy(), facilities["start_soc"].to_numpy())
    if counterfactual:
        period = period.counterfactual()
    builder = Builder(spelt_out=True)
    model = formulate(period, _window(solved["lines"]), builder)

    switches = model.program.switches
    columns = _columns(builder, model)
    needless = flags_at(switches.cuts, len(model.program.row_key))
    if pricing:
        on = _settings(model, facilities)
        columns = _fixed(columns, on)
        turned_off = switches.holds_when_on != on[switches.column][switches.switch]
        needless[switches.row[turned_off]] = True
    return NamedProgram(columns, _rows(builder, model, needless), solved["periods"]["net_benefit"].item())


def _window(lines: pl.DataFrame) -> Window:
    """Returns the ends of the loss curves as D.22 left them. A notional line has no curve."""
    ends = lines.sort("line").select("curve_min_mw", "curve_max_mw").fill_null(0.0)
    return Window(ends["curve_min_mw"].to_numpy(), ends["curve_max_mw"].to_numpy())


def _columns(builder: Builder, model: Model) -> Columns:
    vectors = model.program.vectors
    names = [name for family in builder.column_families for name in names_of(family, model.period)]
    binary = flags_at(model.program.switches.column, len(names))
    return Columns(np.array(names, dtype=object), -vectors.cost, vectors.lower, vectors.upper, binary)


def _settings(model: Model, facilities: pl.DataFrame) -> Flags:
    """Returns, by column, whether it is a switch that the solution has on."""
    switches = model.program.switches
    on = np.zeros(len(model.program.column_key), dtype=bool)
    for name, switch in switches_by_column(model).items():
        facility = switches.facility[np.searchsorted(switches.column, switch.column)]
        on[switch.column] = facilities[name].gather(facility).to_numpy()
    return on


def _fixed(columns: Columns, on: Flags) -> Columns:
    return columns._replace(
        lower=np.where(columns.binary, on, columns.lower),
        upper=np.where(columns.binary, on, columns.upper),
        binary=np.zeros_like(columns.binary),
    )


def _rows(builder: Builder, model: Model, needless: Flags) -> Constraints:
    """Returns the rows in the order of their clauses, and the way round that the rules print them.

    It leaves out those that are needless, empty or unlimited.
    """
    matrix = model.program.matrix.copy()
    matrix.data[np.abs(matrix.data) <= _NEGLIGIBLE] = 0.0
    matrix.eliminate_zeros()
    vectors = model.program.vectors
    families = builder.row_families
    sizes = [len(family.over) for family in families]
    family_of_row = np.repeat(np.arange(len(families)), sizes)
    kept = np.flatnonzero(~needless & np.isfinite(vectors.rhs) & (np.diff(matrix.indptr) > 0))
    names = np.full(len(family_of_row), None)
    for shown in np.unique(family_of_row[kept]):  # the others, such as the cuts, may have no names
        names[family_of_row == shown] = names_of(families[shown], model.period)

    clause = np.repeat([family.name for family in families], sizes)
    kept = kept[np.argsort(clause[kept], kind="stable")]
    turned = np.repeat([family.turned for family in families], sizes)[kept]
    sign = np.where(turned, -1.0, 1.0)
    sense = np.select([vectors.equal[kept], turned], ["=", ">"], "<")
    signed = (diags_array(sign) @ matrix[kept]).tocsr().sorted_indices()
    return Constraints(names[kept], signed, sense, sign * vectors.rhs[kept])
