"""The real UI in a real browser, and the real daemon."""

import shutil
import socket

import duckdb
import pytest
from playwright.sync_api import sync_playwright

from mce_pipeline.store.attempts import last_attempt
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.operations import month
from tests.operations.processes import backfill_status, mce_ui, runs_in
from tests.pipeline.markets import day, mce, revision_numbers, write_demand
from tests.waiting import DEADLINE_S

pytestmark = pytest.mark.slow
JOB_PAGE = "/locations/mce/jobs/clear_trading_day"


@pytest.fixture
def page():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("needs chromium on PATH")
    with sync_playwright() as playwright:
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = playwright.chromium.launch(executable_path=chromium, args=[only_loopback])
        page = browser.new_page(viewport={"width": 1400, "height": 900}, reduced_motion="reduce")
        page.set_default_timeout(DEADLINE_S * 1000 / 3)
        yield page
        browser.close()


def choose_days(page, days):
    dialog = page.get_by_role("dialog")
    dialog.get_by_role("textbox").first.wait_for()
    if dialog.get_by_role("button", name="Show all partitions").count():
        dialog.get_by_role("button", name="Show all partitions").click()
    dialog.get_by_role("textbox").first.fill(days)
    dialog.get_by_role("textbox").first.press("Enter")
    return dialog


def launch_backfill(page, dialog):
    with page.expect_response(lambda response: "LaunchPartitionBackfill" in response.url) as launch:
        dialog.get_by_role("button", name="Launch backfill").click()
    return launch.value.json()["data"]["launchPartitionBackfill"]["backfillId"]


def test_an_analyst_backfills_reads_and_re_executes_in_the_browser(page, market, cleared):
    write_demand(market, day(2), dear=[47, 48])
    write_demand(market, day(3))
    (market / f"days/{day(2)}/energy_offers.csv").write_text(
        "facility,block,price,quantity_mw\nBASE,1,10,999\n"
    )
    mce("run", market, "--date", DAY, "--store", cleared, "--solver", "highs")
    by_command = last_attempt(Store.open(cleared), DAY, "settlement").run_id
    month.write_month(market, cleared)
    requested = []
    page.on("request", lambda request: requested.append(request.url))
    with (
        mce_ui(market, cleared, "--quiet-seconds", 15) as ui,
        duckdb.connect(cleared / "results.duckdb") as analyst,
    ):
        assert [run["status"] for run in runs_in(ui)] == ["SUCCESS"] * 3  # those of `mce run`
        page.goto(f"{ui.url}/asset-groups")
        page.get_by_text("Materialize all").click()
        backfills = [launch_backfill(page, choose_days(page, f"[{day(2)}...{day(3)}]"))]
        re_execute_the_command_s_run(page, ui, by_command)
        backfills.append(backfill_a_forecast_from_lineage(page, ui))
        page.goto("about:blank")  # an open page keeps the server busy
        ui.until(lambda: all(backfill_status(ui, backfill) != "REQUESTED" for backfill in backfills))
        ui.until(lambda: all(run["status"] in ("SUCCESS", "FAILURE") for run in runs_in(ui)))

        assert [backfill_status(ui, backfill) for backfill in backfills] == ["COMPLETED_SUCCESS"] * 2
        assert [run["status"] for run in runs_in(ui)] == ["SUCCESS"] * 10  # one a day, and one a range
        capped = "select trading_date, count(*) from periods where price_cap_active group by 1 order by 1"
        assert analyst.sql(capped).fetchall() == [(day(2), 1), (day(3), 3)]
        assert revision_numbers(cleared)[DAY] == [1]
        forecast = Store.open(cleared).find(day(1), "forecast").options
        assert (forecast.run_type, forecast.solver) == ("forecast", "highs")

        read_a_finding_and_the_pages(page, ui)
        page.goto(f"{ui.url}/assets/published_revision")
        page.get_by_text("Plots", exact=True).first.click()
        page.get_by_role("button", name="Events").click()  # by partition, it plots only recent days
        for figure in ("mean_usep", "highest_usep", "losses_mwh", "shortfall_mwh", "rejections"):
            page.get_by_text(figure).first.wait_for()
        page.goto(f"{ui.url}/assets/clamped_prices")
        page.get_by_text("Uniform Singapore energy price").first.wait_for()

        backfill_the_month_although_its_run_is_killed(page, ui, market, cleared)
        assert "is running on" in mce("ui", market, "--store", cleared, status=1).output
    assert ui.process.returncode == 0
    assert [url for url in requested if not url.startswith((ui.url, "blob:", "data:"))] == []


def re_execute_the_command_s_run(page, ui, run_id):
    page.goto(f"{ui.url}/runs/{run_id}?logs=clearing")
    page.get_by_text(f"{DAY}: clearing period 45").wait_for()
    page.get_by_role("button", name="Re-execute all").click()
    page.wait_for_url(lambda url: run_id not in url)


def backfill_a_forecast_from_lineage(page, ui):
    page.goto(f"{ui.url}{JOB_PAGE}/playground")
    for option in ("solver", "relax_lines", "run_type", "label"):
        page.locator(".CodeMirror").get_by_text(option).first.wait_for()
    page.goto(f"{ui.url}/asset-groups")
    page.get_by_text("Materialize all").click()
    choose_days(page, f"[{DAY}...{day(1)}]").get_by_text("Config", exact=True).click()
    page.get_by_role("button", name="Add config").click()
    editor = page.get_by_role("dialog").filter(has_text="Config Editor")
    editor.get_by_text("No errors").wait_for()
    editor.locator(".CodeMirror").first.click()
    page.keyboard.press("Control+A")
    page.keyboard.insert_text("resources: {day_run: {config: {options: {run_type: forecast}}}}")
    editor.get_by_role("button", name="Save config").click()
    return launch_backfill(page, page)


def backfill_the_month_although_its_run_is_killed(page, ui, market, store):
    page.goto(f"{ui.url}{JOB_PAGE}")
    page.get_by_text("Materialize all").click()
    with month.keep_waiting(store, month.CUT_SHORT):
        backfill = launch_backfill(page, choose_days(page, f"[{month.MONTH[0]}...{month.MONTH[-1]}]"))
        page.goto("about:blank")
        cut_short = month.run_under_way(ui, store, month.CUT_SHORT)
        month.kill(store, cut_short["mce/handed_out_by"])
        ui.until(lambda: not month.process_of(store, cut_short["id"]))  # its workers end with it
    ui.until(lambda: month.CUT_SHORT in revision_numbers(store))
    ui.until(lambda: backfill_status(ui, backfill) != "REQUESTED")
    month.assert_the_ui_agrees_with_the_status(ui, market, store, backfill)
    page.goto(f"{ui.url}/runs/b/{backfill}?tab=runs")
    page.get_by_text("Canceled").first.wait_for()


def read_a_finding_and_the_pages(page, ui):
    page.goto(f"{ui.url}/assets/validated_inputs?view=partitions&partition={day(2)}")
    box = page.get_by_text("[above_capacity]").first.bounding_box()
    assert box["x"] + box["width"] <= page.viewport_size["width"]
    with page.expect_popup() as opened:
        page.get_by_role("link", name="/store/data_docs").first.click()
    opened.value.get_by_text("above_capacity").first.wait_for()
    page.goto(f"{ui.url}/assets/daily_report?view=partitions&partition={day(2)}")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="/store/reports").first.click()
    opened.value.locator(".main-svg").first.wait_for()  # a chart, so its library was served too


def test_a_port_in_use_or_a_bad_schedule_gets_a_message(market, store):
    assert "not a cron schedule" in mce("ui", market, "--store", store, "--schedule", "6am", status=2).output
    with socket.create_server(("127.0.0.1", 0)) as taken:
        said = mce("ui", market, "--store", store, "--port", taken.getsockname()[1], status=1).output
    assert "Choose one with --port" in said
