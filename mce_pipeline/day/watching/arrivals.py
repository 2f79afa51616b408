"""Checks files for today and later days as they arrive, while there is time to send others."""

import time
from datetime import date, datetime
from pathlib import Path

from mce_pipeline.alerts.alert import Item
from mce_pipeline.alerts.arrivals import Arrivals, CheckedDay, arrival_item
from mce_pipeline.alerts.notify import flush_outbox, keep_addresses
from mce_pipeline.day.inputs.market_files import differing, hash_of, market_hashes
from mce_pipeline.day.inputs.timing import note_submissions
from mce_pipeline.errors import describe_error
from mce_pipeline.intake.files.folder import Listing
from mce_pipeline.intake.files.participants import read_addresses
from mce_pipeline.market.calendar import ONE_DAY, SINGAPORE
from mce_pipeline.market.wording import listed
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.locks import lock_on, take

INTERVAL_S = 15
QUIET_S = 10  # a younger file may be half written
BUDGET_S = 20  # no day is started after this, since Dagster gives a sensor 60 s


def check_arrivals(
    market: Path,
    store: Store,
    now: datetime | None = None,
    quiet_s: float = QUIET_S,
    budget_s: float = BUDGET_S,
) -> str:
    """Checks the days whose files have changed, nearest first, and says what it did."""
    now = (now or datetime.now(SINGAPORE)).astimezone(SINGAPORE)
    deadline = time.monotonic() + budget_s
    if not market.is_dir():
        return f"{market} is not there."
    lock = lock_on(store.root / "locks" / "arrivals.lock")
    if not take(lock):
        return "Another check is under way."
    checked: list[str] = []
    has_news = False
    try:
        note_addresses(market, store, now.date())
        known = Arrivals.recall(store.root, now.date())
        listing = Listing(market)
        for day in _days_to_watch(listing, known, now.date()):
            if checked and time.monotonic() > deadline:
                break
            before = known.days.get(day, CheckedDay()).files
            files = market_hashes(market, day, listing) | _stray_hashes(listing, day)
            changed = set(differing(before, files))
            young = {name for name in changed if _is_young(market / name, quiet_s)}
            if changed - young:
                if _check(market, store, known, day, files, young, now):
                    has_news = True
                checked.append(str(day))
    finally:
        lock.release()
    if not checked:
        return "No file for today or a later day has changed."
    sent = f" {flush_outbox(store.root, retry=True)}" if has_news else ""
    return f"Checked {listed(checked)}.{sent}"


def _days_to_watch(listing: Listing, known: Arrivals, today: date) -> list[date]:
    """Lists today, tomorrow, and every later day that has files or has had, nearest first."""
    days = {today, today + ONE_DAY, *known.days, *listing.dates()}
    return sorted(day for day in days if day >= today)


def _stray_hashes(listing: Listing, day: date) -> dict[str, str]:
    """Hashes what participants left in the wrong place. It changes no input, but they must be told."""
    return {file.name: hash_of(file) for file in listing.participants_strays(day)}


def note_addresses(market: Path, store: Store, today: date | None = None) -> None:
    """Keeps the addresses in force today. Mail goes to those, whichever day it is about."""
    today = today or datetime.now(SINGAPORE).date()
    keep_addresses(store.root, today, *read_addresses(market, today))


def _check(
    market: Path,
    store: Store,
    known: Arrivals,
    day: date,
    files: dict[str, str],
    young: set[str],
    now: datetime,
) -> bool:
    """Checks one day's files, and returns whether there is anything to send."""
    # These are slow to import, which a quiet tick need not pay for.
    from mce_pipeline.day.watching.receipts import issue_receipts
    from mce_pipeline.intake.so_far import check_so_far

    before = known.days.get(day, CheckedDay())
    try:
        so_far = check_so_far(market, day)
        note_submissions(store, day, so_far.stamped, now)
    except Exception as error:  # it must not keep the other days from their turn
        failure = Item(
            kind="failure", text=f"The files for {day} could not be checked. {describe_error(error)}"
        )
        earlier = [item for item in before.faults.values() if item.kind != "failure"]
        # A file that would not open stays unchecked, so that it is tried again.
        checked = before.files if isinstance(error, OSError) else files
        return known.update(store.root, day, checked, [*earlier, failure], ())
    in_doubt = young | (set(differing(files, so_far.files)) - so_far.strays)
    settled = {name: sha for name, sha in files.items() if name not in in_doubt}
    found = [arrival_item(f, day, periods, so_far.gate_closure_min, now) for f, periods in so_far.faults]
    has_mail = issue_receipts(store, so_far.receipts, known, files, in_doubt)
    # Left as unchecked, so that they have their turn when they are quiet.
    has_alert = known.update(store.root, day, settled | dict.fromkeys(in_doubt, ""), found, in_doubt)
    return has_mail or has_alert


def _is_young(path: Path, quiet_s: float) -> bool:
    try:
        return abs(time.time() - path.stat().st_ctime) < quiet_s  # a file server's clock may be ahead of ours
    except OSError:
        return False
