"""From bytes to text."""

import codecs
from pathlib import Path

from mce_pipeline.errors import InputError
from mce_pipeline.intake.reading import limits
from mce_pipeline.intake.reading.faults import FileFaultError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark it starts with
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
CODE_PAGE = "Windows-1252"
# Windows reads the five bytes that its code page leaves undefined as the same code points.
_WINDOWS = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def read_text(path: Path) -> str:
    """The text of a file that is not a table. Raises InputError, naming the file."""
    try:
        return decode(read_bytes(path))[0]
    except FileFaultError as fault:
        raise InputError(str(fault.finding(str(path)))) from fault


def read_bytes(path: Path) -> bytes:
    try:
        limits.refuse_above(limits.MAX_FILE_BYTES, path.stat().st_size, "bytes")
        return path.read_bytes()
    except OSError as error:
        raise FileFaultError("unreadable_file", f"It cannot be opened: {error.strerror}") from error


def decode(data: bytes) -> tuple[str, str]:
    """The text, with every line end as a newline, and the encoding in which it was read."""
    encoding = _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        if encoding:
            message = f"It starts as {encoding}, but is damaged or cut short at byte {error.start}"
            raise FileFaultError("unreadable_file", message) from error
        text = data.decode("latin-1").translate(_WINDOWS)
        encoding = CODE_PAGE
    text = text.rstrip("\x1a").lstrip("\ufeff")
    if "\0" in text:
        raise FileFaultError("unreadable_file", "It is not text. Save it as CSV or xlsx")
    for line_end in ("\r\r\n", "\r\n", "\r"):
        text = text.replace(line_end, "\n")
    return text, encoding or "utf-8"


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside each Latin letter.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None
