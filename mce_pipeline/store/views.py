"""DuckDB views over the published revisions. They hold no data, so no writer ever needs their file."""

import glob
import os
import tempfile
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

import duckdb
import polars as pl

from mce_pipeline.errors import InputError, MceError
from mce_pipeline.market.results import RESULTS
from mce_pipeline.sql import read_sql
from mce_pipeline.store.catalog import Store
from mce_pipeline.store.files import parquet_bytes, replace_file, sync
from mce_pipeline.store.finality import FINAL
from mce_pipeline.store.labels import SETTLEMENT
from mce_pipeline.store.locks import lock_on
from mce_pipeline.store.manifest import MANIFEST
from mce_pipeline.store.moved import SCRIPT, folder_in_sql

DATABASE = "results.duckdb"
_EMPTY = "empty.parquet"  # DuckDB needs one file to read, even for a table that no revision has yet
_SQL_TYPES = {
    pl.Date: "DATE",
    pl.Int64: "BIGINT",
    pl.Float64: "DOUBLE",
    pl.Boolean: "BOOLEAN",
    pl.String: "VARCHAR",
}
_STAMPED = "internal.manifests WHERE epoch_ms(published_at) + 100 <= epoch_ms(now())"
_LISTED = "temp.listed_revisions"
_NOT_FLAT = ("list", "array", "map", "struct", "union", "interval", "blob", "enum")
_OFFLINE: dict[str, str | bool | int | float | list[str]] = {"autoinstall_known_extensions": False}
_FOR_OLDER_READERS = {**_OFFLINE, "storage_compatibility_version": "v1.2.0"}


def refresh_views(store: Store) -> None:
    """Writes the store's database of views, unless it is there and was made for this place and release."""
    root = folder_in_sql(store.root)
    script = _script(root, store.root / _EMPTY, SETTLEMENT, _STAMPED, _never_written(store))
    if _was_made_from(store, script):
        return
    if not any(_has_revisions(store, label) for label in store.labels()):
        return
    with lock_on(store.root / "locks" / "views.lock"):
        if _was_made_from(store, script):
            return
        replace_file(store.root / _EMPTY, _empty_table())
        draft = store.root / "work" / DATABASE
        _write_database(draft, script)
        draft.replace(store.root / DATABASE)
        replace_file(store.root / SCRIPT, script.encode())


def _never_written(store: Store) -> list[str]:
    """Lists the result tables that no revision has, as in a store that only earlier releases have run."""
    results = "revisions/*/*/[0-9]*/results"
    return [name for name in RESULTS if not any(store.root.glob(f"{results}/{name}.parquet"))]


def _was_made_from(store: Store, script: str) -> bool:
    """Whether the store's database of views is there, and was made by this script."""
    if not all((store.root / name).exists() for name in (DATABASE, SCRIPT, _EMPTY)):
        return False
    return (store.root / SCRIPT).read_bytes() == script.encode()


def query(store: Store, sql: str, label: str = SETTLEMENT, *, flat: bool = False) -> pl.DataFrame:
    """Runs SQL on the revisions that are there as it starts. `flat` turns lists and the like into text."""
    if not _has_revisions(store, label):
        hint = f" It has the labels {', '.join(store.labels())}." if store.labels() else ""
        raise MceError(f"The store {store.root} has no {label} revision yet.{hint}")
    with suppress(OSError, MceError):  # a store that has been moved is mended by whoever may write to it
        refresh_views(store)
    with tempfile.TemporaryDirectory(prefix="mce-") as scratch, duckdb.connect(config=_OFFLINE) as connection:
        try:
            _create_views(connection, store, label, Path(scratch))
            answer = connection.sql(sql)
            if answer is None:
                return pl.DataFrame()
            if flat:
                answer = _flattened(answer)
            return pl.DataFrame(answer.pl())
        except duckdb.CatalogException as error:
            views = ", ".join([*RESULTS, "settlement_totals", "balanced_totals", "market_power", "revisions"])
            raise InputError(f"{error}\nThe views are {views}.") from error
        except (duckdb.Error, pl.exceptions.PolarsError) as error:
            raise InputError(str(error)) from error


def _create_views(connection: duckdb.DuckDBPyConnection, store: Store, label: str, scratch: Path) -> None:
    """Makes views over the revisions that are published at this moment."""
    empty = scratch / _EMPTY
    empty.write_bytes(_empty_table())
    manifests = _pattern(store.root) + _of_every_day("[0-9]*", MANIFEST)
    connection.execute(read_sql("views_listed"), [manifests])
    # DuckDB lists the files behind a view as it makes it, so the views are made on an empty folder.
    connection.execute(f"SET VARIABLE store = {folder_in_sql(scratch)}")
    connection.execute(_script("getvariable('store')", empty, label, _LISTED, RESULTS))
    connection.execute(f"SET VARIABLE store = {folder_in_sql(store.root)}")


def _has_revisions(store: Store, label: str) -> bool:
    return any(store.revisions(day, label) for day in store.day_folders(label))


def _flattened(answer: duckdb.DuckDBPyRelation) -> duckdb.DuckDBPyRelation:
    columns = []
    for place, (name, kind) in enumerate(zip(answer.columns, answer.types, strict=True), start=1):
        cast = "::VARCHAR" if kind.id in _NOT_FLAT else ""
        columns.append(f"#{place}{cast} AS {_identifier(name)}")
    return answer.project(", ".join(columns))


def _write_database(path: Path, script: str) -> None:
    path.parent.mkdir(exist_ok=True)
    for left_over in path.parent.glob(f"{path.name}*"):
        left_over.unlink()
    try:
        with duckdb.connect(path, config=_FOR_OLDER_READERS) as connection:
            connection.execute(f"BEGIN;\n{script}\nCOMMIT; CHECKPOINT;")
    except duckdb.Error as error:
        raise MceError(f"The store's views could not be written: {error}") from error
    sync(path)


def _script(root: str, empty: Path, label: str, published: str, absent: Collection[str]) -> str:
    """Returns the SQL that makes every view. `root` is an SQL expression for the store's folder.

    Only the tables that may be `absent` are read with `allow_empty`, which DuckDB 1 lacks.
    """

    def of_every_day(*names: str) -> str:
        return f"{root} || {_literal(_of_every_day(*names))}"

    manifests = of_every_day("[0-9]*", MANIFEST)
    finals = of_every_day(FINAL)
    parts = [read_sql("views_revisions", manifests=manifests, finals=finals, published=published)]
    for name, table in RESULTS.items():
        stored = of_every_day("[0-9]*", "results", f"{name}.parquet")
        schema = _sql_schema(table.schema)
        files = f"[{folder_in_sql(empty)}, {stored}]"
        if_absent = ", allow_empty = true" if name in absent else ""
        reading = {"files": files, "schema": schema, "if_absent": if_absent}
        parts.append(read_sql("views_result", table=name, label=_literal(label), **reading))
    parts += map(read_sql, ("views_settlement", "views_balanced", "views_market_power"))
    return "\n".join(parts)


def _sql_schema(schema: pl.Schema) -> str:
    columns = (
        f"'{name}': {{name: '{name}', type: '{_SQL_TYPES[type(kind)]}', default_value: NULL}}"
        for name, kind in schema.items()
    )
    return f"MAP {{{', '.join(columns)}}}"


def _empty_table() -> bytes:
    return parquet_bytes(pl.DataFrame(schema={"trading_date": pl.Date}))


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def _of_every_day(*names: str) -> str:
    return os.sep + str(Path("revisions", "*", "*", *names))


def _pattern(path: Path) -> str:
    return glob.escape(str(path))


def _literal(text: str) -> str:
    return "'" + text.replace("'", "''") + "'"
