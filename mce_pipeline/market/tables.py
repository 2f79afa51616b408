"""The one definition of each input table. It drives reading, staging, checks, the template and the docs."""

from dataclasses import replace
from functools import partial

from mce_pipeline.market.calendar import PERIODS_PER_DAY, WEEKDAYS
from mce_pipeline.market.columns import Column, Table

_name = partial(Column, type="name")
_number = partial(Column, type="number")
_amount = partial(Column, type="number", minimum=0)
_mw = partial(Column, type="number", unit="MW", minimum=0)

_fraction = partial(Column, type="number", minimum=0, maximum=1)
_rating = partial(_mw, unlimited=True)

_PERIOD = Column(
    "period",
    "integer",
    minimum=1,
    maximum=PERIODS_PER_DAY,
    ranges=True,
    blanks=("all",),
    aliases=("periods", "trading period", "dispatch period"),
    about="It may be a range, such as 17-44. Empty: every period",
)
_FACILITY = _name("facility", required=True, refers_to="facility", aliases=("facility id", "facility name"))
_NODE = _name("node", refers_to="node")
_CLASS = _name("reserve_class", required=True, refers_to="reserve_class", aliases=("class",))
_BLOCK = Column("block", "integer", required=True, aliases=("block no", "block number"))
_PRICE = _number("price", required=True, unit="$/MWh", aliases=("offer price", "bid price"))
_QUANTITY = _mw("quantity_mw", required=True, aliases=("qty", "mw"), about="The size of this block alone")
_RAMPS = tuple(
    _amount(
        f"ramp_{way}_mw_per_min",
        unit="MW/min",
        per_offer=True,
        aliases=(f"ramp {way} rate", f"{way} ramp rate"),
        about="Empty: no limit",
    )
    for way in ("up", "down")
)
_TIMING = (
    Column("submitted_at", "time", aliases=("submitted", "submission time"), about="Empty: the oldest"),
    _name(
        "weekday", choices=WEEKDAYS, aliases=("day of week",), about="For standing tables. Empty: every day"
    ),
)

_TABLES = (
    Table(
        "nodes",
        "standing",
        ("node",),
        (
            _name("node", required=True, registers="node"),
            Column(
                "reference", "flag", default=False, about="True on one node at most; else the first is used"
            ),
            _amount("load_share", default=0.0, about="A weight by which system-wide demand is spread"),
        ),
        about="The buses of the network.",
        required=True,
    ),
    Table(
        "lines",
        "standing",
        ("line",),
        (
            _name("line", required=True, registers="line"),
            _name("from_node", required=True, refers_to="node"),
            _name("to_node", required=True, refers_to="node"),
            _name("kind", default="network", choices=("network", "connection", "notional")),
            _number("resistance_pu", default=0.0, unit="pu", about="A negative one is taken as 0"),
            _number("reactance_pu", unit="pu", about="Not 0. Needed unless the line is notional"),
            _rating("rating_forward_mw", about="Above 0, or `inf`. Needed unless the line is notional"),
            _rating("rating_reverse_mw", about="Above 0, or `inf`. Empty: the forward rating"),
            _mw("fixed_loss_mw", default=0.0),
            _number("phase_shift_deg", default=0.0, unit="deg"),
            Column("loss_points", "integer", minimum=2, maximum=1001, about="Empty: `losses.points`"),
            _name("facility", refers_to="facility", about="The owner, which a connection line must have"),
            _mw(
                "loss_range_mw",
                about="Above 0. The loss points, and so the flow, reach this far each way. Needed if the "
                "line has resistance and no limit. Empty: the larger rating",
            ),
        ),
        about="The branches. Connection lines are ARTIFICIALLINES2, and notional ones ARTIFICIALLINES3.",
    ),
    Table(
        "facilities",
        "standing",
        ("facility",),
        (
            replace(_FACILITY, refers_to=None, registers="facility"),
            _name("participant", registers="participant"),
            _name(
                "kind",
                required=True,
                choices=("generator", "import", "export", "load", "settlement", "pseudo", "storage"),
            ),
            replace(_NODE, about="Needed unless it is `pseudo` or is placed by `facility_nodes`"),
            _mw(
                "max_mw",
                required=True,
                about="No submission may total more. For storage, the limit on discharge",
            ),
            _mw("minimum_stable_load_mw", default=0.0),
            _name("risk", default="none", choices=("primary", "secondary", "none")),
            Column("damping", "flag", default=False, about="Whether its output damps the risk (D.17.1)"),
            _mw("low_load_mw", default=0.0, about="LowLoad"),
            _mw("reserve_generation_max_mw", about="StandingReserveGenerationMax. Empty: `max_mw`"),
            *(
                _number(name, unit="MW", about="Needed to offer regulation. Negative only for storage")
                for name in ("regulation_min_mw", "regulation_max_mw")
            ),
            _name("zone", refers_to="zone", about="For a load"),
        ),
        about="Everything that is scheduled or priced.",
        required=True,
    ),
    Table(
        "storage",
        "standing",
        ("facility",),
        (
            _FACILITY,
            _amount("capacity_mwh", required=True, unit="MWh", about="Above 0"),
            _mw("max_charge_mw", about="Empty: the facility's `max_mw`"),
            _fraction("min_soc", default=0.0, about="The lowest state of charge, such as 0.1 or 10%"),
            _fraction("max_soc", default=1.0, about="The highest state of charge"),
            _fraction("charging_efficiency", default=1.0, about="Above 0"),
            _fraction("discharging_efficiency", default=1.0, about="Above 0"),
        ),
        about="One row for each facility of the kind `storage`.",
    ),
    Table(
        "facility_nodes",
        "standing",
        ("facility", "unit", "node"),
        (
            _FACILITY,
            _name("unit", registers="unit", about="For a generator"),
            replace(_NODE, required=True),
            _amount("proportion", required=True, about="A facility's proportions must sum to more than 0"),
            _mw("max_mw", about="The unit's limit. Empty: none"),
        ),
        about="The units of a multi-unit generator, or the nodes over which a load is spread.",
    ),
    Table(
        "reserve_groups",
        "standing",
        ("reserve_class", "reserve_group", "block"),
        (
            _CLASS,
            _name("reserve_group", required=True, registers="reserve_group"),
            _BLOCK,
            _mw("max_mw", about="Empty: no limit"),
            _amount("effectiveness", required=True),
        ),
        about="How much of each provider group's reserve counts, block by block.",
    ),
    Table(
        "reserve_providers",
        "standing",
        ("facility", "reserve_class"),
        (
            _FACILITY,
            _CLASS,
            _name("reserve_group", required=True, refers_to="reserve_group"),
            _amount("estimated_effectiveness", default=1.0),
            _mw("reserve_generation_max_mw", about="Empty: the facility's"),
            _mw("low_load_reserve_mw", about="The envelope: give all three or none"),
            _mw("medium_load_reserve_mw", about="The envelope: give all three or none"),
            _mw("high_load_reserve_mw", about="The envelope: give all three or none"),
            _amount("response_delay_s", default=0.0, unit="s"),
        ),
        about="Who is registered for each class of reserve.",
    ),
    Table(
        "zones",
        "standing",
        ("zone",),
        (
            _name("zone", required=True, registers="zone"),
            _mw("max_response_mw", required=True),
        ),
        about="Limits on the reserve that loads provide in one area.",
    ),
    Table(
        "energy_offers",
        "submission",
        ("facility",),
        (
            _FACILITY,
            _PERIOD,
            _BLOCK,
            _PRICE,
            replace(
                _QUANTITY, minimum=None, about=f"{_QUANTITY.about}. Negative only for storage, to charge"
            ),
            *_RAMPS,
            *_TIMING,
        ),
        about="Offers to sell energy.",
        required=True,
        facility_kinds=("generator", "import", "storage"),
    ),
    Table(
        "reserve_offers",
        "submission",
        ("facility", "reserve_class"),
        (
            _FACILITY,
            _PERIOD,
            _CLASS,
            _BLOCK,
            _PRICE,
            _QUANTITY,
            _amount("reserve_proportion", per_offer=True, about="Empty: D.17.2.3 and D.19.2.2 do not apply"),
            *_TIMING,
        ),
        about="Offers of reserve, in a class for which the facility is registered.",
        facility_kinds=("generator", "import", "load", "storage"),
    ),
    Table(
        "regulation_offers",
        "submission",
        ("facility",),
        (
            _FACILITY,
            _PERIOD,
            _BLOCK,
            _PRICE,
            _QUANTITY,
            *_TIMING,
        ),
        about="Offers of regulation.",
        facility_kinds=("generator", "import", "storage"),
    ),
    Table(
        "energy_bids",
        "submission",
        ("facility",),
        (
            _FACILITY,
            _PERIOD,
            _BLOCK,
            _PRICE,
            _QUANTITY,
            _mw("total_load_mw", per_offer=True, about="Empty: the sum of the blocks"),
            *_RAMPS,
            *_TIMING,
        ),
        about="Bids to buy energy: restricted bids from loads, and intertie bids from exports.",
        facility_kinds=("load", "export"),
    ),
    Table(
        "demand",
        "period",
        ("node",),
        (
            _PERIOD,
            replace(_NODE, about="Empty: system-wide, spread by `load_share` on top of any nodal rows"),
            _number(
                "load_mw",
                required=True,
                unit="MW",
                aliases=("demand",),
                about="A node whose load is negative in all has a fixed injection",
            ),
            _amount("regulatory_load_mwh", default=0.0, unit="MWh", about="Summed over the period's rows"),
        ),
        about="The load that does not bid. Its periods are the ones that are cleared.",
        required=True,
    ),
    Table(
        "initial_conditions",
        "period",
        ("facility",),
        (
            _FACILITY,
            _PERIOD,
            _number(
                "start_mw",
                unit="MW",
                about="ExpectedStartGeneration, or a load's dispatchable purchase. A generator's or an "
                "import's is taken as 0 if it is negative by up to 1 MW or 5% of `max_mw`. "
                "Storage's is negative while it charges. Needed unless the row gives `start_soc`",
            ),
            _fraction(
                "start_soc", about="ExpectedStartSoC, for storage. Empty: where the period before ended"
            ),
        ),
        about="Where each facility stands as the period begins.",
    ),
    Table(
        "requirements",
        "period",
        ("service",),
        (
            _name("service", required=True, refers_to="service", about="`regulation` or a reserve class"),
            _PERIOD,
            _mw("requirement_mw", about="The regulation requirement, or the class's MinimumRisk"),
            _amount("risk_adjustment_factor"),
        ),
        about="Overrides of the parameters, period by period.",
    ),
    Table(
        "outages",
        "period",
        ("element",),
        (
            _name("element", required=True, refers_to="element", about="A line, facility or unit"),
            _PERIOD,
        ),
        about="What is out of service.",
    ),
    Table(
        "line_ratings",
        "period",
        ("line",),
        (
            _name("line", required=True, refers_to="line"),
            _PERIOD,
            _rating("rating_forward_mw", about="Above 0, or `inf`. Empty: the line's own"),
            _rating(
                "rating_reverse_mw",
                about="Above 0, or `inf`. Empty: the line's own, or else the forward rating in force",
            ),
        ),
        about="Ratings that replace those in `lines`. The loss points stay where they are.",
    ),
    Table(
        "security_constraints",
        "period",
        ("security_constraint",),
        (
            _name("security_constraint", required=True, registers="security_constraint"),
            _PERIOD,
            _number("limit_mw", required=True, unit="MW", about="The same on all of a constraint's rows"),
            _name("element_kind", required=True, choices=("line", "node", "facility")),
            _name(
                "element",
                required=True,
                kind_in="element_kind",
                about="A facility must be a generator, an import or storage",
            ),
            _number("weight", required=True),
        ),
        about="One row a term. The weighted sum must reach the limit; what is out of service counts as 0.",
        terms=("element_kind", "element"),
    ),
)
TABLES = {table.name: table for table in _TABLES}
