"""The versions of the code and of the libraries behind a result."""

import hashlib
import platform
from functools import cache
from importlib import metadata, resources
from pathlib import Path

SOLVERS = ("highspy", "gurobipy")
_CALCULATION = ("market", "sql", "intake", "clearing", "pricing")


@cache
def _release(distribution: str) -> str:
    try:
        return metadata.version(distribution)
    except metadata.PackageNotFoundError:
        return "not installed"


@cache
def _source_digest(package: str) -> bytes:
    folder = Path(str(resources.files(f"mce_pipeline.{package}")))
    sources = sorted(path for path in folder.rglob("*") if path.suffix in (".py", ".sql"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()


def code_version(*packages: str) -> str:
    """The release and a digest of these packages' source, so that it moves with an unreleased change too."""
    digest = hashlib.sha256(b"".join(_source_digest(package) for package in packages))
    return f"{_release('mce-pipeline')}+{digest.hexdigest()[:10]}"


def solver_versions() -> dict[str, str]:
    return {name: _release(name) for name in SOLVERS}


def running_versions() -> dict[str, str]:
    return {
        "mce": _release("mce-pipeline"),
        "code": code_version(*_CALCULATION),
        "python": platform.python_version(),
        **{name: _release(name) for name in ("polars", "duckdb", "great_expectations", "dagster")},
    }
