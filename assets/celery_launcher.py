"""Dagster's Celery launcher, with a Terminate that cancels."""

import dagster as dg
from dagster_celery.launcher import CeleryRunLauncher

_TASK_TAG = "dagster-celery/task_id"


class CancellingRunLauncher(CeleryRunLauncher):
    def terminate(self, run_id: str) -> bool:
        """Marks the run as cancelling, and stops its task. Unmarked, it would be retried as a crash."""
        with dg.DagsterInstance.get() as instance:
            run = instance.get_run_by_id(run_id)
            if run is None or run.is_finished:
                return False
            instance.report_run_canceling(run)
        if _TASK_TAG not in run.tags:
            return True  # it is part of another process, and stops when it sees the mark
        return super().terminate(run_id)
