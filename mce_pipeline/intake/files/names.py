"""What the name of a file or folder says that it is."""

import hashlib
import re
from datetime import date
from pathlib import Path, PurePosixPath

from mce_pipeline.intake.reading.values.times import parse_time
from mce_pipeline.intake.spelling import squash
from mce_pipeline.market.tables import TABLES

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods")
TABLE_SUFFIXES = (*TEXT_SUFFIXES, *WORKBOOK_SUFFIXES, ".parquet")
ARCHIVE_SUFFIXES = (".zip", ".7z", ".rar", ".tar", ".gz", ".tgz", ".bz2", ".xz", ".zst")
DOCUMENT_SUFFIXES = (
    *(".pdf", ".md", ".doc", ".docx", ".odt", ".rtf", ".html", ".htm", ".eml", ".msg", ".log"),
    *(".png", ".jpg", ".jpeg", ".gif"),
)
# What browsers and SFTP clients call a file until it has all come.
UNFINISHED_SUFFIXES = (".crdownload", ".download", ".opdownload", ".filepart", ".part", ".partial", ".tmp")
PROSE = re.compile(r"read[ _-]?me|notes?|instructions|notice|licen[cs]e", re.IGNORECASE)
PARAMETERS_FILE = "parameters.toml"
DEEPEST = 4  # folders within a dated folder, so that a link to a parent folder comes to an end

_SYSTEM_FILES = {"thumbs.db", "desktop.ini", "__macosx"}
_TABLE_NAMES = {squash(name): name for name in TABLES}
_LONGEST_NAME_BYTES = 255


def table_named(name: str) -> str | None:
    return _TABLE_NAMES.get(squash(name))


def table_of(inside: str) -> str | None:
    """Returns the table that a file plainly gives, from its name within its dated folder."""
    path = PurePosixPath(inside)
    if suffix_of(inside) not in TABLE_SUFFIXES:
        return None
    return table_named(path.parts[0] if len(path.parts) > 1 else path.stem)


def suffix_of(name: str) -> str:
    return PurePosixPath(name).suffix.lower()


def stem_of(name: str) -> str:
    return PurePosixPath(name).stem


def is_hidden(name: str) -> bool:
    return name.startswith((".", "~$")) or name.endswith("~") or name.lower() in _SYSTEM_FILES


def is_unfinished(name: str) -> bool:
    """Whether it is a download under way, or lies in the folder that stands for one."""
    return any(suffix_of(part) in UNFINISHED_SUFFIXES for part in name.split("/"))


def iso_date(name: str) -> date | None:
    try:
        written = date.fromisoformat(name)
    except ValueError:
        return None
    return written if written.isoformat() == name and 1900 < written.year < 2200 else None


def date_meant(name: str) -> date | None:
    """Reads a date that is written in any way, such as `5 Jan 2026`."""
    written = parse_time(name.replace("_", "-"))
    return written.date() if written else None


def label(market: Path, path: Path) -> str:
    """Returns a file's name in messages and tables."""
    return "/".join(map(spelt_out, path.relative_to(market).parts))


def spelt_out(name: str) -> str:
    """Spells out any bytes that are not UTF-8. The result is short enough to name a copy."""
    spelt = name.encode(errors="backslashreplace")
    if len(spelt) <= _LONGEST_NAME_BYTES:
        return spelt.decode()
    digest = hashlib.sha256(spelt).hexdigest()[:8]
    return f"{spelt[:100].decode(errors='ignore')} {digest} {spelt[-20:].decode(errors='ignore')}"
