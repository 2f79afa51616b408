"""Keeps each sender's receipt in the store as files arrive, and mails it."""

from collections.abc import Collection, Mapping

from mce_pipeline.alerts.arrivals import Arrivals, CheckedDay
from mce_pipeline.alerts.receipts import mail_receipt
from mce_pipeline.day.inputs.market_files import differing
from mce_pipeline.intake.receipts.place import receipt_path
from mce_pipeline.intake.receipts.receipt import Receipt
from mce_pipeline.intake.receipts.text import as_text
from mce_pipeline.market.senders import sender_of
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file


def issue_receipts(
    store: Store,
    receipts: Mapping[str, Receipt],
    known: Arrivals,
    files: dict[str, str],
    in_doubt: Collection[str],
) -> bool:
    """Gives a receipt to each sender whose files have changed or are now understood otherwise.

    `files` has the day's hashes as they are now. Returns whether there is mail to send.
    """
    has_mail = False
    for name, receipt in receipts.items():
        before = known.days.get(receipt.day, CheckedDay()).files
        changed = [file for file in differing(before, files) if sender_of(file, receipts).includes(name)]
        has_sent = bool(receipt.files or changed)
        is_still_sending = any(file in in_doubt for file in receipt.files)
        if is_still_sending or not has_sent:
            continue
        text = as_text(receipt)
        path = receipt_path(store.root / "receipts", receipt)
        if changed:
            # A standing file bears on every day, and is acknowledged for the first.
            is_news = not all(
                known.seen_on_another_day(receipt.day, file, files.get(file)) for file in changed
            )
        else:
            is_news = not path.exists() or path.read_bytes() != text.encode()
        if is_news and mail_receipt(store.root / "alerts", name, receipt.day, text):
            store.raise_format()  # an earlier release cannot read this kind of mail
            has_mail = True
        replace_file(path, text.encode())
    return has_mail
