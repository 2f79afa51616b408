"""The day at a glance: a few figures, and what was out of the ordinary."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal, NamedTuple

import polars as pl

from mce_pipeline.market.calendar import PERIOD_MINUTES, PERIODS_PER_DAY
from mce_pipeline.market.findings import format_periods
from mce_pipeline.market.inputs import Tables
from mce_pipeline.market.wording import counted, money
from mce_pipeline.report import limits
from mce_pipeline.report.money import load_weighted_usep

Tone = Literal["alarm", "notice"]


@dataclass(frozen=True)
class Tile:
    title: str
    figure: str
    note: str


@dataclass(frozen=True)
class Event:
    tone: Tone
    title: str
    text: str
    period: int | None = None  # the one to look at


class _Symptom(NamedTuple):
    """Something out of the ordinary that a period can show."""

    tone: Tone
    title: str
    size: pl.Expr  # null in the periods that do not show it
    text: str  # with places for the largest size and for the periods


def dearest_period(results: Tables) -> int:
    periods = results["periods"]
    return int(periods.sort("rusep", "period", descending=[True, False])["period"][0])


def mean_prices(periods: pl.DataFrame) -> list[Tile]:
    mean, uncapped = periods.select(pl.mean("usep", "rusep")).row(0)
    note = "per MWh" if mean == uncapped else f"{money(uncapped)} without the cap"
    return [
        Tile("Mean USEP", money(mean), note),
        Tile("Load-weighted USEP", load_weighted_usep(periods), "by the load served"),
    ]


def tiles(results: Tables) -> list[Tile]:
    periods = results["periods"]
    losses_mw, supply_mw = periods.select(pl.mean("total_loss_mw", "total_purchase_mw")).row(0)
    high = periods.sort("usep", descending=True, maintain_order=True)
    low = periods.sort("usep", maintain_order=True)
    peak = periods.sort("total_purchase_mw", descending=True, maintain_order=True)
    share = f"{losses_mw / supply_mw:.2%} of demand" if supply_mw else "with no demand"
    return [
        *mean_prices(periods),
        Tile("Highest USEP", money(high["usep"][0]), period_and_time(high["period"][0])),
        Tile("Lowest USEP", money(low["usep"][0]), period_and_time(low["period"][0])),
        Tile("Peak demand", f"{peak['total_purchase_mw'][0]:,.0f} MW", period_and_time(peak["period"][0])),
        Tile("Mean losses", f"{losses_mw:,.1f} MW", share),
    ]


def count_findings(findings: pl.DataFrame) -> str:
    """Counts the findings as `mce run` does, which is one for each period that a finding holds in."""
    counts = {
        "rejection": findings.filter(severity="rejected").height,
        "warning": findings.filter(severity="warning").height,
    }
    return ", ".join(counted(count, noun) for noun, count in counts.items() if count) or "No findings"


def events(results: Tables, outages: pl.DataFrame, bound: pl.DataFrame) -> list[Event]:
    """What was unusual in the inputs, and then in the results, with the gravest first."""
    outcomes = [*_of_periods(results), *_of_constraints(results, bound)]
    return [*_of_the_inputs(results, outages), *sorted(outcomes, key=lambda event: event.tone)]


def _of_the_inputs(results: Tables, outages: pl.DataFrame) -> Iterator[Event]:
    if changes := results["findings"].filter(rule="what_if")["message"].to_list():
        yield Event("notice", "What if", _some([limits.short(c, limits.TEXT_CHARACTERS) for c in changes]))
    if outages.height:
        out = outages.sort("period", "element").group_by("element", maintain_order=True).agg("period")
        spells = [
            f"{limits.short(element)} in {format_periods(periods)}" for element, periods in out.iter_rows()
        ]
        yield Event("notice", "Out of service", _some(spells))
    cleared = results["periods"].height
    if cleared < PERIODS_PER_DAY:
        yield Event("notice", "Incomplete day", f"{cleared} of {PERIODS_PER_DAY} periods were cleared.")
    rejected = results["periods"].filter(pl.col("rejected_submissions") > 0)["period"]
    if len(rejected):
        text = f"Offers or bids for {format_periods(rejected)} were rejected. The findings say why."
        yield Event("notice", "Rejections", text, rejected[0])


def _of_periods(results: Tables) -> Iterator[Event]:
    short_of_reserve = results["reserve_classes"].group_by("period").agg(pl.col("deficit_mw").max())
    periods = results["periods"].join(short_of_reserve, on="period", how="left", maintain_order="left")
    halted = pl.when(pl.col("status") == "loss_correction_halted").then(0)
    held_back = pl.when("price_cap_active").then(pl.col("rusep") - pl.col("usep"))
    up_to_mw = "Up to {:,.1f} MW in {when}."
    symptoms = [
        _Symptom("alarm", "Provisional prices", halted, "The loss correction halted in {when}."),
        _Symptom("alarm", "Energy shortfall", _above_zero("energy_deficit_mw"), up_to_mw),
        _Symptom("alarm", "Energy surplus", _above_zero("energy_excess_mw"), up_to_mw),
        _Symptom("alarm", "Reserve shortfall", _above_zero("deficit_mw"), up_to_mw),
        _Symptom("alarm", "Regulation shortfall", _above_zero("regulation_deficit_mw"), up_to_mw),
        _Symptom("notice", "Price cap", held_back, "In force in {when}; it took up to ${:,.2f} off USEP."),
        _Symptom("notice", "Load curtailed", _above_zero("curtailed_mw"), up_to_mw),
        _Symptom("notice", "Negative USEP", _above_zero(-pl.col("usep")), "Down to -${:,.2f} in {when}."),
    ]
    for tone, title, size, text in symptoms:
        hit = periods.select("period", size=size).drop_nulls()
        if hit.height:
            period, largest = hit.sort("size", descending=True, maintain_order=True).row(0)
            yield Event(tone, title, text.format(largest, when=format_periods(hit["period"])), period)


def _of_constraints(results: Tables, bound: pl.DataFrame) -> Iterator[Event]:
    broken = results["violations"].filter(~pl.col("kind").is_in(["reserve", "regulation"]))
    if broken.height:
        worst = broken.sort("violation_mw", descending=True, maintain_order=True).row(0, named=True)
        text = f"In {format_periods(broken['period'])}; worst {limits.short(worst['element'])}"
        yield Event(
            "alarm", "Limits violated", f"{text}, by {worst['violation_mw']:,.1f} MW.", worst["period"]
        )
    if bound.height:
        worst = bound.sort("shadow_price", descending=True, maintain_order=True).row(0, named=True)
        text = f"{counted(bound['name'].n_unique(), 'constraint')} bound in {format_periods(bound['period'])}"
        dearest = f"dearest {limits.short(worst['name'])}, at {money(worst['shadow_price'])}"
        yield Event("notice", "Congestion", f"{text}; {dearest}.", worst["period"])


def _some(phrases: list[str], most: int = 3) -> str:
    """Joins the first few phrases into a sentence, and counts the rest."""
    if len(phrases) > most:
        phrases = [*phrases[:most], f"and {len(phrases) - most:,} more"]
    return "; ".join(phrases) + "."


def _above_zero(size: str | pl.Expr) -> pl.Expr:
    value = pl.col(size) if isinstance(size, str) else size
    return pl.when(value > 0).then(value)


def period_and_time(period: int) -> str:
    hour, minute = divmod((period - 1) * PERIOD_MINUTES, 60)
    return f"period {period}, {hour:02}:{minute:02}"
