"""The tags of a run. They go with it to any worker or retry, and say who launched it."""

from collections.abc import Mapping

from mce_pipeline.day.settings import Authorisation, Service

PARTITION_TAG = "dagster/partition"
BACKFILL_TAG = "dagster/backfill"
LABEL_TAG = "mce/label"
SOURCE_TAG = "mce/source"
AWAITS_INPUT_TAG = "mce/awaits_input"
CHAIN_TAG = "mce/chain"
_AUTOMATION_TAG = "mce/automation"
_HOLD_ABOVE_TAG = "mce/hold_above"
NO_RETRIES = {"dagster/max_retries": "0"}
BY_COMMAND = {"mce/launched_by": "command"}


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
    return Authorisation("the UI")
