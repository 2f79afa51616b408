"""Who may make which change to a published settlement day."""

from enum import StrEnum

from mce_pipeline.store.standing import Standing


class Actor(StrEnum):
    PERSON = "a person"  # `mce run`, `clear_market`, or a launch of one day in the UI
    BACKFILL = "a backfill"  # in the UI
    AUTOMATION = "automation"  # the schedule and the file sensor
    REPRICING = "re-pricing"
    REVISER = "mce revise"
    FINALISER = "mce finalise"  # or the UI's job
    AGE = "age"


class Permission(StrEnum):
    """What an actor does with results that differ from the current ones, or with a day to finalise."""

    PUBLISHES = "publishes"
    RELEASES = "releases"  # publishes, and says that this ends a hold
    CHECKS = "checks"  # publishes, unless it looks like an accident
    HOLDS = "holds"
    FINALISES = "finalises"
    NEEDS_REASON = "needs a reason"
    LEAVES = "leaves"


_PROVISIONAL = {
    Actor.PERSON: Permission.PUBLISHES,
    Actor.BACKFILL: Permission.PUBLISHES,
    Actor.AUTOMATION: Permission.CHECKS,
    Actor.REPRICING: Permission.PUBLISHES,
    Actor.REVISER: Permission.PUBLISHES,
    Actor.FINALISER: Permission.FINALISES,
    Actor.AGE: Permission.FINALISES,
}
_IN_DOUBT = _PROVISIONAL | {
    Actor.FINALISER: Permission.NEEDS_REASON,
    Actor.AGE: Permission.LEAVES,
}
_HELD = _IN_DOUBT | {
    Actor.PERSON: Permission.RELEASES,
    Actor.BACKFILL: Permission.HOLDS,
    Actor.REVISER: Permission.RELEASES,
}
_FINAL = {
    Actor.PERSON: Permission.HOLDS,
    Actor.BACKFILL: Permission.HOLDS,
    Actor.AUTOMATION: Permission.HOLDS,
    Actor.REPRICING: Permission.HOLDS,
    Actor.REVISER: Permission.PUBLISHES,
    Actor.FINALISER: Permission.LEAVES,
    Actor.AGE: Permission.LEAVES,
}
_PERMISSIONS = {
    Standing.PUBLISHED: _PROVISIONAL,
    Standing.OUT_OF_DATE: _IN_DOUBT,
    Standing.FAILED: _IN_DOUBT,
    Standing.HELD: _HELD,
    Standing.FINAL: _FINAL,
}


def permission(actor: Actor, standing: Standing) -> Permission:
    return _PERMISSIONS[standing][actor]
