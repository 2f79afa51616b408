"""Publication: one rename turns a finished draft into the day's next revision."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

from mce_pipeline.day.inputs.chain import same_starts
from mce_pipeline.day.publishing.actors import Actor, Permission, permission
from mce_pipeline.day.publishing.comparable import paired_tables
from mce_pipeline.day.publishing.draft import Draft
from mce_pipeline.day.stages import STAGES
from mce_pipeline.day.versions import running_versions
from mce_pipeline.errors import HeldError
from mce_pipeline.market.calendar import day_end
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import files_under, sha256_of, sync
from mce_pipeline.store.finality import read_finality
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import current_revision_lock
from mce_pipeline.store.manifest import MANIFEST, Hold, Manifest, Reason, SolverUse
from mce_pipeline.store.revision import Revision
from mce_pipeline.store.standing import Standing


@dataclass(frozen=True)
class Origin:
    """Who publishes, and why."""

    day: date
    label: str
    run_id: str
    actor: Actor
    by: str | None = None
    stated_reason: str | None = None
    released: Hold | None = None

    @property
    def reason(self) -> Reason:
        if self.actor is Actor.REPRICING:
            return "repriced"
        return "revised" if self.actor is Actor.REVISER else "cleared"


def same_as(draft: Draft, revision: Revision) -> bool:
    """Whether the same files, run the same way, gave the same results in all that was published."""
    if draft.record("raw").facts["files"] != revision.manifest.raw_files:
        return False
    if not _run_alike(draft.options(), revision.options) or revision.damaged():
        return False
    if not same_starts(draft["inputs"], revision) or _has_ended_since(draft, revision):
        return False
    return all(pair.then.equals(pair.now) for pair in paired_tables(revision, draft.results()))


def _run_alike(one: RunOptions, other: RunOptions) -> bool:
    return one.relax_lines == other.relax_lines and one.run_type == other.run_type


def _has_ended_since(draft: Draft, revision: Revision) -> bool:
    """Whether a settlement day was still going on when the revision read it, and is over now."""
    return revision.unfinished and revision.label == SETTLEMENT and draft.read_at() >= day_end(revision.day)


def publish(store: Store, draft: Draft, origin: Origin, after: Revision | None) -> Revision | None:
    """Publishes the draft as the revision that follows `after`, or returns None if another run has done so.

    A folder cannot be renamed onto one that holds files, so of two publishers only one can win a number.
    Every revision comes through here, so this is where a final day is kept as it is: it raises HeldError.
    """
    draft.lineage(STAGES)
    if draft.base is not None and any(draft.locate(stage).folder is draft.base for stage in STAGES):
        draft.base.require_intact()
    for stage in STAGES:
        draft.adopt(stage)
    store.raise_format()
    number = after.number + 1 if after else 1
    source = draft.folder.path
    target = store.revision_folder(origin.day, origin.label, number)
    (source / MANIFEST).unlink(missing_ok=True)
    for path in source.rglob("*"):
        sync(path)
    target.parent.mkdir(parents=True, exist_ok=True)
    with current_revision_lock(store, origin.day):
        is_final = read_finality(target.parent) is not None
        if is_final and permission(origin.actor, Standing.FINAL) is Permission.HOLDS:
            raise HeldError(f"{origin.day} is final.")
        (source / MANIFEST).write_bytes(_manifest(draft, origin, number).to_bytes())
        sync(source / MANIFEST)
        sync(source)
        try:
            source.rename(target)
        except OSError:
            if (target / MANIFEST).exists():
                return None
            raise
    for folder in target.parents:
        if folder.is_relative_to(store.root):
            sync(folder)
    return store.revision(origin.day, origin.label, number)


def _manifest(draft: Draft, origin: Origin, number: int) -> Manifest:
    solvers = draft["corrected"]["periods"].select("solver", "solver_reason").unique(maintain_order=True)
    return Manifest(
        trading_date=origin.day,
        label=origin.label,
        revision=number,
        run_id=origin.run_id,
        reason=origin.reason,
        published_by=origin.by,
        stated_reason=origin.stated_reason,
        released=origin.released,
        read_at=draft.read_at(),
        options=draft.options(),
        parameters=draft.inputs().parameters.model_dump(),
        # The solvers' versions are those of the solve, which may be older than this publication.
        versions=running_versions() | draft.record("corrected").facts["versions"],
        solvers=[SolverUse(solver=solver, reason=reason) for solver, reason in solvers.iter_rows()],
        raw_files=draft.record("raw").facts["files"],
        checksums={name: sha256_of(path) for name, path in files_under(draft.folder.path).items()},
        published_at=datetime.now(UTC),
    )
