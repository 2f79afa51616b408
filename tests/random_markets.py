"""Seeded random markets, a few nodes and periods in size, that between them use every constraint family.

Half of the seeds draw from a few round numbers, which makes ties and degenerate duals common. Every fifth
has identical generators, whose ties reach across switches and minimum stable loads. Every third has
an odd network. An `awkward` one has a few prices around zero, sister units, lines of very different sizes
and up to 300 more buses. With `storage` it has one to three batteries.

    inputs, relax_lines = random_market(seed)
"""

from tests.builders import day_inputs
from tests.properties.awkward import make_awkward
from tests.properties.batteries import add_batteries
from tests.properties.draws import CLASSES, Draws
from tests.properties.odd_networks import add_oddities


def random_market(seed, size=1, awkward=False, storage=False):
    """The day's inputs, and whether to run it with relaxed lines. `size` multiplies nodes and generators."""
    market = _Market(seed, size)
    if seed % 3 == 2:
        add_oddities(market.tables, market.periods, seed)
    if storage:
        add_batteries(market, seed)
    if awkward:
        make_awkward(market.tables, seed)
    return day_inputs(market.parameters, **market.tables), market.chance(0.1)


def shuffled(inputs, seed):
    """The same market with the rows of every table in another order."""
    tables = {
        name: frame.sample(fraction=1, shuffle=True, seed=seed) for name, frame in inputs.tables.items()
    }
    return type(inputs)(inputs.trading_date, inputs.parameters, tables)


class _Market(Draws):
    def __init__(self, seed, size):
        super().__init__(seed)
        self.lossy = self.chance(0.6)
        self.negative_share = self.choice([0, 0, 0.2, 0.8])
        self.periods = list(range(1, self.randint(1, 3) + 1))
        self.nodes = [f"N{n}" for n in range(self.randint(1, 5 * size))]
        self.tables, self.capacity_mw, self.suppliers, self.elements = {}, 0, [], []
        self.classes = [c for c in CLASSES if self.chance(0.5)]
        self.regulated = self.chance(0.5)
        self.add_network()
        self.add_reserve_groups()
        self.add_generators(size, twins=seed % 5 == 4)
        for load in range(self.choice([0, 0, 1, 2])):
            self.add_load(f"D{load}")
        self.add_interties()
        self.add_periods()
        self.parameters = self.draw_parameters(self.classes, self.regulated)

    def add(self, table, **row):
        self.tables.setdefault(table, []).append(row)

    def add_blocks(self, table, prices, quantities, **shared):
        for block, (price, quantity_mw) in enumerate(zip(prices, quantities, strict=True), start=1):
            self.add(table, block=block, price=price, quantity_mw=quantity_mw, **shared)

    def add_network(self):
        reference = self.choice(self.nodes)
        for n, node in enumerate(self.nodes):
            share = 1 if n == 0 else self.choice([0, 1, 1, 2])
            self.add("nodes", node=node, reference=node == reference, load_share=share)
            if n and self.chance(0.93):  # else an island
                self.add_line(node, self.choice(self.nodes[:n]))
        for _ in range(self.randint(0, len(self.nodes) - 1)):
            self.add_line(*self.sample(self.nodes, 2))

    def add_line(self, one, other, facility=None):
        name = f"L{len(self.tables.get('lines', []))}"
        start, end = self.sample([one, other], 2)
        self.elements.append(name)
        if facility is None and self.chance(0.1):
            return self.add("lines", line=name, from_node=start, to_node=end, kind="notional")
        reactance = self.choice([0.1, 0.1, 0.2]) if self.round_numbers else round(self.uniform(0.03, 0.3), 3)
        resistance = round(reactance * self.choice([0, 0.05, 0.1, 0.3]), 4) if self.lossy else 0.0
        return self.add(
            "lines",
            line=name,
            from_node=start,
            to_node=end,
            kind="connection" if facility else "network",
            facility=facility,
            resistance_pu=resistance,
            reactance_pu=-0.37 * reactance if self.chance(0.04) else reactance,
            rating_forward_mw=self.mw(20, 200),
            rating_reverse_mw=self.maybe(0.3, self.mw(10, 200)),
            fixed_loss_mw=self.maybe(0.2 * self.lossy, 0.5),
            phase_shift_deg=self.maybe(0.12, self.choice([-12.0, -2.0, 1.0, 5.0])),
            loss_points=self.maybe(0.3, self.choice([2, 3, 4, 6, 11])),
        )

    def add_reserve_groups(self):
        for c in self.classes:
            first, second = self.choice([(1.0, 0.5), (1.0, 0.8), (0.9, 0.6)])
            group = {"reserve_class": c, "reserve_group": "A"}
            self.add("reserve_groups", **group, block=1, max_mw=self.mw(10, 60), effectiveness=first)
            self.add("reserve_groups", **group, block=2, max_mw=self.maybe(0.2, 20.0), effectiveness=second)
            self.add("reserve_groups", reserve_class=c, reserve_group="B", block=1, effectiveness=1.0)

    def place_generator(self, name, max_mw):
        if self.chance(0.2):
            for u, share in enumerate(self.choice([(0.6, 0.4), (1, 1), (2, 1, 1)])):
                unit, limit_mw = f"{name}_U{u}", self.maybe(0.6, self.mw(0.3 * max_mw, 0.8 * max_mw))
                node = self.choice(self.nodes)
                self.add(
                    "facility_nodes", facility=name, unit=unit, node=node, proportion=share, max_mw=limit_mw
                )
                self.elements += [unit] * (len(self.suppliers) > 1)
            return None
        if self.chance(0.15):
            self.add("nodes", node=f"{name}_BUS", reference=False, load_share=0)
            self.add_line(f"{name}_BUS", self.choice(self.nodes), facility=name)
            return f"{name}_BUS"
        return self.choice(self.nodes)

    def add_generators(self, size, twins):
        for count, g in enumerate(self.sample(range(10 * size), self.randint(2, 5 * size))):  # in no order
            if twins and count % 3 == 0:
                state = self.getstate()
            elif twins:
                self.setstate(state)  # the same draws again
            self.add_generator(f"G{g}")

    def add_generator(self, name):
        quantities = [self.mw(10, 70) for _ in range(self.randint(1, 3))]
        if self.chance(0.1):
            quantities.append(0.0)
        max_mw = round(sum(quantities) + self.choice([0.1, 10, 20]), 1)
        self.capacity_mw += sum(quantities)
        self.suppliers.append(name)
        self.elements += [name] * (
            len(self.suppliers) > 1
        )  # the first is never out, so that there is an offer
        standing_mw = self.maybe(0.3, round(0.9 * max_mw))
        regulation_min_mw = self.mw(0, 0.5 * max_mw)
        self.add(
            "facilities",
            facility=name,
            kind="generator",
            node=self.place_generator(name, max_mw),
            max_mw=max_mw,
            minimum_stable_load_mw=self.maybe(0.3, min(self.mw(5, 0.6 * max_mw), max_mw)),
            risk=self.choice(["primary", "primary", "secondary", "none"]) if self.classes else "none",
            damping=self.chance(0.3),
            low_load_mw=self.maybe(0.6, min(self.mw(5, 0.5 * max_mw), round(0.6 * max_mw))),
            reserve_generation_max_mw=standing_mw,
            regulation_min_mw=regulation_min_mw,
            regulation_max_mw=min(max(self.mw(0.7 * max_mw, max_mw), regulation_min_mw + 1), max_mw),
        )
        self.add_energy_offers(name, quantities)
        for c in self.classes:
            if self.chance(0.75):
                self.add_reserve_offer(name, c, max_mw, generator=True)
        if self.regulated and self.chance(0.7):
            blocks = self.service_blocks(max_mw, 20)
            self.add_blocks("regulation_offers", self.prices(len(blocks), 0, 40), blocks, facility=name)

    def add_energy_offers(self, name, quantities):
        ramps = {
            f"ramp_{way}_mw_per_min": self.maybe(0.4, self.choice([0, 0.5, 1, 2])) for way in ("up", "down")
        }
        offered = [period for period in self.periods if self.chance(0.93) or len(self.suppliers) == 1]
        for period in offered:
            if period == offered[0] or self.chance(0.3):
                prices = self.prices(
                    len(quantities), *((-60, 20) if self.chance(self.negative_share) else (20, 100))
                )
            self.add_blocks("energy_offers", prices, quantities, facility=name, period=period, **ramps)
        self.add_starts(name, sum(quantities))

    def add_starts(self, name, most_mw):
        for period in self.periods:
            if self.chance(0.6 if period == 1 else 0.1):
                self.add(
                    "initial_conditions", facility=name, period=period, start_mw=self.mw(0, 1.2 * most_mw)
                )

    def service_blocks(self, max_mw, most_mw):
        count = self.randint(1, 2)
        return [min(self.mw(3, most_mw), int(max_mw / count)) for _ in range(count)]

    def add_reserve_offer(self, name, c, max_mw, generator):
        envelope = {}
        if generator and self.chance(0.35):
            low_mw = self.mw(10, 30)
            shape = self.choice([(1, 1, 0.5), (1, 1, 0.5), (0.8, 1, 0.6), (1, 0.8, 0.4), (0.2, 1, 0.5)])
            points = zip(("low", "medium", "high"), shape, strict=True)
            envelope = {f"{point}_load_reserve_mw": round(share * low_mw, 1) for point, share in points}
        self.add(
            "reserve_providers",
            facility=name,
            reserve_class=c,
            reserve_group=self.choice("AB"),
            estimated_effectiveness=self.choice([1.0, 1.0, 0.8]),
            reserve_generation_max_mw=self.maybe(0.2 * generator, round(0.85 * max_mw)),
            response_delay_s=self.maybe(0.3 * (c == "contingency"), 60.0),
            **envelope,
        )
        blocks = self.service_blocks(max_mw, 50)
        proportion = self.maybe(0.35 * generator, self.choice([0.2, 0.5, 1.0]))
        shared = {"facility": name, "reserve_class": c, "reserve_proportion": proportion}
        self.add_blocks("reserve_offers", self.prices(len(blocks), 0, 20), blocks, **shared)

    def add_load(self, name):
        blocks = [self.mw(5, 25) for _ in range(self.randint(1, 2))]
        max_mw, zone, node = sum(blocks) + 10, self.maybe(0.6, "Z"), self.choice(self.nodes)
        if len(self.nodes) > 1 and self.chance(0.4):
            for at, share in zip(
                self.sample(self.nodes, 2), self.choice([(0.5, 0.5), (0.7, 0.3)]), strict=True
            ):
                self.add("facility_nodes", facility=name, node=at, proportion=share)
            node = None
        self.add("facilities", facility=name, kind="load", node=node, max_mw=max_mw, zone=zone)
        self.tables["zones"] = [{"zone": "Z", "max_response_mw": self.mw(10, 40)}]
        self.elements.append(name)
        if self.chance(0.85):
            ramps = {
                f"ramp_{way}_mw_per_min": self.maybe(0.4, self.choice([0.2, 1])) for way in ("up", "down")
            }
            prices = self.prices(len(blocks), 20, self.choice([100, 100, 420]))[::-1]
            self.add_blocks("energy_bids", prices, blocks, facility=name, total_load_mw=max_mw, **ramps)
            self.add_starts(name, sum(blocks))
        for c in self.classes:
            if self.chance(0.6):
                self.add_reserve_offer(name, c, max_mw, generator=False)

    def add_interties(self):
        if self.chance(0.25):
            risk = self.choice(["none", "primary"]) if self.classes else "none"
            self.add(
                "facilities",
                facility="IMPORT",
                kind="import",
                node=self.choice(self.nodes),
                max_mw=50,
                risk=risk,
            )
            self.suppliers.append("IMPORT")
            self.add_energy_offers("IMPORT", [self.mw(10, 50)])
        if self.chance(0.25):
            self.add("facilities", facility="EXPORT", kind="export", node=self.choice(self.nodes), max_mw=50)
            self.add_blocks("energy_bids", self.prices(1, 20, 100), [self.mw(10, 50)], facility="EXPORT")

    def add_periods(self):
        for period in self.periods:
            level = self.choices([0, 0.1, 0.3, 0.5, 0.7, 0.9, 1.2], [1, 4, 12, 12, 8, 4, 3])[0]
            load_mw = self.mw(0.8 * level * self.capacity_mw, level * self.capacity_mw)
            if self.round_numbers:
                for node in self.choices(self.nodes, k=2):
                    if {"period": period, "node": node} not in self.demand_keys():
                        self.add("demand", period=period, node=node, load_mw=10.0 * round(load_mw / 20))
            else:
                self.add("demand", period=period, load_mw=load_mw)
            if self.chance(0.3):
                self.add("outages", period=period, element=self.choice(self.elements))
            if self.chance(0.25):
                self.add_security_constraint(period)
            if self.chance(0.2):
                service = self.choice(["regulation", *CLASSES])
                factor = self.maybe(0.5 * (service in CLASSES), self.choice([0, 0.5, 1.0]))
                required = {"requirement_mw": self.mw(0, 30), "risk_adjustment_factor": factor}
                self.add("requirements", period=period, service=service, **required)

    def demand_keys(self):
        return [{"period": row["period"], "node": row["node"]} for row in self.tables.get("demand", [])]

    def add_security_constraint(self, period):
        terms = [("facility", name) for name in self.suppliers] + [("node", node) for node in self.nodes]
        terms += [("line", line["line"]) for line in self.tables.get("lines", [])]
        sign = self.choice([1, -1])
        shared = {"security_constraint": "S", "period": period, "limit_mw": sign * self.mw(5, 50)}
        for kind, element in self.sample(terms, self.randint(1, 3)):
            weight = sign * self.choice([1.0, 1.0, 0.5, -0.5])
            self.add("security_constraints", element_kind=kind, element=element, weight=weight, **shared)
