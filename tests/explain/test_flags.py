"""An explanation says which of the services' prices are not unique."""

from tests.audit.days import cleared
from tests.builders import day_inputs
from tests.clearing.rows import block, facility, needs, reserve_tables
from tests.explain.asking import ask


def test_only_the_service_that_ends_with_a_block_is_called_not_unique():
    day = cleared(
        day_inputs(
            needs("primary", 9) | {"regulation": {"requirement_mw": 5}},
            nodes="node\nA",
            facilities=[facility("G", regulation_min_mw=0.0, regulation_max_mw=500.0)],
            energy_offers=[block("G", 10, 100)],
            regulation_offers=[block("G", 2, 5), block("G", 250, 5, 2)],
            **reserve_tables("primary", [block("G", 3, 10)]),
            demand="period,load_mw\n1,50",
        )
    )
    said = {
        service: "not unique" in ask(day, service=service) for service in ("regulation", "primary", "energy")
    }
    assert said == {"regulation": True, "primary": False, "energy": False}
