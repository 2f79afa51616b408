"""Revisions made straight from an existing one, with no solver and no Dagster."""

import uuid

import polars as pl

from mce_pipeline.day.publishing.actors import Actor
from mce_pipeline.day.publishing.draft import Draft
from mce_pipeline.day.publishing.publication import Origin, publish


def altered_draft(store, base, **changes):
    """Each change is a function of one result table."""
    draft = Draft(store.root / "work" / uuid.uuid4().hex, base)
    draft.start_afresh()
    draft.adopt("outputs")
    for name, change in changes.items():
        change(base.result(name)).write_parquet(draft.folder.path / "results" / f"{name}.parquet")
    return draft


def publish_draft(store, draft, label="settlement"):
    origin = Origin(draft.base.day, label, "a-test", Actor.PERSON)
    return publish(store, draft, origin, after=draft.base if label == draft.base.label else None)


def priced_at(price):
    return {
        "periods": lambda table: table.with_columns(usep=pl.lit(price, pl.Float64)),
        "nodes": lambda table: table.with_columns(nsp=pl.lit(price, pl.Float64)),
    }
