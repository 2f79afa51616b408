"""Holds one of the engine's solutions against the row-for-row program.

Where a period has several optima the two need not pick the same one. So the engine's own schedule, switches
and loss curves are put into the reference, which must find them feasible, optimal and rightly priced.
"""

import contextlib
import math

from benchmarks.reference.clearing import ZERO_MW
from benchmarks.reference.formulation import formulate
from benchmarks.reference.program import ABSOLUTE_GAP, NoOptimumError, total
from benchmarks.reference.refinement import (
    break_ties,
    gain_from_trade,
    next_mw_prices,
    prices_either_side,
    tighten,
    usep,
)

BLOCKS = {
    "energy": "GenerationBlock",
    "bid": "PurchaseBlock",
    "reserve": "RawReserveBlock",
    "regulation": "RegulationBlock",
}
SWITCHES = {
    "MSLSelector": "msl_selector",
    "RegulationEligibilitySwitch": "regulation_eligibility_switch",
    "ReserveEligibilitySwitch": "reserve_eligibility_switch",
    "LoadEnergyReserveSelector": "load_energy_reserve_selector",
}
PIN_MW = 1e-8
DOLLARS = 0.05  # the cases' tolerance: a solver's 1e-7 MW at the facility penalty is a cent
PRICE = 0.005
# The growth of the load, then of everything. A step can pass a corner by chance, but hardly all three.
STEPS_MW = ((1e-3, 1e-6), (1e-4, 1e-8), (1e-2, 1e-7))


class Solution:
    """One period of the engine's solution tables."""

    def __init__(self, tables, number):
        self.rows = {name: frame.filter(period=number).to_dicts() for name, frame in tables.items()}
        (self.summary,) = self.rows["periods"]

    def column(self, table, key, column):
        return {row[key]: row[column] for row in self.rows[table]}

    @property
    def blocks(self):
        def key(row):
            return tuple(row[c] for c in ("facility", "reserve_class", "block") if row[c] is not None)

        charging = [row for row in self.rows["blocks"] if row["quantity_mw"] < 0]
        others = [row for row in self.rows["blocks"] if row["quantity_mw"] >= 0]
        return {(BLOCKS[row["service"]], key(row)): row["scheduled_mw"] for row in others} | {
            ("ChargeBlock", key(row)): -row["scheduled_mw"] for row in charging
        }

    @property
    def weights_mw(self):
        return {row["node"]: row["load_served_mw"] - row["deficit_mw"] for row in self.rows["nodes"]}

    @property
    def required_mw(self):
        risks = self.column("reserve_classes", "reserve_class", "risk_mw")
        return risks | {"regulation": self.summary["regulation_requirement_mw"]}

    @property
    def energy_prices(self):
        return self.column("nodes", "node", "energy_price")

    @property
    def service_prices(self):
        prices = self.column("reserve_classes", "reserve_class", "price")
        return prices | {"regulation": self.summary["regulation_price"]}


class Judge:
    def __init__(self, period, curves, solution, counterfactual=False):
        self.period, self.curves, self.solution, self.counterfactual = (
            period,
            curves,
            solution,
            counterfactual,
        )
        self.net_benefit = solution.summary["net_benefit"]

    def faults(self):
        p = self.program()
        expected = {(name, key) for name in (*BLOCKS.values(), "ChargeBlock") for key in p.variables[name]}
        if different := expected ^ set(self.solution.blocks):
            yield f"pre-processing: only one side has {sorted(different)}"
            return
        p.solve()
        p.fix_switches(p.settings())
        p.solve()
        optimum = p.value(p.net_benefit)
        if self.net_benefit < optimum - 2 * ABSOLUTE_GAP:
            yield f"optimum: net benefit {self.net_benefit:.4f}, but the reference has {optimum:.4f}"
            return
        pinned = self.pinned()
        found = self.net_benefit_of(pinned)
        if abs(found - self.net_benefit) > DOLLARS:
            yield f"schedule: net benefit {self.net_benefit:.4f}, but under the rules it is worth {found:.4f}"
            return
        yield from self.tie_faults(pinned, optimum)
        yield from self.both_ways_faults(optimum)
        yield from self.service_flag_faults()
        yield from self.reported_faults(pinned)
        yield from self.switch_faults(pinned)
        yield from self.risk_faults(pinned)
        yield from self.support_faults()
        yield from self.next_mw_faults()

    def program(self):
        p = formulate(self.period, self.curves, self.counterfactual)
        tighten(p)
        p.maximise(p.net_benefit)
        return p

    def settings(self, p):
        """A switch that the engine leaves out is one that costs nothing to have at 1."""
        columns = {name: self.solution.column("facilities", "facility", c) for name, c in SWITCHES.items()}
        return {(name, facility): columns[name][facility] is not False for name, facility in p.switches}

    def fixed(self):
        p = self.program()
        p.fix_switches(self.settings(p))
        return p

    def pinned(self):
        """The reference, left with nothing to choose but its slacks."""
        p, rows = self.fixed(), self.solution.rows
        p.set_options(primal_feasibility_tolerance=1e-7, presolve="off")
        pins = [(p[key], mw) for key, mw in self.solution.blocks.items()]
        for row in rows["lines"]:
            pins += [
                (p["LineFlow", row["line"]], row["flow_mw"]),
                (p.get("LineLoss", row["line"]), row["loss_mw"]),
            ]
        for row in rows["nodes"]:
            pins.append((p["ForecastPurchase", row["node"]], row["load_served_mw"]))
            for name, column in (
                ("DeficitGenerationBlock", "deficit_mw"),
                ("ExcessGenerationBlock", "excess_mw"),
            ):
                pins.append(
                    (total(v for (n, _), v in p.variables[name].items() if n == row["node"]), row[column])
                )
        for row in rows["facilities"]:
            name = row["facility"]
            pins.append((p.get("Generation", name) + p.get("Purchase", name), row["energy_mw"]))
            pins.append((p.get("Regulation", name), row["regulation_mw"]))
            pins.append((p.get("CurtailedLoad", name), row["curtailed_mw"]))
        for row in rows["storage"]:
            pins.append((p.get("Charge", row["facility"]), row["charge_mw"]))
            pins.append((p.get("Discharge", row["facility"]), row["discharge_mw"]))
        for row in rows["reserves"]:
            pins.append((p.get("RawReserve", (row["facility"], row["reserve_class"])), row["raw_reserve_mw"]))
        for row in rows["reserve_group_blocks"]:
            key = (row["reserve_class"], row["reserve_group"], row["block"])
            pins.append((p["GroupResponse", key], row["response_mw"]))
        for row in rows["reserve_classes"]:
            pins.append((p["DeficitReserve", row["reserve_class"]], row["deficit_mw"]))
        pins.append((p["DeficitRegulation", None], self.solution.summary["regulation_deficit_mw"]))
        for number, (term, mw) in enumerate(pins):
            p.require("pin", number, total([term]) == [mw - PIN_MW, mw + PIN_MW])
        return p

    @staticmethod
    def net_benefit_of(p):
        try:
            p.solve()
        except NoOptimumError:
            return -math.inf
        return p.value(p.net_benefit)

    def tie_faults(self, pinned, optimum):
        slacks = [pinned.values(name) for name in ("TieBreakSlack1", "TieBreakSlack2")]
        unevenness = sum(abs(slacks[0][o] - slacks[1][o]) for o in slacks[0])
        loss_mw = sum(row["loss_mw"] for row in self.solution.rows["lines"])
        if unevenness > 1e-6 or loss_mw > 0:
            p = self.program()
            for g, side in self.sides_left_idle(optimum):
                p.bound(p[side, g], 0.0, 0.0)
            try:
                least_mw, least = break_ties(p, optimum)
            except NoOptimumError:  # a row of millions of dollars cannot always be held to 1e-9
                p.set_options(
                    presolve="off", primal_feasibility_tolerance=1e-8, mip_feasibility_tolerance=1e-8
                )
                least_mw, least = break_ties(p, optimum)
            if loss_mw > least_mw + 1e-3:
                yield f"loss: it is {loss_mw:.5f} MW, but {least_mw:.5f} is as cheap"
            elif unevenness > least + 1e-3 and loss_mw > least_mw - 1e-6:
                yield f"ties: the slacks of D.20A sum to {unevenness:.5f}, but {least:.5f} is as cheap"

    def sides_left_idle(self, optimum):
        """D.20A may not make a battery do both. So one that could, at no cost, keeps to its direction."""
        for row in self.solution.rows["storage"]:
            g = row["facility"]
            offer = self.period.energy_offers.get(g)
            if offer is None or min(row["charge_mw"], row["discharge_mw"]) > ZERO_MW:
                continue
            if offer.charging_blocks and offer.selling_blocks:
                p = self.program()
                p.bound(p["Charge", g], 0.01, math.inf)
                p.bound(p["Discharge", g], 0.01, math.inf)
                if self.net_benefit_of(p) > optimum - 1e-5:
                    yield g, "Discharge" if row["charge_mw"] > ZERO_MW else "Charge"

    def both_ways_faults(self, optimum):
        for row in self.solution.rows["storage"]:
            if min(row["charge_mw"], row["discharge_mw"]) > 1e-3:
                for side in ("Charge", "Discharge"):
                    p = self.program()
                    p.bound(p[side, row["facility"]], 0.0, 0.0)
                    if self.net_benefit_of(p) > optimum - 1e-5:
                        yield f"storage: {row['facility']} does both, but no {side} is as cheap"

    def service_flag_faults(self):
        """A price that is called unique is the same for a little more and a little less of the service."""
        solution = self.solution
        unique = solution.column("reserve_classes", "reserve_class", "price_unique")
        unique["regulation"] = solution.summary["regulation_price_unique"]
        p = self.fixed()
        for service, price in solution.service_prices.items():
            if solution.required_mw[service] > ZERO_MW and unique[service]:
                parameters = self.period.parameters
                limits = parameters.reserve.get(service, parameters.regulation)
                fitting = [price, *prices_either_side(p, self.period, service)]
                limited = [min(max(each, limits.price_min), limits.price_max) for each in fitting]
                if max(limited) - min(limited) > 0.011:
                    yield f"flag: the price of {service} is called unique, but {fitting} all fit"

    def reported_faults(self, pinned):
        reported = sum(row["penalty"] for row in self.solution.rows["violations"])
        due = pinned.value(pinned["ViolationPenalties", None])
        if abs(reported - due) > DOLLARS:
            yield f"violations: the penalties sum to {reported:.3f}, not {due:.3f}"

    def switch_faults(self, pinned):
        for switch, on in self.settings(pinned).items():
            if not on:
                pinned.bound(pinned[switch], 1, 1)
                if self.net_benefit_of(pinned) > self.net_benefit - 1e-4:
                    yield f"switch: {switch} is 0, but could be 1 for the same schedule"
                pinned.bound(pinned[switch], 0, 0)

    def risk_faults(self, pinned):
        pinned.maximise(pinned.net_benefit - 1e-3 * total(pinned.variables["Risk"].values()))
        pinned.solve()
        for c, least_mw in pinned.values("Risk").items():
            if abs(self.solution.required_mw[c] - least_mw) > 1e-4:
                yield f"risk: {c} is {self.solution.required_mw[c]:.4f} MW, but needs only {least_mw:.4f}"

    def support_faults(self):
        prices = self.solution.service_prices
        if (gain := self.gain_at(prices)) > PRICE:
            yield f"support: the prices are not duals; trading a MW at them gains {gain:.4f}"
        for service, price in prices.items():
            if self.solution.required_mw[service] <= ZERO_MW and abs(price) > PRICE:
                lower = max(price - 1, 0.0)
                if self.gain_at(prices | {service: lower}) < gain + 1e-5:
                    yield f"support: nothing is required of {service}, so {price} could be {lower}"

    def gain_at(self, service_prices):
        p, solution = self.fixed(), self.solution
        services = p.constraints["D.17.3.4"] | p.constraints["D.18.2.1"]
        trades = [(p.constraints["D.16.1.2"][n], price) for n, price in solution.energy_prices.items()]
        trades += [(services[service], price) for service, price in service_prices.items()]
        for row in solution.rows["security_constraints"]:
            trades.append((p.constraints["D.20.1.1"][row["security_constraint"]], row["shadow_price"]))
        return gain_from_trade(p, trades)

    def next_mw_faults(self):
        p, solution = self.fixed(), self.solution
        ours, tried = self.measures(solution.energy_prices, solution.service_prices), []
        for step_mw, everywhere_mw in STEPS_MW:
            with contextlib.suppress(NoOptimumError):  # a node may have no deficit left to take more
                prices = next_mw_prices(p, self.period, solution.required_mw, step_mw, everywhere_mw)
                tried.append(self.measures(prices.energy, prices.services))
                if all(math.isclose(ours[k], tried[-1][k], abs_tol=PRICE, rel_tol=1e-8) for k in ours):
                    yield from self.uniqueness_faults(p)
                    return
        if tried:
            name = max(ours, key=lambda k: abs(ours[k] - tried[0][k]) > PRICE)
            yield f"next MW: {name} is {ours[name]:.4f}, but the reference has {tried[0][name]:.4f}"

    def measures(self, energy, services):
        """What the two steps settle. Duals that agree in both are equally right."""
        load_mw = self.period.load_mw
        services = {s: price for s, price in services.items() if self.solution.required_mw[s] > ZERO_MW}
        return {
            "the load's mean price": sum(load_mw[n] * energy[n] for n in energy)
            / (sum(load_mw.values()) or 1),
            "the sum of all prices": sum(energy.values()) + sum(services.values()),
        }

    def uniqueness_faults(self, p):
        next_usep = usep(self.period, self.solution.energy_prices, self.solution.weights_mw)
        unique, gaps = self.solution.summary["prices_unique"], []
        for step_mw, everywhere_mw in STEPS_MW:
            with contextlib.suppress(NoOptimumError):
                prices = next_mw_prices(p, self.period, self.solution.required_mw, -step_mw, everywhere_mw)
                gaps.append(abs(usep(self.period, prices.energy, self.solution.weights_mw) - next_usep))
                if unique == (gaps[-1] < 0.01):
                    return
        if gaps and any(self.period.load_mw.values()):
            yield f"prices_unique: it is {unique}, but the last MW's USEP is {gaps[0]:.4f} away"
