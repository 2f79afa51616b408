# The Dagster instance of a store that several machines share. `mce cluster init` puts it in the store.
# History is in PostgreSQL, and each run (one trading day) is a Celery task that Redis hands to a worker.

telemetry:
  enabled: false
nux:
  enabled: false

storage:
  postgres:
    postgres_url:
      env: MCE_POSTGRES_URL

run_launcher:
  module: mce_pipeline.assets.celery_launcher
  class: CancellingRunLauncher
  config:
    broker:
      env: MCE_REDIS_URL
    backend:
      env: MCE_REDIS_URL

# The number of worker processes on all the machines together.
concurrency:
  runs:
    max_concurrent_runs: 2

# At Dagster's own 5 s, a worker would stand idle for much of a short day.
run_queue:
  dequeue_interval_seconds: 1

# A run whose worker died is started again on another. A blocked day is not.
run_retries:
  enabled: true
  max_retries: 3
  retry_on_asset_or_op_failure: false

# A run may wait for a worker for as long as the slowest day takes.
run_monitoring:
  enabled: true
  start_timeout_seconds: 1800
  cancel_timeout_seconds: 180
  max_resume_run_attempts: 0
  poll_interval_seconds: 60

retention:
  schedule:
    purge_after_days: 400
  sensor:
    purge_after_days:
      skipped: 2
      failure: 30
      success: 90

compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Every event is in the UI, and faults are alerted, so runs print nothing themselves.
python_logs:
  python_log_level: CRITICAL
