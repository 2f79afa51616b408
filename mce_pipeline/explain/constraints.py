"""One constraint of the rules, in words and with its figures."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mce_pipeline.audit.grid import Array
from mce_pipeline.audit.program import Rows
from mce_pipeline.audit.proof import Proof
from mce_pipeline.explain.wording import mw, number, percent


def describe_constraint(proof: Proof, rows: Rows, cell: int) -> str:
    """Words one row, such as `G1 cannot ramp above 80 MW from its start of 50 MW (D.19.1.1)`."""
    _, element, reserve_class = np.unravel_index(cell, rows.where.shape)
    row = _Row(proof, rows, int(element), int(reserve_class))
    describe = _WORDS.get(rows.name) or _WORDS.get(rows.clause)
    words = describe(row) if describe else f"{rows.name} of {row.name}"
    return f"{words} ({rows.clause})"


@dataclass(frozen=True)
class _Row:
    """One row of a constraint, with the names and figures that its words need."""

    proof: Proof
    rows: Rows
    element: int
    class_number: int

    @property
    def name(self) -> str:
        return str(self.rows.over.keys[self.element][0])

    @property
    def unit(self) -> str:
        places = self.proof.market.placements
        return places.units.label(places.unit[self.element])

    @property
    def reserve(self) -> str:
        return f"{self.proof.market.classes.label(self.class_number)} reserve"

    def of(self, values: Array) -> float:
        """Picks this row's value from an array."""
        return float(np.broadcast_to(values, self.rows.where.shape)[0, self.element, self.class_number])

    def standing(self, column: str) -> str:
        """Writes one of the facility's standing quantities."""
        return mw(self.of(self.proof.market.facility.numbers(column)))

    def share(self, parameter: str) -> str:
        """Writes one of the reserve class's parameters as a percentage."""
        return percent(self.of(self.proof.market.of_classes(parameter)))

    def bound(self, left: Array, sign: float = 1.0) -> str:
        """Writes the row's right side, given its left."""
        return mw(self.of(left - sign * self.rows.excess.value))


def _ramp(way: str, sign: float) -> Callable[[_Row], str]:
    def words(r: _Row) -> str:
        limit = r.bound(r.proof.schedule.energy_mw, sign)
        start = mw(r.of(r.proof.market.start_mw))
        return f"{r.name} cannot ramp {way} {limit} from its start of {start}"

    return words


def _capacity(r: _Row) -> str:
    schedule = r.proof.schedule
    limit = r.bound(schedule.generation.value + schedule.raw_reserve.value + schedule.regulation.value)
    return f"{r.name}'s {limit} are shared by energy, {r.reserve} and regulation"


def _envelope(r: _Row) -> str:
    limit = r.bound(r.proof.schedule.raw_reserve.value)
    output = mw(r.of(r.proof.schedule.energy_mw))
    return f"{r.name}'s envelope allows {limit} of {r.reserve} at {output}"


def _stored(r: _Row, limit: str) -> str:
    """Writes the energy between a battery's start and its `min_soc` or `max_soc`."""
    market = r.proof.market
    gap_mwh = (market.start_soc - market.store.numbers(limit)) * market.store.numbers("capacity_mwh")
    return f"{number(abs(r.of(gap_mwh)))} MWh"


def _sustained(r: _Row) -> str:
    market = r.proof.market
    what = f"energy, regulation and {r.reserve}" if r.of(market.reserve.enters) else "energy and regulation"
    minutes = number(r.of(market.of_classes("sustain_s")) / 60)
    return f"{r.name} has {_stored(r, 'min_soc')} left to keep up its {what} for {minutes} minutes"


def _zone(r: _Row) -> str:
    limit_mw = r.proof.market.inputs["zones"].filter(zone=r.name)["max_response_mw"].item()
    return f"zone {r.name} limits curtailment and {r.reserve} from loads to {mw(limit_mw)}"


def _regulation_max(r: _Row) -> str:
    return f"{r.name}'s energy and regulation share its RegulationMax of {r.standing('regulation_max_mw')}"


def _regulation_min(r: _Row) -> str:
    min_mw = r.standing("regulation_min_mw")
    return f"{r.name} must stay above its RegulationMin of {min_mw} by as much as it regulates"


_NOT_WORTH_IT = "and running it there would cost at least what it saves"
_WORDS: dict[str, Callable[[_Row], str]] = {
    "D.12A(up)": _ramp("above", 1.0),
    "D.12A(down)": _ramp("below", -1.0),
    "D.15.1.3.1": lambda r: (
        f"{r.name} is off: it cannot run under its minimum stable load of "
        f"{r.standing('minimum_stable_load_mw')}, {_NOT_WORTH_IT}"
    ),
    "D.15.1.3.2": lambda r: (
        f"{r.name} cannot run under its minimum stable load of {r.standing('minimum_stable_load_mw')}"
    ),
    "D.16.2.1": lambda r: (
        f"line {r.name} has a reverse rating of {mw(r.of(r.proof.market.lines.reverse_mw))}"
    ),
    "D.16.2.2": lambda r: f"line {r.name} has a rating of {mw(r.of(r.proof.market.lines.forward_mw))}",
    "unit's limit": lambda r: (
        f"{r.name}'s unit {r.unit} is limited to {mw(r.of(r.proof.market.placements.max_mw))}"
    ),
    "D.16.3.1": lambda r: (
        f"line {r.name}'s loss curve ends at {mw(abs(r.of(r.proof.schedule.curve_flow.value)))}"
    ),
    "D.17.1.1": lambda r: f"{r.reserve} must cover the risk that {r.name} sets",
    "D.17.1.2": lambda r: (
        f"{r.reserve} must cover a MinimumRisk of {mw(r.of(r.proof.market.minimum_risk_mw))}"
    ),
    "D.17.2.3": lambda r: (
        f"{r.name}'s {r.reserve} is limited to "
        f"{percent(r.of(r.proof.market.reserve.offer.numbers('reserve_proportion')))} of its output"
    ),
    "D.17.2.4": _capacity,
    "D.17.2.4A": _capacity,
    "D.17.2.5": _envelope,
    "D.17.2.6": _envelope,
    "D.17.2.7": _envelope,
    "D.17.2.8.1": lambda r: (
        f"{r.name} gives {r.reserve} only from its LowLoad of {r.standing('low_load_mw')} up, {_NOT_WORTH_IT}"
    ),
    "D.17.2.8.2": lambda r: (
        f"{r.name} must run at its LowLoad of {r.standing('low_load_mw')} to give reserve"
    ),
    "D.17.3.6": _zone,
    "D.17.3.7": lambda r: f"loads may give {r.reserve} up to {r.share('il_proportion_max')} of the risk",
    "D.17.4.1": lambda r: (
        f"curtailment and {r.reserve} from loads are limited to "
        f"{mw(r.proof.market.parameters.load_response.system_max_mw)} in all"
    ),
    "D.17.4.2.1": lambda r: f"{r.name} is curtailed or on reserve, never both, and reserve is worth more",
    "D.17.4.2.2": lambda r: (
        f"{r.name} is curtailed or on reserve, never both, and curtailing is worth as much or more"
    ),
    "D.18.1.3": _regulation_max,
    "D.18.1.4": _regulation_min,
    "D.18.1.5": lambda r: (
        f"{r.name} regulates only between {r.standing('regulation_min_mw')} and "
        f"{r.standing('regulation_max_mw')}, {_NOT_WORTH_IT}"
    ),
    "D.18.1.6": _regulation_max,
    "D.18.1.7": _regulation_min,
    "up ramp": _ramp("above", 1.0),
    "down ramp": _ramp("below", -1.0),
    "D.19.2.1": lambda r: f"{r.name}'s ramp is shared by energy and {r.reserve}",
    "D.19.2.2": lambda r: (
        f"{r.name}'s {r.reserve} and its ramp are together limited to a share of its output"
    ),
    "D.19.2.3": lambda r: f"{r.name}'s ramp is shared by energy and regulation",
    "D.19A.1": lambda r: (
        f"{r.name} has {_stored(r, 'min_soc')} left for the period's energy, regulation and reserve"
    ),
    "D.19A.2": _sustained,
    "D.19A.4": lambda r: f"{r.name} has room for {_stored(r, 'max_soc')} of charging and regulation",
    "D.20.1.1": lambda r: (
        f"security constraint {r.name} must reach {mw(r.of(r.proof.market.constraint.numbers('limit_mw')))}"
    ),
    "D.20.2.1": lambda r: f"{r.name}'s unit {r.unit} must carry its share of the output",
    "D.21.3.1": lambda r: (
        f"the first tranche of a {r.reserve} shortfall is {r.share('violation_proportion')} of the risk"
    ),
    "D.21.3.2": lambda r: f"a shortfall of {r.reserve} below MinimumRisk falls in the last tranche",
    "D.21.4.1": lambda _: "a shortfall below the minimum of regulation falls in the second tranche",
}
