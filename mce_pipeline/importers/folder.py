"""Writes an imported market folder, without touching anything that a user already has."""

import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from mce_pipeline.errors import InputError


@dataclass
class ImportedMarket:
    files: dict[str, bytes] = field(default_factory=dict)  # by path within the market folder
    notes: list[str] = field(default_factory=list)  # what was approximated or left out

    def add_table(self, folder: str, name: str, table: pl.DataFrame) -> None:
        if not table.is_empty():
            self.files[f"{folder}/{name}.csv"] = table.write_csv().encode()

    def add_parameters(self, folder: str, lines: list[str], format_version: int) -> None:
        text = "\n".join([f"format_version = {format_version}", *lines, ""])
        self.files[f"{folder}/parameters.toml"] = text.encode()

    def write(self, market: Path) -> None:
        """Writes the files. To write the same import again is harmless, and completes one cut short."""
        self._check_free(market)
        market.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".import-", dir=market) as scratch:
            for name, content in self.files.items():
                if not (market / name).exists():
                    whole = Path(scratch, "file")  # so that no reader meets half a table
                    whole.write_bytes(content)
                    (market / name).parent.mkdir(parents=True, exist_ok=True)
                    whole.rename(market / name)

    def _check_free(self, market: Path) -> None:
        # Any other table would be read together with ours, so it is in the way even under another name.
        tables = [path for part in ("standing", "days", "from") for path in (market / part).rglob("[!.]*")]
        for path in sorted({*tables, *(market / name for name in self.files)}):
            name = path.relative_to(market).as_posix()
            if path.is_file() and path.read_bytes() != self.files.get(name):
                raise InputError(
                    f"{market} already holds another market ({name}), and nothing was written. "
                    "Import into a new folder."
                )
