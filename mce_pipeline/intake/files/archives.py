"""A zip in a dated folder stands for the files in it."""

import io
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import PurePosixPath

from mce_pipeline.intake.files.names import ARCHIVE_SUFFIXES, PARAMETERS_FILE, is_hidden, table_named
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import FileFaultError
from mce_pipeline.intake.reading.values.times import parse_time

_SEPARATORS = ("/", "\\")  # Windows PowerShell writes the second


@dataclass(frozen=True)
class Member:
    name: str  # in the zip
    parts: tuple[str, ...]  # where in the dated folder it counts as lying
    data: bytes

    def read(self) -> bytes:
        return self.data


def members(archive: tuple[str, ...], data: bytes, dated: str) -> list[Member]:
    """Unpacks a zip. `archive` is its own place in the folder of that date. Raises FileFaultError."""
    own = PurePosixPath(archive[-1])
    if own.suffix.lower() != ".zip":
        raise FileFaultError("unreadable_file", "Only zip archives are read. Unpack it, or move it away")
    found = list(_unzipped(data))
    paths = [PurePosixPath(name).parts for name, _ in found]
    # Zipping a folder puts its name, and perhaps its parent's, before every file's.
    while (outer := _common_folder(paths)) and not table_named(outer):
        _refuse_other_date(outer, dated)
        paths = [path[1:] for path in paths]
    _refuse_other_date(own.stem, dated)
    placed = []
    for (name, content), path in zip(found, paths, strict=True):
        if path[-1].lower() == PARAMETERS_FILE or path[-1].lower().endswith(ARCHIVE_SUFFIXES):
            raise FileFaultError("unreadable_file", f"{name} is not read from inside a zip. Unpack it")
        placed.append(Member(name, _place(archive, path), content))
    return placed


def _common_folder(paths: list[tuple[str, ...]]) -> str | None:
    """Returns the outermost folder, if every file lies in the same one."""
    if any(len(path) < 2 for path in paths):
        return None
    outermost = {path[0] for path in paths}
    return outermost.pop() if len(outermost) == 1 else None


def _place(archive: tuple[str, ...], path: tuple[str, ...]) -> tuple[str, ...]:
    """Returns where in the dated folder a zipped file counts as lying."""
    folder = archive[:-1]
    if folder:
        repeats_the_folder = len(path) > 1 and table_named(path[0]) == table_named(folder[0])
        return (*folder, *path[1:]) if repeats_the_folder else (*folder, *path)
    zip_name = PurePosixPath(archive[-1]).stem
    if table_named(zip_name) and not table_named(PurePosixPath(path[0]).stem):
        return (zip_name, *path)
    return path


def _refuse_other_date(name: str, dated: str) -> None:
    if name.isdigit() and len(name) < len("YYYYMMDD"):
        return
    when = parse_time(name.replace("_", "-"))
    if when and when.date().isoformat() != dated:
        raise FileFaultError("wrong_date", f"The zip is of {name}, but lies in the folder of {dated}")


def _unzipped(data: bytes) -> Iterator[tuple[str, bytes]]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            files = [each for each in archive.infolist() if not each.filename.endswith(_SEPARATORS)]
            limits.refuse_above(limits.MAX_ZIPPED_FILES, len(files), "files in a zip")
            unpacked = sum(each.file_size for each in files)
            limits.refuse_above(limits.MAX_UNPACKED_BYTES, unpacked, "bytes when unzipped")
            for each in sorted(files, key=lambda each: each.filename):
                name = PurePosixPath(each.filename.replace("\\", "/").lstrip("/"))
                if name.parts and not any(is_hidden(part) and part != ".." for part in name.parts):
                    limits.refuse_above(limits.MAX_FILE_BYTES, each.file_size, f"bytes in its zipped {name}")
                    yield str(name), archive.read(each)
    except FileFaultError:
        raise
    except Exception as error:  # each method of compression has errors of its own
        message = f"The zip is damaged, or has a password ({type(error).__name__}). Send it again"
        raise FileFaultError("unreadable_file", message) from error
