"""Adds storage to a random market. Most of it is small enough to fill or empty within a period or two."""

from tests.properties.draws import Draws


def add_batteries(market, seed):
    """Alters the market in place. It has its own draws, so the rest is as it would have been."""
    draws = Draws(f"storage {seed}")
    draws.round_numbers = market.round_numbers
    for reserve in market.parameters["reserve"].values():
        if draws.chance(0.25):
            reserve["sustain_s"] = draws.choice([30.0, 600.0, 900.0, 1800.0, 3600.0])
    nodes, twins = [row["node"] for row in market.tables["nodes"]], draws.chance(0.2)
    state = draws.getstate()
    for name in draws.sample(["B1", "ESS", "H2"], draws.randint(1 + twins, 3)):
        if twins:
            draws.setstate(state)
        _add_battery(draws, market, name, draws.choice(nodes))


def _add_battery(draws, market, name, node):
    charging, discharging = ([draws.mw(5, 30) for _ in range(draws.choice([0, 1, 1, 2, 3]))] for _ in "cd")
    discharging += [0.0] * (not charging + discharging or draws.chance(0.1))
    max_mw, max_charge_mw = sum(discharging) + draws.choice([1, 10]), sum(charging) + draws.choice([1, 10])
    market.add(
        "facilities",
        facility=name,
        kind="storage",
        node=node,
        max_mw=max_mw,
        risk=draws.choice(["primary", "secondary", "none"]) if market.classes else "none",
        reserve_generation_max_mw=draws.maybe(0.3, round(0.7 * max_mw)),
        regulation_min_mw=draws.choice([-1, -1, -0.5, 0, 0.1]) * max_charge_mw,
        regulation_max_mw=draws.choice([1, 1, 0.5]) * max_mw + 0.1 * max_charge_mw,
    )
    market.add(
        "storage",
        facility=name,
        capacity_mwh=draws.mw(5, draws.choice([20, 60, 200])),
        max_charge_mw=max_charge_mw,
        min_soc=draws.choice([0.0, 0.1]),
        max_soc=draws.choice([1.0, 0.9]),
        charging_efficiency=draws.choice([1.0, 0.8, 0.93]),
        discharging_efficiency=draws.choice([1.0, 0.8, 0.96]),
    )
    _add_energy_offers(draws, market, name, charging, discharging)
    _add_services(draws, market, name, max_mw + max_charge_mw)
    for period in market.periods:
        chance = 0.75 if period == 1 else 0.1
        start_mw = draws.maybe(chance, draws.mw(0, max_mw + max_charge_mw) - round(max_charge_mw))
        start_soc = draws.maybe(chance, draws.choice([0.0, 1.0, 0.5, round(draws.random(), 3)]))
        if (start_mw, start_soc) != (None, None):
            market.add(
                "initial_conditions", facility=name, period=period, start_mw=start_mw, start_soc=start_soc
            )
        if draws.chance(0.05):
            market.add("outages", period=period, element=name)
    for period, term in {row["period"]: row for row in market.tables.get("security_constraints", [])}.items():
        if draws.chance(0.5):
            own = {"element_kind": "facility", "element": name, "weight": draws.choice([1.0, -1.0, 0.5])}
            market.add("security_constraints", **term | own | {"period": period})


def _add_energy_offers(draws, market, name, charging, discharging):
    ramps = {f"ramp_{way}_mw_per_min": draws.maybe(0.4, draws.choice([0, 0.3, 1])) for way in ("up", "down")}
    blocks = [*enumerate((-mw for mw in charging), start=1), *enumerate(discharging, start=6)]
    for period in market.periods:
        prices = draws.prices(len(blocks), *((-60, 20) if draws.chance(0.2) else (20, 100)))
        if draws.chance(0.93):
            for (block, mw), price in zip(blocks, prices, strict=True):
                row = {"facility": name, "period": period, "block": block, "price": price, "quantity_mw": mw}
                market.add("energy_offers", **row, **ramps)


def _add_services(draws, market, name, most_mw):
    def blocks():
        sizes = [min(draws.mw(3, 40), most_mw / 2) for _ in range(draws.randint(1, 2))]
        return draws.prices(len(sizes), 0, 20), sizes

    for c in market.classes:
        if draws.chance(0.8):
            provider = {"facility": name, "reserve_class": c}
            market.add(
                "reserve_providers",
                **provider,
                reserve_group=draws.choice("AB"),
                estimated_effectiveness=draws.choice([1.0, 0.8]),
                reserve_generation_max_mw=draws.maybe(0.2, round(0.3 * most_mw)),
            )
            market.add_blocks("reserve_offers", *blocks(), **provider)
    if market.regulated and draws.chance(0.8):
        market.add_blocks("regulation_offers", *blocks(), facility=name)
