"""Dagster's Celery launcher, with a Terminate that cancels."""

import dagster as dg
from dagster_celery.launcher import CeleryRunLauncher


class CancellingRunLauncher(CeleryRunLauncher):
    def terminate(self, run_id: str) -> bool:
        """Marks the run as cancelling, and stops its task. Unmarked, it would be retried as a crash."""
        with dg.DagsterInstance.get() as instance:
            run = instance.get_run_by_id(run_id)
            if run is None or run.is_finished:
                return False
            instance.report_run_canceling(run)
        return super().terminate(run_id)
