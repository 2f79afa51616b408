"""The steps that put a day's stages into its draft. Each asset takes one, and `run_day` takes them all."""

import shutil
import time
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from mce_pipeline.clearing import day as clearing
from mce_pipeline.day.inputs import chain, timing
from mce_pipeline.day.inputs.market_files import market_hashes, require_arrival
from mce_pipeline.day.publishing import delivery
from mce_pipeline.day.running.progress import Progress
from mce_pipeline.day.running.read_ahead import earlier_days
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.stages import CAP, CORRECTED, INITIAL, INPUTS, RAW, REFERENCE, STAGED, Stage
from mce_pipeline.day.versions import solver_versions
from mce_pipeline.day.watching.arrivals import note_addresses
from mce_pipeline.errors import BlockedError, MceError
from mce_pipeline.intake import staging
from mce_pipeline.intake.files import folder
from mce_pipeline.intake.scenario import SCENARIO_FILE
from mce_pipeline.intake.scenario.file import read_scenario
from mce_pipeline.intake.scenario.overlay import apply_scenario
from mce_pipeline.intake.stamps import stamped_rows
from mce_pipeline.market.findings import Finding, findings_frame
from mce_pipeline.market.inputs import CARRIED, DayInputs
from mce_pipeline.store.files import sha256_of
from mce_pipeline.store.labels import SETTLEMENT

if TYPE_CHECKING:
    from mce_pipeline.intake.validation import Validation


def run_stage(run: DayRun, stage: Stage) -> None:
    """Puts one stage into the run's draft."""
    if stage is RAW:
        collect(run)
    elif stage is STAGED:
        stage_files(run)
    elif stage is INPUTS:
        require_valid(run, validate(run))
    elif stage in (INITIAL, CORRECTED):
        _solve(run)
    elif stage is CAP:
        run.draft.add(stage, earlier_days(run))
    else:
        if stage is REFERENCE:
            run.say("pricing and publishing")
        run.draft.add(stage)


def collect(run: DayRun) -> pl.DataFrame:
    """Copies the day's files into a new draft, and returns their names, hashes and sizes."""
    method = run.settings.method
    run.draft.start_afresh()
    run.say("reading and checking the files")
    read_at = timing.now()
    run.files = market_hashes(run.market, run.day)
    files = folder.collect(run.market, run.day, run.draft.folder.raw)
    hashes = dict(files.select("file", "sha256").sort("file").iter_rows())
    if run.settings.alerting:
        note_addresses(run.market, run.store)
        delivery.begin_deliveries(run.store)
    if method.awaits_input:
        require_arrival(run.market, run.day, hashes)
    if method.scenario is not None:
        kept = shutil.copyfile(method.scenario, run.draft.folder.raw / SCENARIO_FILE)
        hashes[SCENARIO_FILE] = sha256_of(kept)
    run.draft.put(RAW, {}, given=hashes, facts={"files": hashes, "read_at": read_at.isoformat()})
    return files


def stage_files(run: DayRun) -> dict[str, int]:
    """Loads the draft's files into a database of the run's own, and returns each table's row count."""
    database = _database(run)
    shutil.rmtree(database.parent, ignore_errors=True)
    database.parent.mkdir(parents=True)
    partial = database.with_name("partial.duckdb")
    with staging.connect(partial) as connection:
        rows = staging.stage(run.draft.raw_folder(), run.day, connection)
    partial.replace(database)
    run.draft.put(STAGED, {}, facts={"rows": rows})
    return rows


def validate(run: DayRun) -> "Validation":
    """Checks the staged tables. Unless they block the day, the inputs in force go into the draft."""
    from mce_pipeline.intake.validation import validate  # seconds to import, which the UI need not pay

    run.draft.lineage([RAW.name, STAGED.name])
    if not _database(run).exists():
        stage_files(run)  # a revision keeps the raw files, not the database
    data_docs = run.store.data_docs_folder(run.day, run.label)
    shutil.rmtree(data_docs, ignore_errors=True)
    with staging.connect(_database(run), read_only=True) as connection:
        validation = validate(connection, run.day, data_docs if run.settings.pages else None)
        warnings = _timing_warnings(run, stamped_rows(connection), validation.inputs)
    inputs = validation.inputs
    if inputs is None:
        return validation
    if warnings:
        findings = pl.concat([inputs["findings"], findings_frame(warnings)])
        inputs = replace(inputs, tables={**inputs.tables, "findings": findings})
        validation = replace(validation, inputs=inputs, findings=findings)
    _put_inputs(run, inputs, warnings)
    return validation


def _timing_warnings(run: DayRun, stamped: pl.DataFrame, inputs: DayInputs | None) -> list[Finding]:
    """Returns the warnings that come from the clock. They matter only where money is settled."""
    if run.settings.replay is not None:
        return list(run.settings.replay.timing_warnings)
    if run.label != SETTLEMENT:
        return []
    read_at = run.draft.read_at()
    sightings = timing.note_submissions(run.store, run.day, stamped, read_at)
    if inputs is None:
        return []
    return [*timing.not_ended(run.day, read_at), *timing.seen_late(inputs, sightings)]


def _put_inputs(run: DayRun, inputs: DayInputs, warnings: list[Finding]) -> None:
    """Lays any scenario and chained starts over the inputs, and puts them into the draft."""
    scenario = run.settings.method.scenario
    if scenario is not None:
        kept = run.draft.raw_folder() / SCENARIO_FILE
        inputs = apply_scenario(inputs, read_scenario(kept, name=str(scenario)))
    given: list[object] = [*warnings]
    if run.options.chain:
        handover = run.day_before()
        inputs = chain.with_starts(inputs, handover)
        given += [inputs[CARRIED].rows(), handover.findings]
    run.draft.put(INPUTS, inputs.to_tables(), given=given or None)


def require_valid(run: DayRun, validation: "Validation") -> None:
    if validation.blocked:
        require_arrival(run.market, run.day, run.draft.record(RAW.name).facts["files"])
        raise BlockedError(validation.summary(), validation.findings)


def _solve(run: DayRun) -> None:
    """Makes two stages at once, since a period starts from the loss-corrected schedule of the one before."""
    if run.solved:
        return
    inputs = run.draft.inputs()
    started = time.perf_counter()
    chained = CARRIED in inputs.tables
    if run.options.chain and not chained:
        raise MceError("The day's inputs are not chained. Materialise validated_inputs too.")
    options = replace(run.options, chain=chained)
    periods = inputs.periods

    def cleared(period: int) -> None:
        done = periods.index(period) + 1
        next_period = periods[done] if done < len(periods) else None
        run.progress(Progress(run.day, "clearing", done, len(periods), next_period))

    run.say(f"clearing period {periods[0]}")
    initial, corrected = clearing.clear_day(inputs, options, cleared)
    given = {"options": asdict(options), "versions": solver_versions()}
    facts = given | {"seconds": round(time.perf_counter() - started, 3)}
    run.draft.put(INITIAL, initial, given=list(given.values()), facts=facts)
    run.draft.put(CORRECTED, corrected, given=list(given.values()), facts=facts)
    run.solved = True


def _database(run: DayRun) -> Path:
    return run.work / "staged" / f"{run.draft.version(RAW.name)}.duckdb"
