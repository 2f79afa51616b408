"""A cleared day's tables, and the questions that can be asked of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from mce_pipeline.audit.day import audit_revision
from mce_pipeline.audit.listing import listing
from mce_pipeline.audit.verdict import Verdict
from mce_pipeline.compare.comparison import compare
from mce_pipeline.compare.text import describe
from mce_pipeline.day.in_memory import InMemoryDay
from mce_pipeline.day.program import program_of
from mce_pipeline.day.watching.state import states_of
from mce_pipeline.errors import InputError
from mce_pipeline.explain.answer import explain, subject_of
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.results import RESULTS
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.export import refuse_among_revisions
from mce_pipeline.store.labels import checked_label
from mce_pipeline.store.revision import Revision
from mce_pipeline.study.arguments import NoSuchTableError, PathLike, as_day
from mce_pipeline.study.display import Text, as_html, tally
from mce_pipeline.study.subset import ASSUMPTIONS

if TYPE_CHECKING:
    import gurobipy

_SHOWN = ("period", "status", "usep", "rusep", "regulation_price", "total_purchase_mw", "energy_deficit_mw")


@dataclass(frozen=True, repr=False, eq=False)
class Audit:
    """The verdict of an audit. It shows as `mce audit` prints it."""

    passed: bool
    checks: pl.DataFrame  # the worst residual of each
    _text: str

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self._text


class _Tables(Mapping[str, pl.DataFrame]):
    def __eq__(self, other: object) -> bool:
        if not isinstance(other, _Tables):
            return NotImplemented
        return list(self) == list(other) and all(self[name].equals(other[name]) for name in self)


class Comparison(_Tables):
    """Two results side by side, as tables by name. It shows as `mce compare` prints it."""

    def __init__(self, tables: Tables, text: str) -> None:
        self._tables = tables
        self._text = text

    def __getitem__(self, table: str) -> pl.DataFrame:
        if table not in self._tables:
            raise NoSuchTableError(table, self._tables)
        return self._tables[table].clone()

    def __iter__(self) -> Iterator[str]:
        return iter(self._tables)

    def __len__(self) -> int:
        return len(self._tables)

    def __repr__(self) -> str:
        return self._text


class Results(_Tables):
    """The result tables of one day by name, as Polars frames. `Market.clear` and `Results.read` give one."""

    def __init__(self, day: InMemoryDay | Revision) -> None:
        self._day = day

    @classmethod
    def read(
        cls, store: PathLike, day: date | str, *, label: str | None = None, revision: int | None = None
    ) -> "Results":
        """A published revision: by default the current one for settlement, or of the day's only label.

        Raises:
            MceError: There is no such revision, or its files do not match their checksums.
        """
        found = Store.open(Path(store)).find(as_day(day), label and checked_label(label), revision)
        found.require_intact()
        return cls(found)

    def __getitem__(self, table: str) -> pl.DataFrame:
        if table not in RESULTS:
            raise NoSuchTableError(table, RESULTS)
        return self._day.result(table).clone()

    def __iter__(self) -> Iterator[str]:
        return iter(RESULTS)

    def __len__(self) -> int:
        return len(RESULTS)

    def explain(
        self,
        period: int,
        *,
        node: str | None = None,
        facility: str | None = None,
        service: str | None = None,
    ) -> str:
        """Why a period's prices and schedules are what they are, or one node's, facility's or service's."""
        if [node, facility, service].count(None) < 2:
            raise InputError("Give only one of node, facility and service.")
        text = explain(subject_of(self._day, period), node=node, facility=facility, service=service)
        return Text("\n".join([str(self._day), *self._assumptions(), text]))

    def model(
        self,
        period: int,
        *,
        counterfactual: bool = False,
        pricing: bool = False,
        env: "gurobipy.Env | None" = None,
    ) -> "gurobipy.Model":
        """The program behind a period, as `mce model` writes it: a new model, to inspect, extend and solve.

        Args:
            period: One of the periods that were cleared.
            counterfactual: The program behind CUSEP (D.22A), of a period with curtailment.
            pricing: Fixes the switches as they were set, so that the model has duals.
            env: The Gurobi environment to build it in. By default it gets a quiet one of its own.
        """
        from mce_pipeline.clearing.export.gurobi import gurobi_model  # as only some users need Gurobi loaded

        return gurobi_model(
            program_of(self._day, period, counterfactual=counterfactual, pricing=pricing), env
        )

    def audit(self) -> Audit:
        """Checks the results against the rules. A breach is reported, not raised."""
        day = self._day
        verdict = (
            audit_revision(day) if isinstance(day, Revision) else Verdict.from_tables(day.stage("audit"))
        )
        return Audit(verdict.passed, verdict.clauses.clone(), listing(verdict))

    def compare(self, base: "Results", *, top: int = 8) -> Comparison:
        """What changed from `base` to these results. Each list in the text stops after `top` entries."""
        if not isinstance(base, Results):
            raise InputError(f"The base must be Results, not a {type(base).__name__}.")
        if base._day.day != self._day.day:
            raise InputError(f"These results are of {self._day.day}, and the base is of {base._day.day}.")
        comparison = compare([(base._day, self._day)])
        lines = describe(comparison, top)
        if base["periods"]["period"].to_list() != self["periods"]["period"].to_list():
            lines.insert(0, "The two sides cleared different periods, so their totals are not like for like.")
        return Comparison(comparison.tables, "\n".join(lines))

    def report(self, out: PathLike, *, period: int | None = None) -> Path:
        """Writes the page of `mce report`, which opens at `period`. Returns its path."""
        from mce_pipeline.report.page import write_report  # Plotly is slow to import

        self._day.require_intact()
        refuse_among_revisions(Path(out))
        states = states_of([self._day]) if isinstance(self._day, Revision) else {}
        write_report(self._day, Path(out), period, states=states)
        return Path(out)

    def _assumptions(self) -> list[str]:
        assumed = self._day.result("findings").filter(pl.col("rule").is_in(ASSUMPTIONS))
        return [f"{message}." for message in assumed["message"]]

    def _summary(self) -> list[str]:
        day = self._day
        if isinstance(day, InMemoryDay) and not day.is_audited:
            audited = "Not audited yet"
        else:
            audited = "Audit passed" if Verdict.from_tables(day.stage("audit")).passed else "AUDIT FAILED"
        return [f"Results of {day}", f"{audited}. {tally(day.result('findings'))}", *self._assumptions()]

    def __repr__(self) -> str:
        return "\n".join(
            [*self._summary(), str(self["periods"].select(_SHOWN)), f"Tables: {', '.join(self)}"]
        )

    def _repr_html_(self) -> str:
        return as_html([*self._summary(), f"Tables: {', '.join(self)}"], self["periods"].select(_SHOWN))
