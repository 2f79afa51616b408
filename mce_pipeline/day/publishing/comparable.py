"""New results beside a revision's, in the terms in which that revision was published."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from mce_pipeline.day.versions import running_versions
from mce_pipeline.market.inputs import Tables
from mce_pipeline.store.revision import Revision

# Empty where a solution of store format 1 or 2 has been re-priced, since only a solve can tell.
_SERVICE_FLAGS = ("regulation_price_unique", "price_unique")


class PairedTable(NamedTuple):
    name: str
    then: pl.DataFrame
    now: pl.DataFrame


def paired_tables(revision: Revision, results: Tables) -> Iterator[PairedTable]:
    """Yields each result table as it was published, and as it is now.

    Tables, columns and kinds of warning that a later release has added are left out: they change no result.
    """
    upgraded = revision.manifest.versions.get("code") != running_versions()["code"]
    for name, stored in revision.published_results().items():
        unknown = [flag for flag in _SERVICE_FLAGS if flag in stored and stored[flag].is_null().all()]
        then = stored.drop(unknown)
        now = results[name].select(then.columns)
        if name == "findings" and upgraded:
            known_then = pl.col("rule").is_in(then["rule"].to_list())
            now = now.filter((pl.col("severity") != "warning") | known_then)
        yield PairedTable(name, then, now)
