"""Links to the store's pages. A link is made only to a page that is there."""

import html
import os
import re
from datetime import date
from pathlib import Path
from urllib.parse import quote

from mce_pipeline.market.calendar import ONE_DAY
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import replace_file

_NEIGHBOURS = re.compile(rb'<nav id="neighbours".*?</nav>')


def address_of(target: Path, page: Path) -> str:
    """Returns the address by which `page` reaches `target`: a relative one, so that both can be moved."""
    try:
        return quote(Path(os.path.relpath(target.resolve(), page.parent.resolve())).as_posix())
    except ValueError:  # on another drive
        return target.resolve().as_uri()


def link_to_day(store: Store, day: date, label: str, page: Path) -> str | None:
    target = store.report_path(day, label)
    return address_of(target, page) if target.exists() else None


def neighbours(store: Store, day: date, label: str, page: Path) -> str:
    """Returns the links from a day's page to the days before and after, as HTML."""
    sides = (("prev", day - ONE_DAY, "&lsaquo; {}"), ("next", day + ONE_DAY, "{} &rsaquo;"))
    links = ""
    for relation, other, pattern in sides:
        if address := link_to_day(store, other, label, page):
            text = pattern.format(f"{other:%a} {other.day} {other:%b}")
            links += f'<a rel="{relation}" href="{html.escape(address)}">{text}</a>'
    return f'<nav id="neighbours" aria-label="Other days">{links}</nav>'


def relink(store: Store, day: date, label: str) -> None:
    """Brings the links on a day's stored page up to date, which is far quicker than writing it again."""
    path = store.report_path(day, label)
    page = path.read_bytes()
    linked = _NEIGHBOURS.sub(lambda _: neighbours(store, day, label, path).encode(), page, count=1)
    if linked != page:
        replace_file(path, linked)
