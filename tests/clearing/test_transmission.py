"""D.16, and the violations of lines in D.21."""

import math

import pytest

from tests.clearing.rows import block, facility, line, ramps, start

TWO_NODES = {"nodes": "node\nA\nB", "facilities": [facility("G")], "energy_offers": [block("G", 10, 500)]}


def test_deficit_and_excess_blocks_are_taken_cheapest_first(clear):
    blocks = [{"price": 1000, "max_mw": 10}, {"price": 4000}]
    solved = clear(
        {"energy": {"deficit": blocks, "excess": blocks}},
        facilities=[facility("G")],
        energy_offers=[block("G", 10, 50, **ramps(0.0))],
        initial_conditions=[start("G", 50)],
        demand="period,node,load_mw\n1,A,55\n2,A,65\n3,A,45\n4,A,35",
    )
    assert [solved("nodes", "energy_price", t)["A"] for t in (1, 2, 3, 4)] == [1000, 4000, -1000, -4000]
    assert (solved("nodes", "deficit_mw", 2), solved("nodes", "excess_mw", 4)) == ({"A": 15}, {"A": 15})


def test_a_shortfall_that_could_be_anywhere_is_put_where_the_load_is(clear):
    solved = clear(**TWO_NODES, lines=[line("AB", "A", "B")], load={"A": 10, "B": 590})
    assert solved("nodes", "deficit_mw") == {"A": 10, "B": 90}


def test_flows_split_by_admittance_and_each_end_bears_half_the_loss(clear):
    # X / (R^2 + X^2) is 5 against 10. Two loss points make a flat loss of 0.1 x 100^2 / 100.
    lossy = line("L1", "A", "B", 100.0, resistance_pu=0.1, loss_points=2)
    solved = clear(**TWO_NODES, lines=[lossy, line("L2", "B", "A")], load={"B": 85})
    assert solved("lines", "flow_mw") == {"L1": 30, "L2": -60}
    assert solved("facilities", "energy_mw") == {"G": 95}
    assert solved("nodes", "angle_rad") == {"A": 0, "B": -0.06}


def test_a_phase_shift_pushes_flow_round_the_loop(clear):
    shifted = line("L1", "A", "B", phase_shift_deg=math.degrees(0.02))
    tables = TWO_NODES | {"nodes": "node,reference\nA,false\nB,true"}
    solved = clear(**tables, lines=[shifted, line("L2", "A", "B")], load={"B": 100})
    assert solved("lines", "flow_mw") == {"L1": 60, "L2": 40}
    assert solved("nodes", "angle_rad") == {"A": 0.04, "B": 0}


def test_a_notional_line_holds_its_ends_at_one_angle(clear):
    ties = [line(name, "A", "B", kind="notional") for name in ("N1", "N2")]
    solved = clear(**TWO_NODES, lines=[line("L", "A", "B"), *ties], load={"B": 100})
    flow = solved("lines", "flow_mw")
    assert (flow["L"], sorted([flow["N1"], flow["N2"]])) == (0, [0, 100])


def test_loss_is_interpolated_between_points_and_includes_the_fixed_loss(clear):
    # Points at 25 and 50 MW lose 0.625 and 2.5 MW; a flow of 40 lies 0.6 of the way, and loses 1.75 + 1.
    lossy = line("AB", "A", "B", 100.0, resistance_pu=0.1, fixed_loss_mw=1.0)
    solved = clear(**TWO_NODES, lines=[lossy], load={"B": 40 - 2.75 / 2})
    assert (solved("lines", "flow_mw"), solved("lines", "loss_mw")) == ({"AB": 40}, {"AB": 2.75})
    assert solved("nodes", "energy_price")["B"] == pytest.approx(10 * 1.0375 / 0.9625)


@pytest.mark.parametrize(
    ("limited", "flow_mw"),
    [
        (line("L", "A", "B", 60.0), 60),
        (line("L", "B", "A", 60.0), -60),
        (line("L", "A", "B", 60.0, rating_reverse_mw=200.0), 60),
        (line("L", "B", "A", 200.0, rating_reverse_mw=60.0), -60),
    ],
)
def test_a_rating_binds_each_way_at_the_difference_in_price(clear, limited, flow_mw):
    tables = TWO_NODES | {
        "facilities": [facility("G"), facility("H", "B")],
        "energy_offers": [block("G", 10, 500), block("H", 90, 500)],
    }
    solved = clear(**tables, lines=[limited], load={"B": 100})
    assert (solved("lines", "flow_mw"), solved("lines", "shadow_price")) == ({"L": flow_mw}, {"L": 80})


def test_a_flow_past_the_rating_and_the_curve_is_charged_for_both(clear):
    solved = clear(
        {"violations": {"line": [{"price": 100}]}},
        **TWO_NODES,
        lines=[line("AB", "A", "B", 100.0)],
        load={"B": 130},
    )
    assert solved.violations == [("line", "AB", 60, 6000, "D.16.2.2 D.16.3.1")]
    assert solved("nodes", "energy_price") == {"A": 10, "B": 210}
    assert solved("lines", "shadow_price") == {"AB": 200}


def test_a_connection_line_is_charged_to_its_facility_even_with_no_offer(clear):
    solved = clear(
        {"violations": {"facility": [{"price": 200}]}},
        **TWO_NODES | {"facilities": [facility("G"), facility("OWNER", "B")]},
        lines=[line("AB", "A", "B", 100.0, rating_reverse_mw=200.0, kind="connection", facility="OWNER")],
        load={"B": 130},
    )
    assert solved.violations == [("facility", "OWNER", 30, 6000, "D.16.2.2")]


def test_a_re_run_lifts_only_network_limits_and_widens_their_curves(clear):
    solved = clear(
        {"violations": {"line": [{"price": 100}]}},
        **TWO_NODES | {"nodes": "node\nA\nB\nC"},
        lines=[line("AB", "A", "B", 100.0), line("AC", "A", "C", 100.0, kind="connection", facility="G")],
        load={"B": 160, "C": 130},
        relax_lines=True,
    )
    assert solved("lines", "flow_mw") == {"AB": 160, "AC": 100}
    # RevisedMaxLineRating is 4 / 2 x 100 / 4 + 100, so only 10 MW is off the curve.
    assert solved.violations == [("line", "AB", 10, 1000, "D.16.3.1")]


def test_a_rating_has_its_shadow_price_even_where_burning_energy_pays(clear):
    tables = TWO_NODES | {
        "facilities": [facility("G"), facility("H", "B")],
        "energy_offers": [block("G", -500, 500), block("H", 100, 500)],
    }
    solved = clear(**tables, lines=[line("L", "A", "B", 20.0, resistance_pu=0.04)], load={"B": 100})
    # The last segment, from 15 to 20 MW, has a slope of 0.014.
    assert solved("lines", "shadow_price")["L"] == pytest.approx(100 * 0.993 + 500 * 1.007)


def test_the_smaller_rating_gains_nothing_from_the_curves_far_end(clear):
    tables = TWO_NODES | {
        "facilities": [facility("G"), facility("H", "B")],
        "energy_offers": [block("G", 10, 500), block("H", 90, 500)],
    }
    limited = line("L", "B", "A", 100.0, rating_reverse_mw=20.0, resistance_pu=0.04)
    solved = clear(**tables, lines=[limited], load={"B": 100})
    # The segment from 0 to 25 MW has a slope of 0.01.
    assert solved("lines", "shadow_price")["L"] == pytest.approx(90 * 0.995 - 10 * 1.005)
