"""The zip that an xlsx, xlsb or ods workbook is: parts, and the links between them."""

import posixpath
from urllib.parse import unquote
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile, ZipInfo

from mce_pipeline.intake.reading import limits


class Package:
    def __init__(self, archive: ZipFile) -> None:
        self.archive = archive
        self._entries = {_plain_name(entry.filename): entry for entry in archive.infolist()}
        self._unpacked = 0

    def __contains__(self, part: str) -> bool:
        return _plain_name(part) in self._entries

    def entry(self, part: str) -> ZipInfo:
        return self._entries[_plain_name(part)]

    def spend(self, size: int) -> None:
        self._unpacked += size
        limits.refuse_above(limits.MAX_UNPACKED_BYTES, self._unpacked, "bytes when unpacked")

    def read(self, part: str) -> bytes:
        entry = self.entry(part)
        self.spend(entry.file_size)
        return self.archive.read(entry)

    def links(self, part: str, kind: str) -> dict[str, str]:
        """The parts of one kind that `part` links to, by the link's id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing not in self:
            return {}
        parts = {}
        for link in fromstring(self.read(listing)):
            if link.attrib["Type"].endswith(f"/{kind}"):
                from_root = posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))
                parts[link.attrib["Id"]] = _plain_name(from_root)
        return parts

    def linked(self, part: str, kind: str) -> list[bytes]:
        return [self.read(target) for target in self.links(part, kind).values() if target in self]


def _plain_name(part: str) -> str:
    """Spells a part's name in one way. Excel opens a workbook whatever their case or their slashes."""
    return unquote(part).replace("\\", "/").lstrip("/").lower()
