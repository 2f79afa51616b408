"""Whether other prices would support the schedule as well as those that are published."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.clearing.arrays import Flags, Floats, Ints
from mce_pipeline.clearing.formulation.model import Model
from mce_pipeline.clearing.program.program import Point
from mce_pipeline.clearing.search.working_set import WorkingSet
from mce_pipeline.clearing.search.zoom import Step, left_a_bound, take
from mce_pipeline.clearing.tolerances import TOLERANCE_MW

_CENT = 0.01 - 1e-9


@dataclass(frozen=True)
class Headline:
    """USEP and the price of each service, within their limits, and whether each is the only one that fits."""

    usep: float
    usep_unique: bool
    services: Floats  # in the order of `service_rows`
    services_unique: Flags

    def agreeing_with(self, rival: "Headline") -> "Headline":
        """Returns these prices, each unique only if an equally cheap schedule allows no other."""
        return Headline(
            self.usep,
            self.usep_unique and rival.usep_unique and same_usep(self.usep, rival.usep),
            self.services,
            self.services_unique & rival.services_unique & _same(self.services, rival.services),
        )


def service_rows(model: Model) -> Ints:
    """Returns the balance of each reserve class, and then that of regulation."""
    return np.append(model.cover.balance_rows, model.regulation.balance_rows)


def usep(model: Model, x: Floats, prices: Point) -> float:
    """Returns RUSEP (D.24.6A), only to tell whether two sets of duals differ in a way that matters."""
    limits = model.period.registry.parameters.energy
    price = prices.dual[model.balance.rows].clip(limits.price_min, limits.price_max)
    weight_mw = (model.purchases.load_served - model.balance.deficit).at(x)
    if abs(weight_mw.sum()) <= TOLERANCE_MW:
        return float(price.mean())
    return float(price @ weight_mw / weight_mw.sum())


def same_usep(one: float, other: float) -> bool:
    return abs(one - other) < _CENT


def service_prices(model: Model, prices: Point) -> Floats:
    """Returns each service's price within its limits (D.24.3, D.24.4), for the same purpose."""
    registry = model.period.registry
    regulation = registry.parameters.regulation
    lower = np.append(registry.of_classes("price_min"), regulation.price_min)
    upper = np.append(registry.of_classes("price_max"), regulation.price_max)
    limited: Floats = (-prices.dual[service_rows(model)]).clip(lower, upper)
    return limited


def unique_services(relaxation: WorkingSet, model: Model, optimum: Point, in_doubt: Flags) -> Flags:
    """Returns, by service, whether all the prices that fit lie within a cent. It tries those `in_doubt`.

    The highest price that fits is that of a step up in the requirement, and the lowest that of a step down.
    """
    rows = service_rows(model)
    unique = np.ones(len(rows), dtype=bool)
    for service in np.flatnonzero(in_doubt):
        step = Step(np.zeros(len(model.period.load_mw)), rows[[service]], np.ones(1))
        more = take(relaxation, model, optimum, step)
        if more is not None and not left_a_bound(more):
            continue
        less = take(relaxation, model, optimum, step.backwards())
        if more is None or less is None:
            unique[service] = False
        else:
            unique[service] = _same(service_prices(model, more), service_prices(model, less))[service]
    return unique


def _same(one: Floats, other: Floats) -> Flags:
    return np.abs(one - other) < _CENT
