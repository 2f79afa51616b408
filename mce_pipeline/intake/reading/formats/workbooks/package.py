"""The zip that an xlsx or xlsb workbook is: parts, and the links between them."""

import posixpath
from dataclasses import dataclass
from xml.etree.ElementTree import fromstring
from zipfile import ZipFile

from mce_pipeline.intake.reading import limits


@dataclass
class Package:
    archive: ZipFile
    unpacked: int = 0

    def spend(self, size: int) -> None:
        self.unpacked += size
        limits.refuse_above(limits.MAX_UNPACKED_BYTES, self.unpacked, "bytes when unpacked")

    def read(self, part: str) -> bytes:
        self.spend(self.archive.getinfo(part).file_size)
        return self.archive.read(part)

    def links(self, part: str, kind: str) -> dict[str, str]:
        """The parts of one kind that `part` links to, by the link's id."""
        folder, name = posixpath.split(part)
        listing = posixpath.join(folder, "_rels", f"{name}.rels")
        if listing not in self.archive.namelist():
            return {}
        parts = {}
        for link in fromstring(self.read(listing)):
            if link.attrib["Type"].endswith(f"/{kind}"):
                from_root = posixpath.normpath(posixpath.join("/", folder, link.attrib["Target"]))
                parts[link.attrib["Id"]] = from_root[1:]
        return parts

    def linked(self, part: str, kind: str) -> list[bytes]:
        present = set(self.archive.namelist())
        return [self.read(target) for target in self.links(part, kind).values() if target in present]
