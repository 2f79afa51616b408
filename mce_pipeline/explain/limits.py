"""What the price limits and the temporary price cap did."""

import math

from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import Lines, differ, number
from mce_pipeline.market.parameters import PriceLimits
from mce_pipeline.market.wording import money


def limited(subject: Subject, raw: float, price: float, limits: PriceLimits) -> Lines:
    """Says how a limit (D.24.5) or the cap (D.24.5A) turned a raw price into the published one."""
    if not differ(raw, price):
        return []
    clamped = f"The raw price of {money(raw)} is clamped to"
    if raw < price:
        return [f"{clamped} the lower limit of {money(price)} (D.24.5)."]
    if subject.prices.scale == 1:
        return [f"{clamped} the upper limit of {money(price)} (D.24.5)."]
    energy = subject.market.parameters.energy
    cap = money(price)
    if limits is not energy:
        cap = f"{number(limits.price_max)} x {number(subject.threshold)}/{number(energy.price_max)} = {cap}"
    return [f"{clamped} {cap} by the temporary price cap (D.24.5A)."]


def price_cap(subject: Subject) -> Lines:
    """Says why the cap applies or is about to, and when it will end."""
    rule = subject.market.parameters.price_cap
    served = subject.capped_for
    is_above = subject.average > subject.threshold
    if not served and not is_above:
        return []
    lines = []
    if not math.isnan(subject.average) and math.isfinite(subject.threshold):
        relation = "above" if is_above else "at or under"
        lines.append(
            f"The mean RUSEP of the last {rule.window_periods} periods is {money(subject.average)}, "
            f"{relation} the threshold of {money(subject.threshold)}."
        )
    if not served:
        return [*lines, "This period is not capped: the cap applies from the next."]
    first = subject.period - served + 1
    began = f"period {first}" if first > 0 else "an earlier day"
    if served < rule.minimum_periods:
        goes_on = f"It has served {served} of its minimum of {rule.minimum_periods} periods"
    elif subject.average <= subject.threshold:
        goes_on = f"Its minimum of {rule.minimum_periods} periods is served, so this is the last one capped"
    else:
        goes_on = "It holds until the mean is at or under the threshold"
    return [
        *lines,
        f"The cap has applied since {began}. {goes_on}.",
        f"RUSEP is never capped, and is {money(subject.published['rusep'])}.",
    ]
