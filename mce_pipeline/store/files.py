"""Reading and writing the store's files, so that a crash leaves each one old or new."""

import hashlib
import io
import os
import uuid
from collections.abc import Iterable
from pathlib import Path

import polars as pl

from mce_pipeline.errors import MceError


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def files_under(folder: Path) -> dict[str, Path]:
    """Returns every file at any depth, by its relative name."""
    found = {path.relative_to(folder).as_posix(): path for path in folder.rglob("*") if path.is_file()}
    return dict(sorted(found.items()))


def names_in(folder: Path) -> list[str]:
    """Lists the names in a folder, sorted. A folder that does not exist has none."""
    try:
        return sorted(os.listdir(folder))  # noqa: PTH208 - ten years of Paths are slow to make
    except (FileNotFoundError, NotADirectoryError):
        return []


def replace_file(path: Path, content: bytes | Iterable[bytes]) -> None:
    """Writes a file by renaming a finished copy onto it, so that no reader sees half of it."""
    pieces = [content] if isinstance(content, bytes) else content
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            file.writelines(pieces)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def sync(path: Path) -> None:
    """Returns once the file, or the folder's list of names, is on the disk."""
    if os.name != "posix" and path.is_dir():
        return  # Windows cannot open a folder
    descriptor = os.open(path, os.O_RDONLY if os.name == "posix" else os.O_RDWR)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def parquet_bytes(frame: pl.DataFrame) -> bytes:
    """Returns the frame as Parquet. The caller writes it, so that a full disk is an ordinary OSError."""
    buffer = io.BytesIO()
    frame.write_parquet(buffer)
    return buffer.getvalue()


def read_parquet(path: Path) -> pl.DataFrame:
    try:
        return pl.read_parquet(path.read_bytes())
    except (OSError, pl.exceptions.PolarsError) as error:
        raise MceError(f"The store's file {path} is missing or damaged: {error}") from error
