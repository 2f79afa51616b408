"""An explanation says which prices are not unique."""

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


def test_a_price_that_hangs_on_which_unit_runs_is_put_down_to_that():
    """Only one can serve the 80 MW, and either costs 5,200."""
    day = cleared(
        day_inputs(
            nodes="node\nA",
            facilities=[facility(name, minimum_stable_load_mw=60.0) for name in ("G", "H")],
            energy_offers=[
                block("G", 60, 60),
                block("G", 80, 40, 2),
                block("H", 50, 60),
                block("H", 110, 40, 2),
            ],
            demand="period,load_mw\n1,80",
        )
    )
    said = ask(day, service="energy")
    assert "not unique: an equally cheap choice of which units run" in said
    assert "The last MW" not in said
