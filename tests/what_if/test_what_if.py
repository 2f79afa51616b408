import re
from dataclasses import replace
from pathlib import Path

import openpyxl
import polars as pl
import pytest

from benchmarks.folders import read_day
from mce_pipeline.day.rerunning.reproduction import reproduce
from mce_pipeline.day.rerunning.what_if import find_bases
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Folders, Method, Settings
from mce_pipeline.demo.market import write_market as write_demo
from mce_pipeline.errors import MceError
from mce_pipeline.intake.scenario.file import read_scenario
from mce_pipeline.intake.scenario.overlay import apply_scenario
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import files_under
from tests.builders import DAY
from tests.pipeline.markets import day, mce, run, write_demand, write_market, write_ramping_market
from tests.what_if.driving import what_if

pytestmark = pytest.mark.slow

OUTAGE = '[[change]]\naction = "take_out"\nelement = "BASE"\nperiods = {}\n'


@pytest.fixture
def settings(tmp_path):
    market = write_market(tmp_path / "market", [DAY, day(1)])
    return Settings(Folders(market, tmp_path / "store"), Method(RunOptions("highs")), pages=False)


def scenario(settings, text):
    path = settings.folders.market.parent / "My Study.toml"
    path.write_text(text)
    return path


def command(settings, text, *more, status):
    options = ["--store", settings.folders.store, "--solver", "highs", "--jobs", 1, "--date", DAY]
    output = mce(
        "what-if", settings.folders.market, scenario(settings, text), *options, *more, status=status
    ).output
    return re.sub(" +", " ", output)


def study(settings, text, *days):
    return what_if(settings, scenario(settings, text), days)


def settlement_files(store):
    return {name: path.read_bytes() for name, path in files_under(store / "revisions" / "settlement").items()}


def test_it_is_compared_with_settlement_until_that_is_stale(tmp_path, settings):
    book = openpyxl.Workbook()  # varies the standing offer of $40
    for row in (("Facility", "Period", "Block", "Price ($/MWh)", "MW"), ("base", "1-2", 1, 55, 100)):
        book.active.append(row)
    book.save(settings.folders.market / "days" / str(DAY) / "energy_offers.xlsx")
    write_demand(settings.folders.market, day(1), cheap_mw="lots")
    run(settings.folders.market, settings.folders.store)
    before = settlement_files(settings.folders.store)

    doubled = '[[change]]\naction = "reprice"\nfacility = "BASE"\nfactor = 2\nperiods = "2-3"'
    output = command(settings, doubled, "--to", day(1), "--out", tmp_path / "out", status=1)
    assert "Base: 2026-01-05 settlement revision 1\nNew: 2026-01-05 what_if_my_study revision 1" in output
    assert "North 8,750.00 11,125.00 +2,375.00" in output
    assert "Not cleared, and so not compared: 2026-01-06." in output
    assert "Not for settlement" in Path(re.search("as a page: (.*)", output)[1]).read_text(encoding="utf-8")
    usep = pl.read_csv(tmp_path / "out" / "changed_prices.csv").filter(price="USEP")
    assert usep.select("period", "base", "new").rows() == [(2, 55, 110), (3, 40, 80)]

    write_demand(settings.folders.market, DAY, cheap_mw=60)
    ((base, new),) = study(settings, OUTAGE.format(2), DAY)
    assert (base.label, base.result("periods")["total_purchase_mw"][0]) == ("base_for_what_if", 60)
    assert settlement_files(settings.folders.store) == before

    first = Store.open(settings.folders.store).find(DAY, new.label, 1)
    assert (first.raw / "scenario.toml").read_text() == doubled
    assert reproduce(first) == []


def test_the_cap_runs_across_its_own_days_but_not_on_from_an_older_study(settings):
    def capped(pair):
        return [side.result("periods")["price_cap_active"].any() for side in pair]

    late_outage = OUTAGE.format('"47-48"') + "days = 2026-01-05"
    pairs = study(settings, late_outage, DAY, day(1))
    assert capped(pairs[1]) == [False, True]
    assert Store.open(settings.folders.store).labels() == ["base_for_what_if", "what_if_my_study"]

    (pair,) = study(settings, OUTAGE.format(2), day(1))
    assert (pair[1].label, capped(pair)) == ("what_if_my_study_from_2026-01-06", [False, False])

    assert find_bases(settings, [DAY]).to_clear == []  # the base is cleared once
    assert study(settings, OUTAGE.format(2), DAY)[0][0] == pairs[0][0]


def test_a_failed_day_leaves_the_next_day_s_cap_on_no_older_study(settings):
    days = [DAY, day(1), day(2)]
    write_demand(settings.folders.market, day(1), dear=[47, 48])
    write_demand(settings.folders.market, day(2))
    (older,) = study(settings, OUTAGE.format(45), day(1))
    assert all(side.result("periods")["price_cap_active"][-1] for side in older)

    # Latest first, so that the last day is priced before the middle one has failed.
    fails = '[[change]]\naction = "withdraw"\nmw = 999\ndays = 2026-01-06'
    pairs = what_if(settings, scenario(settings, fails), days, latest_first=True)
    last = next(pair for pair in pairs if pair[1].day == day(2))
    assert len(pairs) == 2
    for side in last:
        assert day(1) not in side.table("cap", "earlier")["trading_date"]
        assert not side.result("periods")["price_cap_active"].any()


def test_chained_sides_each_carry_their_own_ends(tmp_path):
    market = write_ramping_market(tmp_path / "market", [DAY, day(1)])
    settings = Settings(
        Folders(market, tmp_path / "store"), Method(RunOptions("highs", chain=True)), pages=False
    )
    pairs = study(settings, OUTAGE.format(48), DAY, day(1))
    opening = [side.result("facilities").filter(facility="BASE", period=1) for side in pairs[1]]
    assert [rows["energy_mw"].item() for rows in opening] == [50, 30]
    assert reproduce(pairs[1][1]) == []


def test_a_price_that_would_be_rejected_publishes_nothing(settings):
    tenfold = scenario(settings, '[[change]]\naction = "reprice"\nfacility = "PEAK"\nfactor = 10')
    (attempt,) = run_days(replace(settings, method=Method(RunOptions("highs"), "study", tenfold)), [DAY])
    assert attempt.status == "blocked"
    assert (
        "Study.toml, change 1 (line 1): Block 1 of PEAK in period 1 would be at 9,000.00" in attempt.message
    )
    assert Store.open(settings.folders.store).labels() == []


def test_a_faulty_file_is_refused_before_anything_runs(settings):
    assert "Give periods from 1 to 48" in command(settings, OUTAGE.format(0), status=1)
    assert not settings.folders.store.exists()


def test_a_scenario_cannot_be_published_for_settlement(tmp_path):
    with pytest.raises(MceError, match="never published for settlement"):
        Method(scenario=tmp_path / "s.toml")


def test_the_manual_s_scenarios_run_on_the_demo(tmp_path):
    write_demo(tmp_path / "demo", days=1)
    inputs = read_day(tmp_path / "demo", DAY)
    manual = (Path(__file__).parents[2] / "docs/tasks/what-if.md").read_text(encoding="utf-8")
    examples = re.findall(r"```toml\n(.*?)```", manual, re.DOTALL)
    assert examples
    for example in examples:
        (tmp_path / "s.toml").write_text(example)
        findings = apply_scenario(inputs, read_scenario(tmp_path / "s.toml"))["findings"]
        assert findings.filter(rule="what_if").height == example.count("[[change]]")
