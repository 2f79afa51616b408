"""Why a facility ran out of merit or stood idle in merit, and how tied blocks were shared."""

from collections.abc import Iterator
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
    def facility_name(self) -> str:
        return self.subject.market.facilities.label(self.facility)

    @property
    def offered(self) -> float:
        return float(self.stack.price[0, self.block, self.reserve_class])

    @property
    def charging(self) -> bool:
        return bool(self.stack.size_mw[0, self.block, self.reserve_class] < 0)

    @property
    def stake(self) -> float:
        """What the facility gains or loses by the departure, in $/h."""
        return self.quantity_mw * abs(self.price - self.offered)

    def briefly(self) -> str:
        """Words the departure in one sentence, with its two main reasons."""
        main = sorted(self._reasons(), reverse=True)[:2]
        because = "; ".join(reason.words for reason in main if reason.amount > 0)
        return f"{self._heading()}: {because}."

    def main_reason(self) -> str:
        return max(self._reasons()).words

    def in_full(self) -> Lines:
        """Words the departure, and itemises every reason for it."""
        reasons = self._reasons()
        gain = money(abs(self.price - self.offered))
        way = "more" if self.idle != self.charging else "less"
        cost = sum(reason.amount for reason in reasons)
        return [f"{self._heading()}.", *itemised(f"One MW {way} would gain {gain}, but cost", cost, reasons)]

    def _heading(self) -> str:
        name = self.facility_name
        quantity = mw(self.quantity_mw)
        against = f"{money(self.offered)} against a price of {money(self.price)}"
        if self.charging:
            does = f"charges {quantity}" if self.idle else f"goes without {quantity} of charge"
            return f"{name} {does} that it bid for at {against}"
        if self.stack.service == "bid":
            does = "goes without" if self.idle else "takes"
            return f"{name} {does} {quantity} that it bid for at {against}"
        what = f"{quantity} of {service_of(self.subject.market, self.stack, self.reserve_class)}"
        does = f"leaves {what} idle in merit" if self.idle else f"gives {what} out of merit"
        return f"{name} {does}, offered at {against}"

    def _reasons(self) -> list[Part]:
        """Returns what each constraint charges for a MW towards the merit order."""
        proof = self.subject.proof
        schedule = self.subject.schedule
        is_bid = self.stack.service == "bid"
        quantity = {
            "energy": schedule.generation,
            "bid": schedule.purchase,
            "reserve": schedule.raw_reserve,
            "regulation": schedule.regulation,
        }[self.stack.service]
        values = self._shadow_values(quantity, self.facility)
        if is_bid:
            of_curtailing = self._shadow_values(proof.purchases.curtailed, self.facility)
            values += [Part(-value.amount, value.words) for value in of_curtailing]

        at = (0, self.facility, self.reserve_class)
        paid = -self.price if is_bid else self.price
        worth = sum(part[at] for rows, part in proof.parts[quantity].items() if rows.defines is None)
        unexplained = worth - paid - sum(value.amount for value in values)
        values.append(Part(unexplained, self._the_rest()))
        values += self._shadow_values(proof.blocks[self.stack.service], self.block)  # D.19A

        sign = -1 if self.idle else 1
        return [Part(sign * amount, words) for amount, words in values if abs(amount) >= HALF_A_CENT]

    def _shadow_values(self, variable: Variable, element: int) -> list[Part]:
        """Returns what each binding row adds to the worth of one element of a variable."""
        proof = self.subject.proof
        at = (0, element, self.reserve_class)
        values = []
        for rows in proof.parts[variable]:
            if rows.clause in _PRICE_CLAUSES or rows.defines is not None:
                continue
            for cell in np.flatnonzero(rows.multiplier):
                this_row = np.where(rows.excess.cells == cell, -rows.multiplier, 0.0)
                worth = sum(part[at] for each, part in rows.excess.gradient(this_row) if each is variable)
                if abs(worth) >= HALF_A_CENT:
                    values.append(Part(worth, constraints.describe_constraint(proof, rows, int(cell))))
        return values

    def _the_rest(self) -> str:
        """Words the limits that act through a facility's units or nodes, and not on the facility itself."""
        if self.stack.service == "bid":
            return "it takes no more than its ramp allows, nor than its share at any node (D.15.3)"
        proof = self.subject.proof
        places = self.subject.market.placements
        limits = []
        for rows in proof.program.rows:
            if rows.over is not places.axis:
                continue
            binds = rows.overshoot_mw > SMALL_MW
            if not rows.equal:
                binds = binds | (rows.multiplier > 0)
            for cell in np.flatnonzero((places.facility == self.facility) & binds.ravel()):
                limits.append(constraints.describe_constraint(proof, rows, int(cell)))
        return listed(limits) or "its units count in a security constraint (D.20.1.1)"


def raw_prices(subject: Subject, stack: Stack) -> Array:
    """Returns what a MW of the service is worth at each facility, before any limit."""
    market = subject.market
    program = subject.proof.program
    if stack.service == "reserve":
        return taken(program["D.17.3.1"].multiplier, market.provider.refers("reserve_group", market.groups))
    if stack.service == "regulation":
        return np.broadcast_to(program["D.18.2.1"].multiplier, stack.enters.shape)
    return subject.prices.at_facility


def departures(subject: Subject) -> list[Departure]:
    """Finds every departure from the merit order, the largest first."""
    found = [each for stack in subject.market.stacks for each in _departures_in(subject, stack)]
    return sorted(found, key=lambda each: -each.stake)


def _departures_in(subject: Subject, stack: Stack) -> Iterator[Departure]:
    price = raw_prices(subject, stack)
    margin = taken(price, stack.facility) - stack.price
    if stack.service == "bid":
        margin = -margin
    scheduled_mw = subject.proof.blocks[stack.service].value
    unscheduled_mw = stack.size_mw - scheduled_mw
    for idle, gain, room_mw in (
        (True, margin, unscheduled_mw),
        (False, -margin, scheduled_mw),
        # Only a charging block has room in these two.
        (True, margin, -scheduled_mw),
        (False, -margin, -unscheduled_mw),
    ):
        departs = (gain > 2 * HALF_A_CENT) & (room_mw > SMALL_MW)
        quantity_mw = summed(np.where(departs, room_mw, 0.0), stack.facility, price.shape[1])[0]
        for f, c in np.argwhere(quantity_mw > 0).tolist():
            own_blocks = departs[0, :, c] & (stack.facility == f)
            furthest = int(np.where(own_blocks, gain[0, :, c], 0.0).argmax())
            yield Departure(subject, stack, f, c, idle, quantity_mw[f, c], furthest, price[0, f, c])


def ties(subject: Subject, stack: Stack, reserve_class: int = 0, facility: int | None = None) -> Lines:
    """Names the tied blocks that are part used in equal shares (D.20A)."""
    price = stack.price[0, :, reserve_class]
    charges = stack.size_mw[0, :, reserve_class] < 0
    size_mw = abs(stack.size_mw[0, :, reserve_class])
    scheduled_mw = abs(subject.proof.blocks[stack.service].value[0, :, reserve_class])
    part_used = (scheduled_mw > SMALL_MW) & (scheduled_mw < size_mw - SMALL_MW)
    lines = []
    for charging, level in sorted(set(zip(charges[part_used], price[part_used], strict=True))):
        tied = np.flatnonzero(part_used & (price == level) & (charges == charging))
        names = dict.fromkeys(stack.blocks.keys[block][0] for block in tied)
        shared_evenly = np.ptp(scheduled_mw[tied] / size_mw[tied]) < 1e-5
        asked_about = facility is None or facility in stack.facility[tied]
        if len(names) > 1 and shared_evenly and asked_about:
            service = "charging" if charging else service_of(subject.market, stack, reserve_class)
            how = "pro rata"
            if len(tied) <= 5:
                how += ", " + ":".join(map(number, size_mw[tied]))
            lines.append(
                f"{listed(names)} tie at {money(level)} and share {mw(scheduled_mw[tied].sum())} "
                f"of {service} {how} (D.20A)."
            )
    return lines
