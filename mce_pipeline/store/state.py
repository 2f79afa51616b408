"""Where a settlement day stands, and what a person should do about it. Every surface tells it from here."""

import hashlib
from datetime import date
from typing import Any

from pydantic import BaseModel, Field

from mce_pipeline.errors import RunStatus
from mce_pipeline.market.wording import counted
from mce_pipeline.store.manifest import Hold
from mce_pipeline.store.standing import Standing

_FILES_NAMED = 3
_RUN_AGAIN = "run the day again"


class DayState(BaseModel):
    day: date
    # Of its files as they are now. If they cannot be looked at, of those that its last run found.
    files_seen: bool = True
    digest: str
    has_own_files: bool
    own_files_changed_at: float = 0.0
    # Of the current revision.
    revision: int | None = None
    final: bool = False
    unfinished: bool = False
    out_of_date: list[str] = Field(default_factory=list)  # the first of the files that differ from its own
    out_of_date_count: int = 0
    chained: bool = False
    start_moved: bool = False  # the day before no longer ends where it starts
    hold: Hold | None = None
    accepted: bool = False  # it is final, and a person has stated why it may stay just as it stands
    # Of the last run.
    run_id: str | None = None
    fault: str | None = None  # how it ended, unless that was well or in a hold
    message: str = ""
    changed_since_run: bool = False  # in a way that calls for another
    awaits_repricing: bool = False  # since a run was cut short
    # What is owed. It leaves the day's figures in no doubt, so only the overview looks it up.
    overdue: bool = False  # the schedule should have run it by now
    owed_deliveries: tuple[int, ...] = ()  # by revision
    owed_alerts: dict[str, str] = Field(default_factory=dict)  # by channel, why it has not taken them

    @property
    def conditions(self) -> list[str]:
        """Names all that is amiss with the day's figures, the gravest first."""
        found = []
        if self.fault is not None:
            found.append(self.fault.replace("_", " "))
        if self.hold is not None:
            found.append("held")
        if self.out_of_date:
            found.append("out of date")
        if self.awaits_repricing:
            found.append("to re-price")
        return found

    @property
    def headline(self) -> str:
        """The one thing to say of the day, if only one can be said."""
        if conditions := self.conditions:
            return conditions[0]
        return "not run" if self.revision is None else "published"

    @property
    def standing(self) -> Standing:
        if self.final:
            return Standing.FINAL
        if self.hold is not None:
            return Standing.HELD
        if self.fault is not None:
            return Standing.FAILED
        if self.out_of_date or self.awaits_repricing:
            return Standing.OUT_OF_DATE
        return Standing.PUBLISHED

    @property
    def changes(self) -> str:
        """Names the first few things that have changed since the current revision."""
        named = ", ".join(self.out_of_date[:_FILES_NAMED])
        more = self.out_of_date_count - _FILES_NAMED
        return f"{named} and {more} more" if more > 0 else named

    @property
    def doubts(self) -> list[str]:
        """Why the current revision may not be the day's last word, as clauses."""
        found = []
        if self.fault is not None:
            found.append(f"its last run ended as {self.headline}")
        if self.hold is not None:
            found.append(f"newer results are held ({self.hold.reason})")
        if self.out_of_date:
            found.append(f"it is out of date (changed since: {self.changes})")
        if self.awaits_repricing:
            found.append("it is waiting to be re-priced")
        return found

    @property
    def caveats(self) -> list[str]:
        """The doubts as sentences, for whoever reads the day's figures."""
        return [f"{doubt[0].upper()}{doubt[1:]}." for doubt in self.doubts]

    @property
    def fingerprint(self) -> str:
        """Changes when there is something new for a person to see."""
        facts = [self.revision, self.digest, self.doubts, self.hold and self.hold.candidate]
        return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]

    @property
    def needs_person(self) -> bool:
        return self.action is not None

    @property
    def action(self) -> str | None:
        """What a person should do, if one is needed."""
        steps = []
        if not self.accepted and (remedy := self._remedy()):
            steps.append(remedy)
            if self.final:
                steps.append("Or `mce finalise --reason` records that it stays as it is")
        if self.awaits_repricing:
            steps.append("A run was cut short. Any run, or `mce ui`, finishes its re-pricing")
        if self.owed_deliveries:
            owed = counted(len(self.owed_deliveries), "revision")
            steps.append(f"Run `mce deliver`, with MCE_DELIVERY_FOLDER set, for the {owed} owed")
        steps += [alert_remedy(channel, why) for channel, why in self.owed_alerts.items()]
        return " ".join(f"{step}." for step in steps) or None

    def _remedy(self) -> str | None:
        if self.fault == RunStatus.MISSING:
            return f"Put the day's files in its folder, and {_RUN_AGAIN}"
        if self.fault == RunStatus.BLOCKED:
            return f"Put the input right, and {_RUN_AGAIN}"
        if self.fault is not None:
            return f"See to the fault, and {_RUN_AGAIN}"
        if self.hold is not None:
            return hold_remedy(self.day)
        if self.out_of_date:
            return "Run the day again, with --chain" if self.chained else "Run the day again"
        if self.overdue:
            return "The schedule has not run it. Start `mce ui`, or run the day"
        return None

    def for_outsiders(self) -> dict[str, Any]:
        """Returns what exports and deliveries say of the day. It names no file, so no sender either."""
        return {
            "state": self.headline,
            "conditions": self.conditions,
            "current_revision": self.revision,
            "files_seen": self.files_seen,
        }


def hold_remedy(day: date) -> str:
    return f"`mce compare --date {day}` shows the changes, and `mce revise` publishes them"


def alert_remedy(channel: str, why: str) -> str:
    return f"An alert is owed by {channel} ({why}). Put that right, and `mce alert flush` sends it"
