"""New results beside a revision's, in the terms in which that revision was published."""

from collections.abc import Iterator

import polars as pl

from mce_pipeline.day.versions import running_versions
from mce_pipeline.market.inputs import Tables
from mce_pipeline.store.revision import Revision


def beside(revision: Revision, results: Tables) -> Iterator[tuple[str, pl.DataFrame, pl.DataFrame]]:
    """Each table's name, and the table then and now.

    Tables, columns and kinds of warning that a later release has added are left out: they change no result.
    """
    upgraded = revision.manifest.versions.get("code") != running_versions()["code"]
    for name, then in revision.published_results().items():
        now = results[name].select(then.columns)
        if name == "findings" and upgraded:
            now = now.filter((pl.col("severity") != "warning") | pl.col("rule").is_in(then["rule"].to_list()))
        yield name, then, now
