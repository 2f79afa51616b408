"""A market small enough to clear in a moment, and the ways that the tests run it."""

import json
from datetime import timedelta

import dagster as dg
from click.testing import CliRunner

from mce_pipeline.cli.main import main
from mce_pipeline.day.running.runner import run_days
from mce_pipeline.day.settings import Folders, Method, Settings
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from tests.builders import DAY

CHEAP_MW, DEAR_MW = 50, 150  # loads that clear at $40 and at $900
STANDING = {
    "nodes.csv": "node\nA\n",
    "facilities.csv": "facility,participant,kind,node,max_mw\nBASE,North,generator,A,100\n"
    "PEAK,South,generator,A,100\n",
    "energy_offers.csv": "facility,period,block,price,quantity_mw\nBASE,,1,40,100\nPEAK,,1,900,100\n",
    "parameters.toml": "[price_cap]\nthreshold = 300\nwindow_periods = 4\nminimum_periods = 3\n",
}
# Only the periods around midnight, which is where one day's cap reaches the next.
PERIODS = (1, 2, 3, 4, 45, 46, 47, 48)


def day(offset):
    return DAY + timedelta(days=offset)


def write_market(folder, days=(DAY,), standing_from="2020-01-01"):
    standing = folder / "standing" / standing_from
    standing.mkdir(parents=True)
    for name, text in STANDING.items():
        (standing / name).write_text(text)
    for each in days:
        write_demand(folder, each)
    return folder


def write_demand(market, trading_date, dear=(), cheap_mw=CHEAP_MW):
    rows = "".join(f"{period},A,{DEAR_MW if period in dear else cheap_mw}\n" for period in PERIODS)
    path = market / "days" / str(trading_date) / "demand.csv"
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("period,node,load_mw\n" + rows)
    return path


def write_ramping_market(folder, days):
    """BASE moves at most 30 MW a period. Each day opens with a load of 90 MW and closes with 20 MW."""
    write_market(folder, [])
    offers = "facility,block,price,quantity_mw,ramp_up_mw_per_min\nBASE,1,40,100,1\nPEAK,1,900,100,\n"
    (folder / "standing" / "2020-01-01" / "energy_offers.csv").write_text(offers)
    (folder / "standing" / "2020-01-01" / "parameters.toml").unlink()
    for each in days:
        write_load(folder, each)
    return folder


def write_load(market, trading_date, first_mw=90, last_mw=20):
    path = write_demand(market, trading_date)
    path.write_text(f"period,node,load_mw\n1,A,{first_mw}\n48,A,{last_mw}\n")
    return path


def run(market, store, *days, pages=False, **options):
    settings = Settings(Folders(market, store), Method(RunOptions("highs", **options)), pages=pages)
    return run_days(settings, days or [DAY], jobs=1)


def mce(*arguments, status=0):
    result = CliRunner().invoke(main, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    assert "Traceback" not in result.output
    return result


def current_results(store, label="settlement"):
    held = Store.open(store)
    return {d: {n: t.rows() for n, t in held.find(d, label).results().items()} for d in held.days(label)}


def latest(instance, asset, trading_date=DAY):
    records = dg.AssetRecordsFilter(dg.AssetKey(asset), asset_partitions=[str(trading_date)])
    return instance.fetch_materializations(records, limit=1).records[0].asset_materialization


def alerts_in(store):
    journal = store / "alerts" / "alerts.jsonl"
    return [json.loads(line) for line in journal.read_text().splitlines()] if journal.exists() else []


def revision_numbers(store, label="settlement"):
    held = Store.open(store)
    return {d: [revision.number for revision in held.revisions(d, label)] for d in held.days(label)}
