"""The report, as a real browser shows it."""

import csv
import shutil
from contextlib import contextmanager
from datetime import UTC, datetime

import polars as pl
import pytest
from playwright.sync_api import sync_playwright

from mce_pipeline import Market
from mce_pipeline.demo.market import write_market as write_demo
from mce_pipeline.market.wording import money
from mce_pipeline.report.page import write_report
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.finality import FINAL, Finality
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.views import query
from tests.builders import DAY
from tests.pipeline.markets import day, mce, run, write_demand, write_market

pytestmark = pytest.mark.slow

NODE, LINE, OWNER = "<b>A</b>&amp;", '<a href="x">L</a>', "<i>%{x}</i>"
FACILITY = "</script><script>window.ran=1</script><!--"
UNKNOWN = '<img src="x" onerror="window.ran=1">'
# One period: 60 MW of $10 crosses the line, and 40 MW at $50 makes up the load.
ODD_MARKET = {
    "nodes": [("node",), (NODE,), ("7",)],
    "lines": [
        ("line", "from_node", "to_node", "reactance_pu", "rating_forward_mw"),
        (LINE, NODE, "7", 0.1, 60),
    ],
    "facilities": [
        ("facility", "participant", "kind", "node", "max_mw"),
        (FACILITY, OWNER, "generator", NODE, 100),
        ("G2", "", "generator", "7", 100),
    ],
    "energy_offers": [
        ("facility", "block", "price", "quantity_mw"),
        *((FACILITY, 1, 10, 100), ("G2", 1, 50, 100), (UNKNOWN, 1, 1, 1)),
    ],
    "demand": [("period", "node", "load_mw"), (20, "7", 100)],
}


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    return chromium


@contextmanager
def opened(browser, path, *also):
    """Fails if the page logs anything, throws, or asks for anything but itself and `also`."""
    noise = []
    # Playwright's event loop must not be running while Dagster runs, so it lasts for one page only.
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=browser) as chromium:
        page = chromium.new_page(viewport={"width": 1360, "height": 1700}, offline=True)
        page.on("console", lambda message: noise.append(message.text))
        page.on("pageerror", lambda error: noise.append(str(error)))
        page.on("request", lambda request: noise.append(request.url))
        page.set_default_timeout(120_000)
        page.goto(path.as_uri())
        page.wait_for_selector("body[data-drawn]")
        yield page
    assert noise == [each.as_uri() for each in (path, *also)]


def traces(page, chart):
    return {trace.get("name"): trace for trace in page.evaluate(f"document.getElementById('{chart}').data")}


def rows(page, section, part="tbody"):
    return [row.split("\t") for row in page.locator(f"#{section} {part} tr").all_inner_texts()]


def check_on_a_phone(page):
    """Nothing is off the side of the screen, and each chart has most of its width."""
    page.set_viewport_size({"width": 390, "height": 844})
    page.wait_for_function("""() => [...document.querySelectorAll('.chart')].every(
        (chart) => !chart.querySelector('.infolayer .legend')
            && chart.querySelector('svg').clientWidth < 390)""")
    overflowing = """[...document.querySelectorAll('html, section, .scroll, .tiles div')]
        .filter((each) => each.scrollWidth > each.clientWidth).map((each) => each.innerText.slice(0, 40))"""
    assert page.evaluate(overflowing) == []
    assert page.locator(".chart").first.locator(".nsewdrag").first.bounding_box()["width"] > 250


def spot(page, chart, across, down):
    """A place on the screen, from shares of the chart's plotting area."""
    page.locator(f"#{chart}").scroll_into_view_if_needed()
    area = page.locator(f"#{chart} .nsewdrag").bounding_box()
    return area["x"] + area["width"] * across, area["y"] + area["height"] * down


def hover_text(page, chart, across=19.5 / 48, down=0.5):
    page.mouse.move(*spot(page, chart, across, down))
    page.wait_for_selector(f"#{chart} .hoverlayer text")
    return page.text_content(f"#{chart} .hoverlayer")


@pytest.fixture(scope="module")
def odd(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    (tables := folder / "market" / "days" / str(DAY)).mkdir(parents=True)
    for name, rows in ODD_MARKET.items():
        with (tables / f"{name}.csv").open("w", newline="") as file:
            csv.writer(file).writerows(rows)
    run(folder / "market", folder / "store")
    return Store.open(folder / "store")


def test_the_daily_run_s_report_of_the_demo(tmp_path, browser):
    write_demo(tmp_path / "demo", days=2)
    # A short window lets the cap start with no day before.
    (tmp_path / "demo" / "days" / str(day(1)) / "parameters.toml").write_text("price_cap.window_periods = 24")
    run(tmp_path / "demo", tmp_path / "store", day(1), pages=True)
    store = Store.open(tmp_path / "store")
    revision = store.find(day(1))
    periods = revision.result("periods")

    (library,) = (store.root / "reports").glob("plotly-*.js")
    assert store.report_path(day(1)).stat().st_size < library.stat().st_size / 10
    with opened(browser, store.report_path(day(1)), library) as page:
        assert page.inner_text("#standing") == "Provisional day"
        assert page.inner_text("h1") == "Tuesday 6 January 2026"
        assert page.inner_text("#verdict") == "Audit passed"
        assert f"${periods['usep'].mean():,.2f}" in page.inner_text(".tiles")
        assert "Price cap" in page.inner_text("#events")
        assert revision.manifest.run_id in page.inner_text("#provenance")
        assert page.input_value("#period") == str(periods["rusep"].arg_max() + 1)

        warnings = revision.result("findings").filter(severity="warning").height
        assert page.inner_text("#finding-count") == f"{warnings} warnings"
        assert sum(int(row[2]) for row in rows(page, "findings")) == warnings > len(rows(page, "findings"))
        assert "Binding constraints" not in page.inner_text("main")
        owed = query(store, "select participant, sum(amount) from settlement_totals group by 1").rows()
        assert {(name, money(amount)) for name, amount in owed} < {(r[0], r[-1]) for r in rows(page, "money")}
        assert rows(page, "money", "tfoot")[-1] == ["Total", "0.0", *["$0.00"] * 5]

        page.check("#linear")
        prices = traces(page, "prices")
        for name, column in {
            "USEP": "usep",
            "RUSEP (no cap)": "rusep",
            "CUSEP (no curtailment)": "cusep",
        }.items():
            assert prices[name]["y"] == periods[column].to_list()
        assert list(map(bool, prices["Cap in force"]["y"])) == periods["price_cap_active"].to_list()
        primary = revision.result("reserve_classes").filter(reserve_class="primary")
        assert traces(page, "services")["Reserve: primary"]["y"] == primary["price"].to_list()

        dispatch = traces(page, "dispatch")
        supply = [t["y"] for name, t in dispatch.items() if t.get("type") == "bar" and name != "Curtailed"]
        balance = pl.Series(map(sum, zip(*supply, strict=True))) - periods["total_loss_mw"]
        assert balance.to_list() == pytest.approx(dispatch["Demand"]["y"], abs=0.02)

        stored = revision.result("storage")
        transfer, charge = page.evaluate("document.getElementById('storage').data")
        assert transfer["y"] == pytest.approx(periods["storage_mw"].to_list())
        assert (charge["y"][::3], charge["y"][1::3]) == (
            stored["start_soc"].to_list(),
            stored["end_soc"].to_list(),
        )

        page.select_option("#period", "7")
        page.click("#later")
        stack = traces(page, "stack")
        assert stack["Clearing point"]["y"] == [periods["rusep"][7]]
        assert sum(stack["Scheduled"]["width"]) == pytest.approx(sum(y[7] for y in supply), abs=0.05)
        assert traces(page, "nodes")["NSP"]["x"] == sorted(revision.result("nodes").filter(period=8)["nsp"])

        assert "Period 30" in hover_text(page, "dispatch", across=29.5 / 48)
        page.mouse.click(*spot(page, "dispatch", 29.5 / 48, 0.5))
        page.wait_for_function("() => document.getElementById('period').value === '30'")
        assert f"USEP ${periods['usep'][29]:,.2f}" in page.inner_text("#period-facts")
        check_on_a_phone(page)


def test_names_stay_text(tmp_path, odd, browser):
    mce("report", "--store", odd.root, "--date", DAY, "--period", 20, "--out", tmp_path / "a" / "day.html")
    with opened(browser, tmp_path / "a" / "day.html") as page:
        assert UNKNOWN in page.inner_text("#findings")
        assert LINE in page.inner_text("#events")
        assert "Incomplete day" in page.inner_text("#events")
        assert OWNER in page.text_content("#dispatch .legend")
        assert NODE in page.text_content("#nodes .ytick")
        assert LINE in page.text_content("#binding .ytick text")
        assert f"{FACILITY}, block 1, at $10.00" in hover_text(page, "stack", across=0.1, down=0.9)
        assert f"{OWNER} 60.0 MW" in hover_text(page, "dispatch")
        assert f"$10.00 at {NODE}" in hover_text(page, "spread")
        assert f"{LINE}Period 20: $40.00" in hover_text(page, "binding")
        assert OWNER in page.inner_text("#money")
        check_on_a_phone(page)
        assert OWNER in page.locator(".key span").all_inner_texts()
        assert page.evaluate("[window.ran, document.querySelectorAll('img, svg a').length]") == [None, 0]


def test_a_month_s_page(tmp_path, browser):
    market, root, out = (
        write_market(tmp_path / "market", [DAY, day(1)]),
        tmp_path / "store",
        tmp_path / "m.html",
    )
    register = market / "standing" / "2020-01-01" / "facilities.csv"
    register.write_text(register.read_text().replace("North", OWNER))
    (market / "days" / str(DAY) / "energy_offers.csv").write_text("facility,block,price,mw\nBASE,1,40,101\n")
    run(market, root, DAY, day(1))
    write_demand(market, day(1), dear=[1, 2, 3])
    run(market, root, day(1))
    store = Store.open(root)
    final = Finality(revision=1, finalised_at=datetime.now(UTC), finalised_by="Mei")
    (store.find(DAY).path.parent / FINAL).write_bytes(final.to_bytes())
    periods = pl.concat(store.find(each).result("periods") for each in (DAY, day(1)))
    mce("report", "--store", root, "--date", DAY, "--to", day(1), "--out", out)

    with opened(browser, out) as page:
        page.check("#linear")
        assert page.inner_text("#standing") == "1 of 2 final"
        assert [price for price in traces(page, "prices")["USEP"]["y"] if price] == periods["usep"].to_list()
        assert traces(page, "duration")["RUSEP (no cap)"]["y"] == [900] * 3 + [40] * 13
        assert [(row[0], int(row[2])) for row in rows(page, "episodes")] == [
            ("2026-01-06 01:00", periods["price_cap_active"].sum())
        ]
        totals = {row[0]: float(row[-1].replace("$", "").replace(",", "")) for row in rows(page, "money")}
        bill = (periods["usep"] * periods["total_purchase_mw"]).sum() / 2
        assert totals["Load that does not bid"] == -bill == -totals[OWNER] - totals["South"]
        assert rows(page, "rejections") == [[OWNER, "above_capacity", "1", "BASE", "05 Jan"]]
        assert [(row[:2], row[-1]) for row in rows(page, "revisions")] == [
            ([str(day(1)), "2"], f"${bill - 16_000:,.2f}")
        ]
        assert [row[1] for row in rows(page, "days")] == ["Final", "Provisional"]
        assert [row[-1] for row in rows(page, "money", "tfoot")] == [money(bill), "$0.00"]
        # 13 periods of 25 MWh and 3 of 75.
        whole_range = ["16", "550.0", money(periods["usep"].mean()), money(bill / 550), "$900.00", "1"]
        assert rows(page, "days", "tfoot") == [["All days", "", "", *whole_range]]
        assert f"Load-weighted USEP\n{money(bill / 550)}" in page.inner_text(".tiles")
        check_on_a_phone(page)
    assert (
        "no settlement revision"
        in mce("report", "--store", root, "--date", DAY, "--to", day(2), status=1).output
    )


def test_what_cannot_be_reported_is_refused(tmp_path, odd):
    def refusal(store, *more):
        return mce("report", "--store", store, "--date", DAY, *more, status=1).output

    out = tmp_path / "day.html"
    assert "has no period 3. It has period 20" in refusal(odd.root, "--period", 3, "--out", out)
    assert "never changed" in refusal(odd.root, "--out", odd.find(DAY).path / "day.html")
    altered = Store.open(shutil.copytree(odd.root, tmp_path / "store")).find(DAY)
    altered.result("periods").with_columns(usep=1.0).write_parquet(altered.path / "results/periods.parquet")
    assert "does not match its checksums" in refusal(tmp_path / "store", "--out", out)
    assert not out.exists()


class Huge(Revision):
    """48 periods and 2,000 of everything, under the names that take most room in a page."""

    def results(self):
        many = pl.DataFrame({"n": range(2000)}).join(pl.DataFrame({"period": range(1, 49)}), how="cross")
        name = pl.format("{}{}", "n", pl.lit('<"' * 200))
        figure = (pl.col("n") * 7919 + pl.col("period")) % 4001 + 0.123
        texts = {"node", "facility", "line", "element", "reserve_class", "message", "file", "used_instead"}
        results = super().results()
        for table in ("nodes", "lines", "scheduled_blocks", "findings", "violations", "reserve_classes"):
            schema = results[table].schema
            first = results[table].head(1) if results[table].height else results[table].clear(1)
            results[table] = (
                first.drop("period")
                .join(many, how="cross")
                .with_columns(
                    *(name.alias(column) for column in texts & set(schema)),
                    *(figure.alias(column) for column in schema if schema[column] == pl.Float64),
                )
            )
        results["violations"] = results["violations"].with_columns(kind=pl.lit("line"))
        results["periods"] = results["periods"].drop("period").join(many.filter(n=0), how="cross")
        return results


def test_a_huge_market_stays_under_10_mb_and_keeps_its_extremes(tmp_path, odd, browser):
    huge = Huge(odd.find(DAY).path, odd, DAY, "settlement", 1)
    write_report(huge, tmp_path / "huge.html", period=5)
    assert (tmp_path / "huge.html").stat().st_size < 10_000_000

    results = {name: table.filter(period=5) for name, table in huge.results().items()}
    with opened(browser, tmp_path / "huge.html") as page:
        shown = page.evaluate("[figures.nodes[5].nsp, figures.stacks.periods[5].quantity_mw]")
        assert (shown[0][0], shown[0][-1]) == (results["nodes"]["nsp"].min(), results["nodes"]["nsp"].max())
        assert sum(shown[1]) == pytest.approx(results["scheduled_blocks"]["quantity_mw"].sum())
        assert "The first 100 of 2,000" in page.inner_text("#findings")


def test_the_fan_has_a_band_from_the_base_case_to_each_change(tmp_path, browser):
    market = Market.read(write_market(tmp_path / "market"), DAY)
    market.sensitivity([-10, 60], out=tmp_path)
    with opened(browser, tmp_path / "sensitivity.html") as page:
        page.check("#linear")
        assert page.locator("h2").all_inner_texts() == ["USEP", "RUSEP (no cap)", "USEP by period"]
        lines = traces(page, "fan-1")
        assert [lines[name]["y"][0] for name in ("-10 MW", "Base case", "+60 MW")] == [40, 40, 900]
        bands = [each for each in page.evaluate("document.getElementById('fan-1').data") if "base" in each]
        assert [(band["base"][0], band["y"][0], band["y"][4]) for band in bands] == [
            (40, 860, None),
            (40, 0, None),
        ]
        assert rows(page, "usep")[0] == ["1, 00:00", "$40.00", "$40.00", "$900.00"]
        check_on_a_phone(page)
