"""Final days in the UI: the asset that shows them, the job that makes them, and finalising by age."""

import time
from datetime import UTC, date, datetime
from pathlib import Path

import dagster as dg
from pydantic import BaseModel, Field

from mce_pipeline.assets.tags import LABEL_TAG
from mce_pipeline.day.publishing.actors import Actor
from mce_pipeline.day.publishing.finalising import Request, finalise_and_say, may_finalise_unasked
from mce_pipeline.day.settings import Service, require_trading_days
from mce_pipeline.day.watching.state import day_state
from mce_pipeline.day.watching.survey import survey
from mce_pipeline.errors import MceError
from mce_pipeline.market.calendar import ONE_DAY, day_end, days_between
from mce_pipeline.market.wording import counted
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import lock_on, run_lock_path
from mce_pipeline.store.state import DayState

FINAL_DAY = "final_day"
_BUDGET_S = 20  # Dagster gives a sensor 60 s
_EVENTS_A_TICK = 200


class FinaliseConfig(dg.Config):
    date: str = Field(description="The trading day, as YYYY-MM-DD.")
    to: str = Field("", description="The last day of a range.")
    by: str = Field(description="Your name, for the record. The UI has no login to take it from.")
    reason: str = Field(
        "", description="Needed for a day that is out of date, held, failed, incomplete or provisional."
    )
    revision: int | None = Field(None, description="Refuse a day unless this is its current revision.")


# Dagster's launchpad starts with a job's own config, and would otherwise be empty.
_BLANK_FORM = {"date": "", "to": "", "by": "", "reason": "", "revision": None}


def final_day_definitions(service: Service, days: dg.DailyPartitionsDefinition) -> dg.Definitions:
    # Not an asset that can be materialised, or "Materialize all" would make every backfill final.
    shown = dg.AssetSpec(
        FINAL_DAY,
        deps=["published_revision"],
        description="A day is filled in here once it is final. The job finalise_days makes it so.",
        group_name="publication",
        kinds={"json"},
        partitions_def=days,
    )
    return dg.Definitions(assets=[shown], jobs=[_job(service)], sensors=[_sensor(service)])


def _job(service: Service) -> dg.JobDefinition:
    @dg.op
    def finalise(context: dg.OpExecutionContext, config: FinaliseConfig) -> None:
        store = Store.create(service.settings.folders.store)
        refused = []
        alive = run_lock_path(store, context.run.run_id)
        by = f"{config.by.strip()}, in the UI"
        request = Request(by, config.reason.strip() or None, config.revision, service.settings.folders.market)
        with lock_on(alive):
            for day in _days_chosen(config):
                finalised = finalise_and_say(store, day, request)
                if finalised.ok:
                    context.log.info(finalised.line)
                    context.log_event(_finalised(store, day))
                else:
                    refused.append(finalised.line)
        alive.unlink(missing_ok=True)
        if refused:
            raise dg.Failure("\n".join(refused), allow_retries=False)

    @dg.job(
        description="Makes published days final. After that, only `mce revise` changes them.",
        config={"ops": {"finalise": {"config": _BLANK_FORM}}},
        run_tags={LABEL_TAG: "none", "dagster/priority": "10"},  # it need not wait for a whole backfill
    )
    def finalise_days() -> None:
        finalise()

    return finalise_days


def _days_chosen(config: FinaliseConfig) -> list[date]:
    try:
        if not config.date:
            raise MceError("`date` cannot be empty.")
        first = date.fromisoformat(config.date)
        last = date.fromisoformat(config.to or config.date)
        require_trading_days([first, last])
        if last < first:
            raise MceError(f"`to` is before {first}.")
        if not config.by.strip():
            raise MceError("`by` cannot be empty.")
    except (ValueError, MceError) as error:
        raise dg.Failure(f"No day was finalised: {error}", allow_retries=False) from None
    return days_between(first, last)


class _Cursor(BaseModel):
    left: dict[date, int] = {}  # by day, the revision that only a person may finalise


def _sensor(service: Service) -> dg.SensorDefinition:
    @dg.sensor(
        minimum_interval_seconds=max(1, min(60, service.quiet_s)),
        default_status=dg.DefaultSensorStatus.RUNNING,
        description="Finalises days by age, if `mce ui` was given one, and shows the days that are final.",
    )
    def final_days(context: dg.SensorEvaluationContext) -> dg.SensorResult:
        store = Store.create(service.settings.folders.store)
        market = service.settings.folders.market
        states = survey(market, store, _BUDGET_S / 4)
        final = {state.day for state in states if state.final}
        before = _Cursor.model_validate_json(context.cursor or "{}")
        memory = _Cursor()
        if service.finalise_after_days is not None:
            final |= _finalise_by_age(store, market, states, service.finalise_after_days, before, memory)
        known = context.instance.get_materialized_partitions(dg.AssetKey(FINAL_DAY))
        new = sorted(day for day in final if str(day) not in known)[:_EVENTS_A_TICK]
        waiting = f"{counted(len(memory.left), 'day')} old enough can be finalised only with a stated reason."
        return dg.SensorResult(
            asset_events=[_finalised(store, day) for day in new],
            skip_reason=waiting if memory.left else None,
            cursor=memory.model_dump_json(),
        )

    return final_days


def _finalise_by_age(
    store: Store, market: Path, states: list[DayState], after_days: int, before: _Cursor, memory: _Cursor
) -> set[date]:
    """Finalises the days that are old enough, and returns them. Notes in `memory` those in doubt."""
    deadline = time.monotonic() + _BUDGET_S
    request = Request(f"age ({counted(after_days, 'day')})", market=market, actor=Actor.AGE)
    finalised = set()
    for state in states:
        age_days = (datetime.now(UTC) - day_end(state.day)) / ONE_DAY
        if age_days < after_days or not may_finalise_unasked(state):
            continue
        assert state.revision is not None
        if before.left.get(state.day) == state.revision:
            memory.left[state.day] = state.revision
        elif time.monotonic() < deadline:
            if finalise_and_say(store, state.day, request).ok:
                finalised.add(state.day)
            elif may_finalise_unasked(day_state(store, state.day, market)):  # so the revision is in doubt
                memory.left[state.day] = state.revision
    return finalised


def _finalised(store: Store, day: date) -> dg.AssetMaterialization:
    record = store.find(day, SETTLEMENT).finality
    assert record is not None
    return dg.AssetMaterialization(
        FINAL_DAY, partition=str(day), metadata=record.model_dump(mode="json", exclude_none=True)
    )
