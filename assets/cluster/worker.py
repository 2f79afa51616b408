"""The Celery app that a worker runs: Dagster's, which here also answers `mce cluster check`."""

import os
from typing import Any

from celery.worker.control import inspect_command
from dagster_celery.app import app

from mce_pipeline.assets.cluster.view import answer, versions

__all__ = ["app"]

versions()  # now, so that a worker that was not restarted after an upgrade gives the code that it runs


def mce_check(state: Any, token: int) -> dict[str, Any]:
    """Says what this worker sees. The parent process answers, so a worker that is busy does too."""
    return answer(os.environ, token, state.consumer.controller.concurrency).model_dump()


inspect_command()(mce_check)
