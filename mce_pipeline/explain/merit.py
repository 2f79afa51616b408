"""Why a facility ran out of merit or stood idle in merit, and how tied blocks were shared."""

from dataclasses import dataclass

import numpy as np

from mce_pipeline.audit.expression import Variable
from mce_pipeline.audit.grid import Array, summed, taken
from mce_pipeline.audit.market import Stack
from mce_pipeline.explain import constraints
from mce_pipeline.explain.setters import service_of
from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import HALF_A_CENT, SMALL_MW, Lines, Part, itemised, mw, number
from mce_pipeline.market.wording import listed, money

# These carry the price itself to a facility, or pass a cost on from other rows.
_PRICE_CLAUSES = ("D.15.3.2", "D.15.3.3", "D.16.1.2", "D.17.3.1", "D.18.2.1")


@dataclass(frozen=True)
class Departure:
    """Blocks of one offer or bid that were not scheduled as their price alone would have it."""

    subject: Subject
    stack: Stack
    facility: int
    reserve_class: int
    idle: bool  # in merit but not scheduled; else scheduled out of merit. For charging, the reverse
    quantity_mw: float
    block: int  # the one that is furthest out
    price: float

    @property
    def offered(self) -> float:
        return float(self.stack.price[0, self.block, self.reserve_class])

    @property
    def charging(self) -> bool:
        return bool(self.stack.size_mw[0, self.block, self.reserve_class] < 0)

    @property
    def stake(self) -> float:
        return self.quantity_mw * abs(self.price - self.offered)

    def _heading(self) -> str:
        m = self.subject.market
        name, quantity = m.facilities.label(self.facility), mw(self.quantity_mw)
        against = f"{money(self.offered)} against a price of {money(self.price)}"
        if self.charging:
            does = f"charges {quantity}" if self.idle else f"goes without {quantity} of charge"
            return f"{name} {does} that it bid for at {against}"
        if self.stack.service == "bid":
            return (
                f"{name} {'goes without' if self.idle else 'takes'} {quantity} that it bid for at {against}"
            )
        what = f"{quantity} of {service_of(m, self.stack, self.reserve_class)}"
        does = f"leaves {what} idle in merit" if self.idle else f"gives {what} out of merit"
        return f"{name} {does}, offered at {against}"

    def briefly(self) -> str:
        reasons = sorted(self._reasons(), reverse=True)
        return f"{self._heading()}: {'; '.join(words for amount, words in reasons[:2] if amount > 0)}."

    def main_reason(self) -> str:
        return max(self._reasons())[1]

    def in_full(self) -> Lines:
        reasons = self._reasons()
        gain = money(abs(self.price - self.offered))
        heading = f"One MW {'more' if self.idle != self.charging else 'less'} would gain {gain}, but cost"
        return [f"{self._heading()}.", *itemised(heading, sum(amount for amount, _ in reasons), reasons)]

    def _reasons(self) -> list[Part]:
        """What each constraint charges for a MW towards the merit order."""
        proof, s = self.subject.proof, self.subject.schedule
        quantity = {
            "energy": s.generation,
            "bid": s.purchase,
            "reserve": s.raw_reserve,
            "regulation": s.regulation,
        }[self.stack.service]
        values = self._shadow_values(quantity, self.facility)
        if self.stack.service == "bid":
            values += [
                (-amount, words)
                for amount, words in self._shadow_values(proof.purchases.curtailed, self.facility)
            ]
        at = (0, self.facility, self.reserve_class)
        paid = -self.price if self.stack.service == "bid" else self.price
        worth = sum(part[at] for rows, part in proof.parts[quantity].items() if rows.defines is None)
        values.append((worth - paid - sum(amount for amount, _ in values), self._the_rest()))
        values += self._shadow_values(proof.blocks[self.stack.service], self.block)  # D.19A
        return [
            (-amount if self.idle else amount, words)
            for amount, words in values
            if abs(amount) >= HALF_A_CENT
        ]

    def _shadow_values(self, variable: Variable, element: int) -> list[Part]:
        proof, values = self.subject.proof, []
        for rows in proof.parts[variable]:
            if rows.clause not in _PRICE_CLAUSES and rows.defines is None:
                for cell in np.flatnonzero(rows.multiplier):
                    gradient = rows.excess.gradient(
                        np.where(rows.excess.cells == cell, -rows.multiplier, 0.0)
                    )
                    worth = sum(
                        part[0, element, self.reserve_class] for each, part in gradient if each is variable
                    )
                    if abs(worth) >= HALF_A_CENT:
                        values.append((worth, constraints.describe_constraint(proof, rows, int(cell))))
        return values

    def _the_rest(self) -> str:
        if self.stack.service == "bid":
            return "it takes no more than its ramp allows, nor than its share at any node (D.15.3)"
        proof, places = self.subject.proof, self.subject.market.placements
        limits = [
            constraints.describe_constraint(proof, rows, int(cell))
            for rows in proof.program.rows
            if rows.over is places.axis
            for cell in np.flatnonzero(
                (places.facility == self.facility)
                & ((rows.multiplier > 0) & (not rows.equal) | (rows.overshoot_mw > SMALL_MW)).ravel()
            )
        ]
        return listed(limits) or "its units count in a security constraint (D.20.1.1)"


def raw_prices(subject: Subject, stack: Stack) -> Array:
    """What a MW of the service is worth at each facility, before any limit."""
    m, program = subject.market, subject.proof.program
    if stack.service == "reserve":
        return taken(program["D.17.3.1"].multiplier, m.provider.refers("reserve_group", m.groups))
    if stack.service == "regulation":
        return np.broadcast_to(program["D.18.2.1"].multiplier, stack.enters.shape)
    return subject.prices.at_facility


def departures(subject: Subject) -> list[Departure]:
    """The largest first."""
    found = []
    for stack in subject.market.stacks:
        price, scheduled_mw = raw_prices(subject, stack), subject.proof.blocks[stack.service].value
        margin = (taken(price, stack.facility) - stack.price) * (-1 if stack.service == "bid" else 1)
        unscheduled_mw = stack.size_mw - scheduled_mw
        for idle, gain, room_mw in (
            (True, margin, unscheduled_mw),
            (False, -margin, scheduled_mw),
            # Only a charging block has room in these two.
            (True, margin, -scheduled_mw),
            (False, -margin, -unscheduled_mw),
        ):
            out = (gain > 2 * HALF_A_CENT) & (room_mw > SMALL_MW)
            quantity_mw = summed(np.where(out, room_mw, 0.0), stack.facility, price.shape[1])[0]
            for f, c in np.argwhere(quantity_mw > 0).tolist():
                block = np.where(out[0, :, c] & (stack.facility == f), gain[0, :, c], 0.0).argmax()
                found.append(
                    Departure(subject, stack, f, c, idle, quantity_mw[f, c], int(block), price[0, f, c])
                )
    return sorted(found, key=lambda each: -each.stake)


def ties(subject: Subject, stack: Stack, reserve_class: int = 0, facility: int | None = None) -> Lines:
    """D.20A, for tied blocks that are part used in equal shares."""
    size_mw, price = stack.size_mw[0, :, reserve_class], stack.price[0, :, reserve_class]
    charges, size_mw = size_mw < 0, abs(size_mw)
    scheduled_mw = abs(subject.proof.blocks[stack.service].value[0, :, reserve_class])
    partly, said = (scheduled_mw > SMALL_MW) & (scheduled_mw < size_mw - SMALL_MW), []
    for charging, level in sorted(set(zip(charges[partly], price[partly], strict=True))):
        tied = np.flatnonzero(partly & (price == level) & (charges == charging))
        names = dict.fromkeys(stack.blocks.keys[block][0] for block in tied)
        even = np.ptp(scheduled_mw[tied] / size_mw[tied]) < 1e-5
        if len(names) > 1 and even and (facility is None or facility in stack.facility[tied]):
            ratio = f", {':'.join(number(each) for each in size_mw[tied])}" if len(tied) <= 5 else ""
            service = "charging" if charging else service_of(subject.market, stack, reserve_class)
            said.append(
                f"{listed(names)} tie at {money(level)} and share {mw(scheduled_mw[tied].sum())} "
                f"of {service} pro rata{ratio} (D.20A)."
            )
    return said
