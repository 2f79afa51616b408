import math

import polars as pl
import pytest

from mce_pipeline import clear_market
from mce_pipeline.importers.matpower.case import read_case
from tests.emc.files import mce, usep_file, usep_row

pytestmark = pytest.mark.slow

DAY = "2025-03-03"
CASE = """function mpc = made_up
mpc.version = '2';
mpc.baseMVA = 100;
%{{
mpc.bus = [ 9 9 9 ];
%}}
mpc.bus = [  % number, type, Pd, Qd, Gs
{bus}
];
mpc.gen = [
{gen}
];
mpc.branch = [
{branch}
];
mpc.gencost = [
{gencost}
];
"""


def gen(bus, pmax, pmin=0, status=1):
    return f"{bus} 0 0 0 0 1 100 {status} {pmax} {pmin};"


def branch(r=0, x=0.1, rate=0, shift=0, status=1, angle=360, ends="1 2", tap=0):
    return f"{ends} {r} {x} 0 {rate} 0 0 {tap} {shift} {status} {-angle} {angle};"


def imported(tmp_path, *options, then="", **matrices):
    given = {
        "bus": ["1 3 0 0 0;", "2 1 100 0 0;"],
        "gen": [gen(1, 200), gen(2, 200)],
        "branch": [branch()],
        "gencost": ["2 0 0 2 10 0;", "2 0 0 2 50 0;"],
    }
    text = CASE.format(**{name: "\n".join(rows) for name, rows in (given | matrices).items()})
    (tmp_path / "case.m").write_text(text + then)
    return mce("import", "matpower", tmp_path / "case.m", tmp_path / "market", "--date", DAY, *options)


def table(tmp_path, name):
    return pl.read_csv(next((tmp_path / "market").glob(f"*/*/{name}.csv")))


def cleared(tmp_path):
    """Through the whole pipeline. The 48 periods are alike, so one is enough."""
    demand = table(tmp_path, "demand").with_columns(period=1)
    demand.write_csv(tmp_path / f"market/days/{DAY}/demand.csv")
    results = clear_market(tmp_path / "market", DAY)
    assert results["findings"].filter(severity="rejected").is_empty()
    assert results["violations"].is_empty()
    return results


def test_floors_negative_figures_and_every_kind_of_cost(tmp_path):
    result = imported(
        tmp_path,
        "--lossless",
        bus=["1, 3, -15, 0, 0", "2 1 ... a row over two lines", "195 0 5; 3 4 999 0 0"],
        gen=[gen(1, 200), gen(2, 60, 40), gen(2, 0, -30), gen(1, 500, status=0), gen(1, 25, 5), gen(3, 9)],
        branch=[branch(), branch(rate=1, status=0), branch(ends="2 3")],
        gencost=[
            "2 0 0 3 0.1 10 0",  # marginal: 150 to 160 MW is a block at $41
            "2 0 0 2 90 500",  # dear, but it must run: 40 x 90 + 500
            "2 0 0 2 70 0",  # takes 30 MW, worth $70
            "2 0 0 2 1 0",
            "1 0 0 3 0 0 10 100 20 300",  # runs on to 25 MW: 400
            "2 0 0 2 1 0",
        ],
    )
    for note in ("20 blocks", "Negative loads", "Generators out of service, left out: 2"):
        assert note in result.stdout
    results = cleared(tmp_path)
    energy = dict(results["facilities"].select("facility", "energy_mw").iter_rows())
    assert energy == {"G1": 150, "G2_min": 40, "G2": 0, "G3_bid": 30, "G5": 25, "INJECTION_1": 15}
    assert results["periods"].select("usep", "offer_cost").row(0) == (41, 3750 + 4100 - 2100 + 400)


def test_a_phase_shift_keeps_matpowers_sense_and_losses_are_kept(tmp_path):
    imported(tmp_path, branch=[branch(r=0.0001, shift=1), branch(r=0.0001)])
    lines = cleared(tmp_path)["lines"]
    assert lines["flow_mw"][0] == pytest.approx(50 - 1000 * math.radians(1) / 2, abs=0.01)
    assert lines["loss_mw"].sum() > 0


def test_a_cost_above_the_usual_limit_is_not_rejected(tmp_path):
    result = imported(tmp_path, branch=[branch(rate=60)], gencost=["2 0 0 2 10 0", "2 0 0 2 9000 0"])
    assert "multiplied by 10" in result.stdout
    assert cleared(tmp_path)["periods"].select("usep", "offer_cost").row(0) == (9000, 360_600)


def test_lines_keep_their_admittance_and_their_angle_limits(tmp_path):
    imported(tmp_path, branch=[branch(r=-0.03, x=0.04), branch(rate=900, angle=30), branch(x=0)])
    lines = table(tmp_path, "lines")
    assert lines.select("resistance_pu", "reactance_pu").row(0) == pytest.approx((0, 0.0625))
    assert lines["rating_forward_mw"].to_list() == [math.inf, pytest.approx(1000 * math.pi / 6), None]
    assert lines["kind"][2] == "notional"


def test_costs_that_cannot_be_offered_as_they_are_are_owned_up_to(tmp_path):
    result = imported(tmp_path, gencost=["1 0 0 3 0 0 100 3000 200 4000", "2 0 0 2 50 75"])
    assert "convex hull, which understates the total by at most $1,000.00/h" in result.stdout
    assert "to be added to offer_cost: $75.00/h" in result.stdout
    assert table(tmp_path, "energy_offers")["price"].to_list() == [20, 50]


@pytest.mark.parametrize(("first", "note"), [(0, "demand of 2025-03-03"), (96, "first whole day is used")])
def test_a_day_of_emcs_demand_shapes_the_load(tmp_path, first, note):
    rows = [usep_row(first + n, demand=7000 if n == 30 else 5600) for n in range(96)]
    assert note in imported(tmp_path, "--demand", usep_file(tmp_path / "u.csv", rows)).stdout
    assert table(tmp_path, "demand")["load_mw"].to_list() == [80] * 30 + [100] + [80] * 17


@pytest.mark.parametrize(
    ("matrices", "message"),
    [
        ({"bus": ["1 3 0 0 0", "2 1 1O0 0 0"]}, "line 9 (row 2 of mpc.bus), column PD: '1O0' is not"),
        ({"bus": ["1 3 0 0 0", "2 1 0 0"]}, "line 9: row 2 of mpc.bus has 4 values"),
        ({"bus": ["1 3 0 0 0", "1 1 5 0 0"]}, "column BUS_I"),
        ({"gen": [gen(1, 200), gen(7, 200)]}, "column GEN_BUS: there is no bus 7"),
        ({"gen": [gen(1, 200), gen(2, 20, 30)]}, "column PMIN: 30 is above PMAX"),
        ({"gen": [gen(1, 0), gen(2, 0)]}, "no generator in service"),
        ({"gencost": ["2 0 0 2 10 0"]}, "mpc.gen has 2 rows, but mpc.gencost 1"),
        ({"gencost": ["2 0 0 3 10 0", "2 0 0 2 10 0"]}, "column NCOST"),
        ({"branch": [branch(), "];\nmpc.bus(:, 3) = mpc.bus(:, 3) / 1e3;\nx = ["]}, "savecase"),
        ({"bus": ["1 3 0 * 2 0 0", "2 1 50 * 2 0 0"]}, "line 8: row 1 of mpc.bus holds arithmetic"),
        ({"then": "mpc = scale_load(2, mpc);"}, "line 22: 'mpc = scale_load(2, mpc);' is not a plain"),
        ({"then": "mpc.bus(mpc.bus(:,2)==1, 3) = 0;"}, "line 22: 'mpc.bus(mpc.bus(:,2)==1, 3) = 0;' is not"),
        ({"then": "mpc.name = '5%'; mpc.bus(2, 3) = 0;"}, "line 22"),
        ({"then": "mpc.baseMVA = 100 * 2;"}, "line 22"),
        ({"then": "mpc.gencost = [2 0 0 2 1 0; 2 0 0 2 1 0]';"}, "line 22"),
        ({"then": "if 0\nmpc.baseMVA = 1;\nend"}, "line 22: 'if 0'"),
        ({"then": "return\nmpc.baseMVA = 1;"}, "line 22: 'return'"),
        ({"then": "mpc = [];"}, "line 22"),
    ],
)
def test_a_faulty_case_is_refused_with_its_place(tmp_path, matrices, message):
    result = imported(tmp_path, **matrices)
    assert message in result.stderr
    assert (result.exit_code, (tmp_path / "market").exists()) == (1, False)


def test_fields_that_are_not_used_are_named_and_change_nothing(tmp_path):
    then = """
        mpc.reserves.zones = [1 1]; mpc.reserves.req = 150;  % it's ignored
        mpc.bus_name = {'50% [A]'; 'O''Hare; }'};
        other.bus = [1 3 0 0 0; 2 1 7 0 0];
        %{
        %{
        %}
        mpc.bus = [1 3 0 0 0; 2 1 8 0 0];
        %}
        end
    """
    assert "not used: mpc.reserves, mpc.bus_name, other.bus" in imported(tmp_path, then=then).stdout
    assert table(tmp_path, "demand")["load_mw"].to_list() == [100]


@pytest.mark.parametrize("cost", ["1 0 0 3 0 0 0 0 0 0", "1 0 0 1 0 0", "0 0 0 0"])
def test_a_unit_of_no_power_is_left_out_whatever_its_cost(tmp_path, cost):
    result = imported(tmp_path, gen=[gen(1, 200), gen(2, 0)], gencost=["2 0 0 2 10 0", cost])
    assert "no real power, left out: 1" in result.stdout
    assert table(tmp_path, "facilities")["facility"].to_list() == ["G1"]


def test_taps_and_the_number_of_blocks_are_options(tmp_path):
    costs, branches = ["2 0 0 3 0.1 10 0", "2 0 0 2 50 0"], [branch(tap=1.5), branch()]
    imported(tmp_path, "--taps", "--blocks", 4, branch=branches, gencost=costs)
    assert table(tmp_path, "energy_offers").filter(facility="G1")["price"].to_list() == [15, 25, 35, 45]
    assert cleared(tmp_path)["lines"]["flow_mw"].to_list() == [40, 60]


def assert_losses_near_the_square_law(tmp_path):
    results = cleared(tmp_path)
    lines = results["lines"].join(table(tmp_path, "lines"), on="line")
    exact_mw = (lines["resistance_pu"] * lines["flow_mw"] ** 2).sum() / 100
    assert exact_mw - 0.01 <= lines["loss_mw"].sum() <= 1.1 * exact_mw
    assert results["findings"].filter(column="loss_range_mw").is_empty()
    assert results["periods"]["energy_deficit_mw"].item() == 0


@pytest.mark.parametrize("rate", [0, 9900])
def test_a_small_unrated_branch_in_a_large_system_keeps_its_own_loss(tmp_path, rate):
    buses, generators = ["1 3 20000 0 0", "2 1 10 0 0"], [gen(1, 30000), gen(1, 200)]
    imported(tmp_path, bus=buses, gen=generators, branch=[branch(r=0.2, x=0.5, rate=rate)])
    assert_losses_near_the_square_law(tmp_path)


def test_a_published_network_with_its_ratings_removed_keeps_its_losses(shared, tmp_path):
    case = read_case(shared / "data/pglib/pglib_opf_case300_ieee.m")
    rows = {name: [row.cells for row in getattr(case, name)] for name in ("bus", "gen", "branch", "gencost")}
    rows["branch"] = [[*cells[:5], "0", *cells[6:11]] for cells in rows["branch"]]
    imported(tmp_path, **{name: list(map(" ".join, cells)) for name, cells in rows.items()})
    assert_losses_near_the_square_law(tmp_path)


def published_case(tmp_path, path):
    assert mce("import", "matpower", path, tmp_path / "market", "--date", DAY, "--lossless").exit_code == 0
    return cleared(tmp_path)


@pytest.mark.parametrize("loading", ["", "__api"])
@pytest.mark.parametrize(
    "network", ["5_pjm", "14_ieee", "30_ieee", "39_epri", "57_ieee", "118_ieee", "300_ieee"]
)
def test_pglib_costs_what_is_published(shared, tmp_path, network, loading):
    name, pglib = f"pglib_opf_case{network}{loading}", shared / "data/pglib"
    results = published_case(tmp_path, pglib / f"{name}.m")
    published = dict(pl.read_csv(pglib / "published_dc_cost.csv", infer_schema=False).iter_rows())
    assert f"{results['periods']['offer_cost'].item():.4e}" == published[name]
    if name.endswith("5_pjm"):
        assert results["nodes"]["nsp"].to_list() == [16.98, 26.38, 30.00, 39.94, 10.00]


def test_rts_gmlc_clears_at_its_published_price_and_cost(shared, tmp_path):
    results = published_case(tmp_path, shared / "data/rts_gmlc/RTS_GMLC.m")
    assert set(results["nodes"]["nsp"]) == {34.01}
    assert results["periods"]["offer_cost"].item() == 225_806.07
