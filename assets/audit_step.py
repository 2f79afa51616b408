"""The audit as a step on a draft. No revision is published without having passed it."""

from mce_pipeline.assets.stages import AUDIT, CORRECTED
from mce_pipeline.audit.day import STAGES, audit_day
from mce_pipeline.audit.verdict import Verdict
from mce_pipeline.errors import MceError
from mce_pipeline.market.options import RunOptions
from mce_pipeline.store.draft import Draft


class AuditError(MceError):
    status = "audit_failed"


def audit(draft: Draft) -> Verdict:
    draft.lineage(AUDIT.needs)
    options = RunOptions(**draft.record(CORRECTED.name).facts["options"])
    verdict = audit_day(draft.inputs(), {name: draft[name] for name in STAGES}, draft.results(), options)
    AUDIT.save(draft, verdict.tables())
    return verdict


def require_passed(draft: Draft) -> None:
    verdict = Verdict.from_tables(draft[AUDIT.name])
    if not verdict.passed:
        raise AuditError(verdict.summary())
