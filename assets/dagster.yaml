# The Dagster instance of a store. mce copies this to STORE/dagster/dagster.yaml when it makes the store;
# edit that copy. History is kept in SQLite beside it, and runs are local processes.

telemetry:
  enabled: false
nux:
  enabled: false

# The run queue. A run of one trading day keeps one core busy. A range takes them all, unless its `jobs` says.
concurrency:
  runs:
    max_concurrent_runs: 2
run_queue:
  dequeue_interval_seconds: 1

# A run whose process died is started again. A day that was blocked, or that the solver failed, is not.
run_retries:
  enabled: true
  max_retries: 2
  retry_on_asset_or_op_failure: false

run_monitoring:
  enabled: true
  start_timeout_seconds: 300
  cancel_timeout_seconds: 180
  poll_interval_seconds: 60

# Sensors tick twice a minute, which in a year would swamp the database.
retention:
  schedule:
    purge_after_days: 400
  sensor:
    purge_after_days:
      skipped: 2
      failure: 30
      success: 90

# Steps write to the event log. Capturing their output as well would cost two more processes a run.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

# Every event is in the UI, and faults are alerted, so runs print nothing themselves.
python_logs:
  python_log_level: CRITICAL
