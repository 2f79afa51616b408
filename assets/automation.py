"""What sets apart a run that nobody asked for. As tags, it goes with the run to any worker or retry."""

from collections.abc import Mapping

from mce_pipeline.day.settings import Mandate, Service

AWAITS_INPUT_TAG = "mce/awaits_input"
_AUTOMATION_TAG, _HOLD_ABOVE_TAG = "mce/automation", "mce/hold_above"


def automation_tags(name: str, service: Service) -> dict[str, str]:
    return {_AUTOMATION_TAG: name, _HOLD_ABOVE_TAG: str(service.hold_above)}


def mandate_of(tags: Mapping[str, str]) -> Mandate | None:
    """None for a command's run, which brings its own."""
    if _AUTOMATION_TAG in tags:
        return Mandate(tags[_AUTOMATION_TAG], hold_above=float(tags.get(_HOLD_ABOVE_TAG, 0)))
    return None if tags.get("mce/launched_by") == "command" else Mandate("the UI")
