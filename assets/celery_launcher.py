"""Dagster's Celery launcher, with a Terminate that cancels."""

import dagster as dg
from dagster_celery.launcher import CeleryRunLauncher


class CancellingRunLauncher(CeleryRunLauncher):
    def terminate(self, run_id: str) -> bool:
        """Unless it is marked first, a run whose task is stopped looks like a crash, and is retried."""
        with dg.DagsterInstance.get() as instance:
            if (run := instance.get_run_by_id(run_id)) is None or run.is_finished:
                return False
            instance.report_run_canceling(run)
        return super().terminate(run_id)
