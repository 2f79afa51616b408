"""The steps of a run into a store. Each asset takes one of them; `run_all` takes them all."""

import shutil
import time
from contextlib import suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING

import polars as pl

from mce_pipeline.clearing import day as clearing
from mce_pipeline.day.inputs import chain, timing
from mce_pipeline.day.inputs.market_files import market_hashes, require_arrival
from mce_pipeline.day.publishing import delivery
from mce_pipeline.day.publishing.reports import write_current_report
from mce_pipeline.day.running.progress import Progress
from mce_pipeline.day.running.run import DayRun
from mce_pipeline.day.stages import CAP, CORRECTED, FORMULAS, INITIAL, INPUTS, RAW, REFERENCE, STAGED, Stage
from mce_pipeline.day.versions import solver_versions
from mce_pipeline.day.watching.arrivals import note_addresses
from mce_pipeline.errors import BlockedError, MceError, describe_error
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


def run_all(run: DayRun, awaits_input: bool = False) -> None:
    collect(run, awaits_input)
    stage_files(run)
    require_valid(run, validate(run))
    solve(run)
    for stage in FORMULAS:
        work_out(run, stage)
    _, done = run.publish()
    deliver(run)
    if run.settings.pages and not done.faults:
        with suppress(MceError):
            write_report(run)


def collect(run: DayRun, awaits_input: bool = False) -> pl.DataFrame:
    run.draft.start_afresh()
    run.progress(Progress(run.day, "reading and checking the files"))
    read_at, run.files = timing.now(), market_hashes(run.settings.market, run.day)
    files = folder.collect(run.settings.market, run.day, run.draft.folder.raw)
    hashes = dict(files.select("file", "sha256").sort("file").iter_rows())
    if run.settings.alerting:
        note_addresses(run.settings.market, run.store)
        delivery.begin_deliveries(run.store)
    if awaits_input:  # standing data may be enough to clear a day, but a schedule must not settle on it alone
        require_arrival(run.settings.market, run.day, hashes)
    if run.settings.scenario is not None:
        kept = shutil.copyfile(run.settings.scenario, run.draft.folder.raw / SCENARIO_FILE)
        hashes[SCENARIO_FILE] = sha256_of(kept)
    run.draft.put(RAW, {}, given=hashes, facts={"files": hashes, "read_at": read_at.isoformat()})
    return files


def stage_files(run: DayRun) -> dict[str, int]:
    database = _database(run)
    shutil.rmtree(database.parent, ignore_errors=True)
    database.parent.mkdir(parents=True)
    with staging.connect(partial := database.with_name("partial.duckdb")) as connection:
        rows = staging.stage(run.draft.locate(RAW.name)[0].raw, run.day, connection)
    partial.replace(database)
    run.draft.put(STAGED, {}, facts={"rows": rows})
    return rows


def validate(run: DayRun) -> "Validation":
    from mce_pipeline.intake.validation import validate  # seconds to import, which the UI need not pay

    run.draft.lineage([RAW.name, STAGED.name])
    if not _database(run).exists():
        stage_files(run)  # a revision keeps the raw files, not the database
    data_docs = run.store.data_docs_folder(run.day, run.label)
    shutil.rmtree(data_docs, ignore_errors=True)
    with staging.connect(_database(run), read_only=True) as connection:
        validation = validate(connection, run.day, data_docs if run.settings.pages else None)
        warnings = _timing_warnings(run, stamped_rows(connection), validation.inputs)
    if (inputs := validation.inputs) is not None:
        if warnings:
            findings = pl.concat([inputs["findings"], findings_frame(warnings)])
            inputs = replace(inputs, tables={**inputs.tables, "findings": findings})
            validation = replace(validation, inputs=inputs, findings=findings)
        if run.settings.scenario is not None:
            kept = run.draft.locate(RAW.name)[0].raw / SCENARIO_FILE
            inputs = apply_scenario(inputs, read_scenario(kept, name=str(run.settings.scenario)))
        given: list[object] = [*warnings]
        if run.settings.options.chain:
            inputs = chain.with_starts(inputs, handover := run.day_before())
            given += [inputs[CARRIED].rows(), handover.findings]
        run.draft.put(INPUTS, inputs.to_tables(), given=given or None)
    return validation


def _timing_warnings(run: DayRun, stamped: pl.DataFrame, inputs: DayInputs | None) -> list[Finding]:
    """They matter only where money is settled."""
    if run.settings.timing is not None or run.label != SETTLEMENT:
        return list(run.settings.timing or ())
    read_at = run.draft.read_at()
    sightings = timing.note_submissions(run.store, run.day, stamped, read_at)
    return [*timing.not_ended(run.day, read_at), *timing.seen_late(inputs, sightings)] if inputs else []


def require_valid(run: DayRun, validation: "Validation") -> None:
    if validation.blocked:
        require_arrival(run.settings.market, run.day, run.draft.record(RAW.name).facts["files"])
        raise BlockedError(validation.summary(), validation.findings)


def solve(run: DayRun) -> None:
    """Two stages at once, because a period starts from the loss-corrected schedule of the one before."""
    if run.solved:
        return
    inputs, options, started = run.draft.inputs(), run.settings.options, time.perf_counter()
    if options.chain and CARRIED not in inputs.tables:
        raise MceError("The day's inputs are not chained. Materialise validated_inputs too.")
    periods, options = inputs.periods, replace(options, chain=CARRIED in inputs.tables)

    def cleared(period: int) -> None:
        done = periods.index(period) + 1
        run.progress(Progress(run.day, "clearing", done, len(periods), next(iter(periods[done:]), None)))

    run.progress(Progress(run.day, f"clearing period {periods[0]}"))
    solutions = clearing.clear_day(inputs, options, cleared)
    given = {"options": asdict(options), "versions": solver_versions()}
    facts = given | {"seconds": round(time.perf_counter() - started, 3)}
    for stage, tables in zip((INITIAL, CORRECTED), solutions, strict=True):
        run.draft.put(stage, tables, given=list(given.values()), facts=facts)
    run.solved = True


def work_out(run: DayRun, stage: Stage) -> None:
    if stage is REFERENCE:
        run.progress(Progress(run.day, "pricing and publishing"))
    run.draft.work_out(stage, run.earlier_days() if stage is CAP else None)


def write_report(run: DayRun) -> Path:
    """Raises MceError. The published results are as good as they were, so the run is only warned."""
    try:
        return write_current_report(run.store, run.day, run.label)
    except Exception as error:
        run.warn(
            message := f"The day is published, but its report could not be written. {describe_error(error)}"
        )
        raise MceError(message) from error


def deliver(run: DayRun) -> delivery.Delivered:
    """This day's revision and any others that are owed. Only the run's own day can fault the run."""
    if not run.settings.alerting or delivery.delivery_folder() is None:
        return delivery.Delivered()
    done = delivery.deliver(run.store, [run.store.find(run.day, run.label)])
    done.faults = {revision: fault for revision, fault in done.faults.items() if revision.day == run.day}
    if done.faults:
        run.remark(" ".join(set(done.faults.values())))
    return done


def _database(run: DayRun) -> Path:
    return run.work / "staged" / f"{run.draft.version(RAW.name)}.duckdb"
