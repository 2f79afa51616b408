"""How a run of one day ended."""

from dataclasses import dataclass, field, replace
from datetime import date

from mce_pipeline.errors import RunStatus
from mce_pipeline.store.manifest import Hold
from mce_pipeline.store.revision import Revision


@dataclass(frozen=True)
class Outcome:
    trading_date: date
    label: str
    status: RunStatus
    message: str = ""
    revision: int | None = None  # the day's current one, if the run got as far as publication
    candidate: int | None = None  # if it was held, its revision under that label
    repriced: tuple[Revision, ...] = ()  # what re-pricing published after it
    held_later: tuple[date, ...] = ()  # the final days that would have been re-priced
    released: Hold | None = None  # the hold that its revision ended
    cause: BaseException | None = field(default=None, compare=False)  # None from a worker process

    def __str__(self) -> str:
        return f"{self.trading_date} {self.status.spelled_out}. {self.message}".strip()

    @property
    def ok(self) -> bool:
        return self.status.ok

    @property
    def other_days_repriced(self) -> list[date]:
        in_series = [revision.day for revision in self.repriced if revision.label == self.label]
        return [day for day in in_series if day != self.trading_date]

    def with_remark(self, remark: str | None) -> "Outcome":
        """Adds a fault after publication that leaves the results as good as they were."""
        return replace(self, message=remark) if remark and self.ok else self

    def raise_if_interrupted(self) -> None:
        """Passes on Ctrl-C or Terminate, which must stop the caller too."""
        if self.cause is not None and not isinstance(self.cause, Exception):
            raise self.cause
