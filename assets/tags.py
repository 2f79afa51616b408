"""The tags of a run. They go with it to any worker or retry, and say who launched it."""

from collections.abc import Mapping
from datetime import date

from mce_pipeline.day.settings import Authorisation, Service
from mce_pipeline.market.calendar import days_between

PARTITION_TAG = "dagster/partition"
BACKFILL_TAG = "dagster/backfill"
RANGE_START_TAG = "dagster/asset_partition_range_start"
RANGE_END_TAG = "dagster/asset_partition_range_end"
DAY_TAGS = (PARTITION_TAG, RANGE_START_TAG, RANGE_END_TAG)
RETRY_NUMBER_TAG = "dagster/retry_number"  # only on an automatic retry
_PARTITION_SET_TAG = "dagster/partition_set"
HANDED_OUT_TAG = "mce/handed_out_by"  # the run of a range or a label that this day's run is for
IN_ORDER_TAG = "mce/in_order"  # its range starts the days in date order
OF_BACKFILL_TAG = "mce/backfill"  # unlike Dagster's tag, it stays with every retry and re-execution
TAKES_UP_TAG = "mce/takes_up"  # the run that died, and that Dagster did not retry
OUTCOME_TAG = "mce/outcome"
LABEL_TAG = "mce/label"
SOURCE_TAG = "mce/source"
AWAITS_INPUT_TAG = "mce/awaits_input"
CHAIN_TAG = "mce/chain"
_AUTOMATION_TAG = "mce/automation"
_HOLD_ABOVE_TAG = "mce/hold_above"
NO_RETRIES = {"dagster/max_retries": "0"}
IN_NO_BACKFILL = {BACKFILL_TAG: ""}  # which still keeps a run out of the main list of runs
BY_COMMAND = {"mce/launched_by": "command"}


def days_of(tags: Mapping[str, str]) -> list[date]:
    """Returns a run's one day, the days of its range, or none."""
    if PARTITION_TAG in tags:
        return [date.fromisoformat(tags[PARTITION_TAG])]
    if RANGE_START_TAG in tags and RANGE_END_TAG in tags:
        return days_between(
            date.fromisoformat(tags[RANGE_START_TAG]), date.fromisoformat(tags[RANGE_END_TAG])
        )
    return []


def range_tags(first: date, last: date) -> dict[str, str]:
    return {RANGE_START_TAG: str(first), RANGE_END_TAG: str(last)}


def is_backfill(tags: Mapping[str, str]) -> bool:
    """Whether a run comes of launching many days at once, and not from a person who chose this one."""
    if PARTITION_TAG not in tags:
        return True
    return any(name in tags for name in (BACKFILL_TAG, OF_BACKFILL_TAG, IN_ORDER_TAG))


def tags_handed_on(tags: Mapping[str, str]) -> dict[str, str]:
    """Returns the tags that a run passes to those that do its work: ours and the user's."""
    dagster_s_own = ("dagster/", ".dagster/", "dagster-celery/")
    passed = [name for name in tags if not name.startswith(dagster_s_own) or name == _PARTITION_SET_TAG]
    return {name: tags[name] for name in passed if name != OUTCOME_TAG}


def automation_tags(name: str, service: Service) -> dict[str, str]:
    """Returns the tags of a run that nobody asked for."""
    tags = {_AUTOMATION_TAG: name, _HOLD_ABOVE_TAG: str(service.hold_above)}
    if service.settings.method.options.chain:
        tags[CHAIN_TAG] = "true"
    return tags


def authorisation_of(tags: Mapping[str, str]) -> Authorisation:
    """Returns who is behind a run that Dagster launched."""
    if _AUTOMATION_TAG in tags:
        return Authorisation(tags[_AUTOMATION_TAG], hold_above=float(tags.get(_HOLD_ABOVE_TAG, 0)))
    if BY_COMMAND.items() <= tags.items():  # it repeats a command's run
        return Authorisation()
    return Authorisation("the UI", backfill=is_backfill(tags))
