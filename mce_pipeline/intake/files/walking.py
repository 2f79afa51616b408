"""Walks the operator's folders, in which links are followed."""

import os
from datetime import date
from pathlib import Path

from mce_pipeline.intake.files.names import DEEPEST, is_hidden, iso_date


def entries(folder: Path) -> list[Path]:
    found = sorted(folder.iterdir(), key=str) if folder.is_dir() else []
    return [entry for entry in found if not is_hidden(entry.name)]


def files_under(folder: Path, depth: int = DEEPEST) -> list[Path]:
    """Lists the files. A folder within that will not open is listed as one, and is refused in its turn."""
    files = []
    for entry in entries(folder):
        try:
            if not entry.is_dir():
                files.append(entry)
            elif depth:
                files += files_under(entry, depth - 1)
        except OSError:
            files.append(entry)
    return files


def dated_folders(parent: Path) -> dict[date, Path]:
    folders: dict[date, Path] = {}
    if not parent.is_dir():
        return folders
    for name in sorted(os.listdir(parent)):  # noqa: PTH208 - ten years of Paths are slow to sort
        day = iso_date(name)
        if day and (folder := parent / name).is_dir():
            folders[day] = folder
    return folders
