"""What the price limits and the temporary price cap did."""

import math

from mce_pipeline.explain.subject import Subject
from mce_pipeline.explain.wording import Lines, differ, number
from mce_pipeline.market.parameters import PriceLimits
from mce_pipeline.market.wording import money


def limited(subject: Subject, raw: float, price: float, limits: PriceLimits) -> Lines:
    """D.24.5 and D.24.5A, for one price."""
    if not differ(raw, price):
        return []
    said = f"The raw price of {money(raw)} is clamped to"
    if raw < price or subject.prices.scale == 1:
        return [f"{said} the {'lower' if raw < price else 'upper'} limit of {money(price)} (D.24.5)."]
    energy = subject.market.parameters.energy
    scaled = f"{number(limits.price_max)} x {number(subject.threshold)}/{number(energy.price_max)} = "
    return [
        f"{said} {'' if limits is energy else scaled}{money(price)} by the temporary price cap (D.24.5A)."
    ]


def price_cap(subject: Subject) -> Lines:
    rule, served, above = (
        subject.market.parameters.price_cap,
        subject.capped_for,
        subject.average > subject.threshold,
    )
    if not served and not above:
        return []
    said = []
    if not math.isnan(subject.average) and math.isfinite(subject.threshold):
        said.append(
            f"The mean RUSEP of the last {rule.window_periods} periods is {money(subject.average)}, "
            f"{'above' if above else 'at or under'} the threshold of {money(subject.threshold)}."
        )
    if not served:
        return [*said, "This period is not capped: the cap applies from the next."]
    first = subject.period - served + 1
    began = f"period {first}" if first > 0 else "an earlier day"
    if served < rule.minimum_periods:
        goes_on = f"It has served {served} of its minimum of {rule.minimum_periods} periods"
    elif subject.average <= subject.threshold:
        goes_on = f"Its minimum of {rule.minimum_periods} periods is served, so this is the last one capped"
    else:
        goes_on = "It holds until the mean is at or under the threshold"
    rusep = money(subject.published["rusep"])
    return [
        *said,
        f"The cap has applied since {began}. {goes_on}.",
        f"RUSEP is never capped, and is {rusep}.",
    ]
