"""What the benchmark's sections share: the market, the settings and the timed run of the day."""

from dataclasses import dataclass
from datetime import date
from functools import cached_property
from pathlib import Path

from benchmarks.expected import read_rows
from benchmarks.folders import read_day
from benchmarks.reference.period import Period, prepare
from benchmarks.runs import Run, mce_run
from mce_pipeline.market.inputs import DayInputs


@dataclass
class Bench:
    market: Path
    day: date
    scratch: Path
    samples: int
    repeats: int
    time_limit_s: float
    backfill_days: int
    buses: tuple[int, ...]
    store_days: int
    hard_markets: Path | None = None
    pglib: Path | None = None

    @cached_property
    def inputs(self) -> DayInputs:
        return read_day(self.market, self.day)

    @cached_property
    def expected(self) -> list[dict[str, str]]:
        path = self.market / "expected.csv"
        return read_rows(path) if path.exists() else []

    @cached_property
    def runs(self) -> list[Run]:
        """The timed runs of the day, fastest first."""
        out = ("--out", str(self.scratch / "results"))
        runs = [mce_run(self.market, self.day, *out).succeeded() for _ in range(self.repeats)]
        return sorted(runs, key=lambda run: run.wall_s)

    @property
    def run(self) -> Run:
        """The median run; of two, the slower."""
        return self.runs[len(self.runs) // 2]

    @property
    def results(self) -> Path:
        assert self.runs  # asking for the runs makes them, and they write the results
        return self.scratch / "results"

    @cached_property
    def sampled(self) -> list[Period]:
        """Periods spread evenly over the day."""
        periods = self.inputs.periods
        count = min(self.samples, len(periods))
        numbers = [periods[(2 * n + 1) * len(periods) // (2 * count)] for n in range(count)]
        return [period_after(self.inputs, number, self.results) for number in numbers]


def period_after(inputs: DayInputs, number: int, results: Path) -> Period:
    """The period as the engine met it: where no start is given, from its published schedule before."""
    if number - 1 not in inputs.periods:
        return prepare(inputs, number)
    offers = prepare(inputs, number - 1)
    before = {
        row["facility"]: float(row["energy_mw"])
        for row in read_rows(results / "facilities.csv")
        if int(row["period"]) == number - 1 and row["facility"] in offers.energy_offers | offers.bids
    }
    stored = read_rows(results / "storage.csv") if offers.stores else []
    soc = {row["facility"]: float(row["end_soc"]) for row in stored if int(row["period"]) == number - 1}
    return prepare(inputs, number, before, soc_before=soc)


def published(results: Path, column: str) -> dict[int, str]:
    return {int(row["period"]): row[column] for row in read_rows(results / "periods.csv")}
