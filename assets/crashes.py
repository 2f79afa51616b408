"""Speaks for a run that could not speak for itself."""

from datetime import date

from mce_pipeline.alerts.notify import alert_failed
from mce_pipeline.assets.market_files import market_hashes
from mce_pipeline.assets.settings import Settings
from mce_pipeline.store.attempts import Attempt, save_attempt
from mce_pipeline.store.catalog import Store


def report_crash(settings: Settings, store: Store, day: date, message: str, run_id: str = "") -> None:
    if settings.alerting:
        alert_failed(store.root, day, message)
    files = market_hashes(settings.market, day)
    failed = Attempt(
        trading_date=day, label=settings.series, status="failed", message=message, run_id=run_id, files=files
    )
    save_attempt(store, failed)
