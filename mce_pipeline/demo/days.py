"""The demo's trading days. The first three of every seven each have a story; the other four are ordinary.

1. A circuit is out for the afternoon, which congests its twin. One offer is sent with falling prices.
2. Two units trip before the evening peak: load is curtailed, prices hit their limit and the cap begins.
3. The cap runs on from the night before, while demand falls so low that prices turn negative.
"""

from datetime import date
from random import Random

from mce_pipeline.demo.offers import blocks, energy_offer
from mce_pipeline.demo.system import BATTERY, COMBINED_CYCLES, FACTORY, IMPORT, PEAKERS, WASTE_PLANT, Rows
from mce_pipeline.market.calendar import ONE_DAY, PERIODS_PER_DAY

# The days of the cycle that have a story.
CONGESTED = 0
SCARCE = 1
SLACK = 2
CYCLE_DAYS = 7

# At 00:00, 02:00 and so on to 24:00.
LOAD_MW = (5750, 5400, 5250, 5550, 6350, 6750, 6800, 6900, 6850, 6750, 6700, 6300, 5750)
SLACK_NIGHT_MW = {6: -500, 7: -1000, 8: -1200, 9: -1200, 10: -1200, 11: -600}


def day_tables(day: date, number: int, random: Random) -> dict[str, Rows]:
    """Makes one day's tables. `number` counts from 0 on the market's first day."""
    story = number % CYCLE_DAYS
    sent = f"{day - ONE_DAY} 15:00"
    fuel_index = random.uniform(0.95, 1.05)
    offers = [
        row | {"period": None}
        for unit in COMBINED_CYCLES + PEAKERS
        for row in energy_offer(unit, fuel_index, random, submitted_at=sent)
    ]
    tables = {"demand": _demand(story, random), "initial_conditions": _starts(), "energy_offers": offers}
    if story == CONGESTED:
        tables["outages"] = _outage("WEST-CENTRAL-2", 25, 34)
        offers += blocks("AMBER_2", [(150, 400), (15, 200)], period=20, submitted_at=f"{day} 07:00")
    if story == SCARCE:
        tables["outages"] = _outage("COBALT_2", 25, 44) + _outage("AMBER_2", 35, 42)
    return tables


def _demand(story: int, random: Random) -> Rows:
    rows: Rows = []
    for period in range(1, PERIODS_PER_DAY + 1):
        step, quarters = divmod(period - 1, 4)
        load_mw = LOAD_MW[step] + (LOAD_MW[step + 1] - LOAD_MW[step]) * quarters / 4 + random.uniform(-25, 25)
        if story == SLACK:
            load_mw += SLACK_NIGHT_MW.get(period, 0)
        rows.append({"period": period, "load_mw": round(load_mw, 1)})
    return rows


def _starts() -> Rows:
    """Gives the first period's starts. Later periods start from the schedule before them."""
    starts_mw = {unit.name: 0.75 * unit.max_mw for unit in COMBINED_CYCLES}
    starts_mw |= {unit.name: 0 for unit in PEAKERS} | {WASTE_PLANT: 130, IMPORT: 100, FACTORY: 90}
    rows: Rows = [{"facility": name, "period": 1, "start_mw": mw} for name, mw in starts_mw.items()]
    return [*rows, {"facility": BATTERY, "period": 1, "start_soc": 0.3}]


def _outage(element: str, first: int, last: int) -> Rows:
    return [{"element": element, "period": period} for period in range(first, last + 1)]
