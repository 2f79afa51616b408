#!/usr/bin/env bash
# Starts a Celery worker that clears days from the queue. Arguments go to `celery worker`: for example,
# --concurrency 8 for eight days at a time. The default is one day for each core.
set -euo pipefail
: "${MCE_MARKET:?}" "${MCE_STORE:?}" "${MCE_POSTGRES_URL:?}" "${MCE_REDIS_URL:?}"

export DAGSTER_HOME="$MCE_STORE/dagster"
export CELERY_BROKER_URL="$MCE_REDIS_URL" CELERY_RESULT_BACKEND="$MCE_REDIS_URL"
export POLARS_MAX_THREADS=1 OPENBLAS_NUM_THREADS=1 OMP_NUM_THREADS=1

# With no prefetch, a worker that dies takes with it only the days that it had started.
exec celery --app dagster_celery.app worker --queues dagster --disable-prefetch --prefetch-multiplier 1 \
    --max-tasks-per-child 100 --hostname "mce-$$@%h" "$@"
