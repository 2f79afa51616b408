"""The asset graph: its shape, what it records, and assets materialised alone."""

import base64
import shutil
from datetime import date
from pathlib import Path
from xml.etree import ElementTree

import dagster as dg
import polars as pl
import pytest

from mce_pipeline import MceError, clear_market
from mce_pipeline.assets.dagster_home import open_instance
from mce_pipeline.assets.job import JOB
from mce_pipeline.assets.metadata import ASSET_OF
from mce_pipeline.assets.service import service_definitions
from mce_pipeline.day import stages
from mce_pipeline.day.lineage.column_lineage import COLUMN_LINEAGE
from mce_pipeline.day.settings import Folders, Method, Service, Settings
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.pipeline.markets import PERIODS, alerts_in, day, latest, mce, revision_numbers, run, write_demand

pytestmark = pytest.mark.slow

PROJECT = Path(__file__).parents[2]
UPSTREAM = {
    "market_files": set(),
    "raw_submissions": {"market_files"},
    "staged_tables": {"raw_submissions"},
    "validated_inputs": {"staged_tables"},
    "initial_solutions": set(),
    "loss_corrected_solutions": {"initial_solutions"},
    "counterfactual_solutions": {"loss_corrected_solutions"},
    "reference_prices": {"loss_corrected_solutions"},
    "counterfactual_cusep": {"counterfactual_solutions", "reference_prices"},
    "price_cap": {"reference_prices"},
    "clamped_prices": {"loss_corrected_solutions", "reference_prices", "price_cap"},
    "additional_outputs": {"loss_corrected_solutions", "reference_prices", "price_cap"}
    | {"clamped_prices", "counterfactual_cusep"},
    "settlement_inputs": {"additional_outputs"},
    "published_revision": {"additional_outputs", "settlement_inputs"},
    "daily_report": {"published_revision"},
    "delivery": {"published_revision"},
}


def definitions_for(market, store):
    return service_definitions(Service(Settings(Folders(market, store), Method(RunOptions("highs")))))


def materialize(market, store, *assets, instance=None, **options):
    job = definitions_for(market, store).resolve_job_def(JOB)
    selection = [dg.AssetKey(asset) for asset in assets]
    config = {"resources": {"day_run": {"config": {"options": options}}}} if options else None
    return job.execute_in_process(
        config, instance, partition_key=str(DAY), asset_selection=selection or None, raise_on_error=False
    )


def test_the_graph_has_the_stages_in_order(market, store):
    definitions = definitions_for(market, store)
    dg.Definitions.validate_loadable(definitions)
    specs = definitions.resolve_all_asset_specs()
    upstream = {
        s.key.path[0]: {dep.asset_key.path[0] for dep in s.deps} - {"validated_inputs"} for s in specs
    }
    assert upstream == UPSTREAM | {"final_day": {"published_revision"}}
    assert all(spec.description and spec.group_name and spec.kinds for spec in specs)


def test_each_asset_is_a_function_of_its_name_and_depends_on_what_its_stage_needs(market, store):
    specs = {spec.key.path[0]: spec for spec in definitions_for(market, store).resolve_all_asset_specs()}
    source = "".join(path.read_text() for path in (PROJECT / "assets").glob("*.py"))
    assert {name for name in specs if f"def {name}(" not in source} == {"market_files", "final_day"}
    for stage, asset in ASSET_OF.items():
        needs = {ASSET_OF[name] for name in stages.STAGES[stage].needs} or {"market_files"}
        assert {dep.asset_key.path[0] for dep in specs[asset].deps} == needs


def test_a_labelled_run_has_keys_of_its_own(market, store):
    mce("run", market, "--date", DAY, "--store", store, "--solver", "highs", "--label", "a-study")
    with open_instance(Store.open(store)) as instance:
        assert {tuple(key.path) for key in instance.all_asset_keys()} == {("a-study", a) for a in UPSTREAM}


def test_a_label_chosen_at_launch_never_shows_as_settlement(market, store):
    with dg.DagsterInstance.ephemeral() as instance:
        result = materialize(market, store, instance=instance, run_type="forecast")
        assert result.success
        assert result.get_asset_materialization_events() == []
        assert latest(instance, ["forecast", "published_revision"]).metadata["revision"].value == 1
        assert instance.get_run_by_id(result.run_id).tags["mce/label"] == "forecast"
    assert (revision_numbers(store), revision_numbers(store, "forecast")) == ({}, {DAY: [1]})
    assert Store.open(store).find(DAY).options == RunOptions("highs", run_type="forecast")
    assert not materialize(market, store, "clamped_prices", run_type="forecast").success


def test_the_partitions_cover_the_folder_past_and_future(market, store):
    for held in (date(2023, 1, 9), date(date.today().year + 1, 12, 31)):
        write_demand(market, held)
    keys = definitions_for(market, store).resolve_job_def(JOB).partitions_def.get_partition_keys()
    assert (keys[0], keys[-1]) == ("2023-01-09", str(held))


def test_the_command_s_runs_are_in_the_history_with_their_metadata(market, cleared):
    specs = {spec.key.path[0]: spec for spec in definitions_for(market, cleared).resolve_all_asset_specs()}
    with open_instance(Store.open(cleared)) as instance:
        runs = {run.tags["dagster/partition"]: run for run in instance.get_runs()}
        assert {key: run.status.value for key, run in runs.items()} == {
            str(DAY): "SUCCESS",
            str(day(1)): "SUCCESS",
        }
        assert Store.open(cleared).find(DAY).manifest.run_id == runs[str(DAY)].run_id
        assert not instance.telemetry_enabled
        for stage in set(stages.STAGES.values()) - {stages.AUDIT}:
            event = latest(instance, ASSET_OF[stage.name])
            assert event.tags["dagster/code_version"] == stage.code
            assert event.tags["dagster/data_version_is_user_provided"] == "true"
            assert "dagster/row_count" in event.metadata
            schema = {**specs[ASSET_OF[stage.name]].metadata, **event.metadata}["dagster/column_schema"]
            assert [c.name for c in getattr(schema, "schema", schema).columns if not c.description] == []
        figures = latest(instance, "published_revision").metadata
        names = ("mean_usep", "highest_usep", "losses_mwh", "shortfall_mwh", "rejections")
        assert [figures[name].value for name in names] == [40, 40, 0, 0, 0]
        said = [entry.user_message for entry in instance.all_logs(runs[str(DAY)].run_id)]
        assert [line for line in said if "clearing" in line] == [
            f"{DAY}: clearing period {p}" for p in PERIODS
        ]
        lineage = latest(instance, "clamped_prices").metadata["dagster/column_lineage"].value
        plot = latest(instance, "published_revision").metadata["prices"].value
    assert "nodes.energy_price" in [dep.column_name for dep in lineage.deps_by_column["periods.usep"]]
    drawing = ElementTree.fromstring(base64.b64decode(plot.split(",")[1].rstrip(")")))
    assert {"USEP", "RUSEP", "40"} <= {element.text for element in drawing}
    assert "revision 1" in Store.open(cleared).report_path(DAY).read_text(encoding="utf-8")


def test_column_lineage_names_real_columns_of_direct_dependencies(two_days):
    revision = Store.open(two_days.store).find(DAY)
    held = {
        name: {
            f"{table}.{column}" for table, frame in revision.stage(name).items() for column in frame.columns
        }
        for name in stages.STAGES
    }
    held["staged"] = held["inputs"]
    for name, lineage in COLUMN_LINEAGE.items():
        assert set(lineage) <= held[name]
        for source, column in (pair for sources in lineage.values() for pair in sources):
            assert source in stages.STAGES[name].needs
            assert column in held[source]


def test_a_rejection_fails_only_its_own_check(market, store):
    offers = market / "days" / str(DAY) / "energy_offers.csv"
    offers.write_text("facility,period,block,price,quantity_mw\nBASE,2,1,10,999\n")
    result = materialize(market, store, "raw_submissions", "staged_tables", "validated_inputs")
    assert result.success
    (failed,) = [check for check in result.get_asset_check_evaluations() if not check.passed]
    assert (failed.check_name, failed.severity.value, failed.partition) == ("energy_offers", "WARN", str(DAY))
    (finding,) = [record.data for record in failed.metadata["findings"].records]
    assert finding["finding"].startswith(f"rejected BASE: days/{DAY}/energy_offers.csv, row 2")


@pytest.mark.parametrize(
    "asset",
    ["validated_inputs", "loss_corrected_solutions", "clamped_prices", "published_revision", "daily_report"],
)
def test_one_asset_is_materialised_alone_from_the_store(asset, market, cleared):
    shutil.rmtree(market / "days")
    result = materialize(market, cleared, asset)
    assert result.success
    assert [event.asset_key.path for event in result.get_asset_materialization_events()] == [[asset]]
    assert revision_numbers(cleared)[DAY] == [1]


def test_new_inputs_are_never_priced_with_an_old_solution(market, cleared):
    write_demand(market, DAY, dear=[1])
    assert materialize(market, cleared, "raw_submissions", "staged_tables", "validated_inputs").success
    for asset in ("clamped_prices", "published_revision"):
        result = materialize(market, cleared, asset)
        (failure,) = result.get_step_failure_events()
        assert "come from different versions of 'raw'" in failure.event_specific_data.error.message
    assert revision_numbers(cleared)[DAY] == [1]


def test_a_day_that_fails_its_audit_is_not_published(market, store, monkeypatch):
    honest = stages.FORMULAS[stages.CLAMPED]

    def a_dollar_more(*tables):
        clamped = honest(*tables)
        return clamped | {"periods": clamped["periods"].with_columns(pl.col("usep") + 1)}

    monkeypatch.setitem(stages.FORMULAS, stages.CLAMPED, a_dollar_more)
    (attempt,) = run(market, store)
    assert attempt.status == "audit_failed"
    assert "D.24.6" in attempt.message
    assert [alert["kind"] for alert in alerts_in(store)] == ["failed"]
    assert "audit failed" in mce("run", market, "--date", DAY, "--store", store, status=1).stdout
    with pytest.raises(MceError, match="audit_failed"):
        clear_market(market, DAY)
    assert not materialize(market, store, "published_revision").success
    assert revision_numbers(store) == {}


def test_the_installed_instance_settings_are_the_project_s(two_days):
    assert (two_days.store / "dagster" / "dagster.yaml").read_text() == (PROJECT / "dagster.yaml").read_text()
