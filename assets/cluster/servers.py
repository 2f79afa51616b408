"""The addresses of the database and the queue. They hold passwords, so no message quotes one."""

from collections.abc import Mapping
from dataclasses import dataclass
from urllib.parse import urlsplit

from mce_pipeline.errors import InputError

DATABASE_VARIABLE = "MCE_POSTGRES_URL"
QUEUE_VARIABLE = "MCE_REDIS_URL"
DRIVER = "postgresql+psycopg2"  # the only one that Dagster's storage takes


@dataclass(frozen=True, repr=False)
class Servers:
    database_url: str
    queue_url: str

    def __post_init__(self) -> None:
        _require_url(DATABASE_VARIABLE, self.database_url, [DRIVER], "USER:PASSWORD@HOST/DATABASE")
        _require_url(QUEUE_VARIABLE, self.queue_url, ["redis", "rediss"], ":PASSWORD@HOST:6379/0")

    @classmethod
    def from_environment(cls, given: Mapping[str, str]) -> "Servers":
        return cls(variable_in(given, DATABASE_VARIABLE), variable_in(given, QUEUE_VARIABLE))


def variable_in(given: Mapping[str, str], name: str) -> str:
    if not given.get(name):
        raise InputError(f"{name} is not set. Load the mce.env that `mce cluster init` wrote.")
    return given[name]


def with_driver(database_url: str) -> str:
    """Adds the driver to a URL of the form that psql takes."""
    scheme, separator, rest = database_url.partition("://")
    return f"{DRIVER}{separator}{rest}" if scheme in ("postgres", "postgresql") else database_url


def _require_url(variable: str, url: str, schemes: list[str], form: str) -> None:
    if not _is_url(url, schemes):
        hint = "In a password, write / ? # @ as %2F %3F %23 %40."
        raise InputError(f"{variable} must be like {schemes[0]}://{form}. {hint}")


def _is_url(url: str, schemes: list[str]) -> bool:
    try:
        parts = urlsplit(url)
        port = parts.port
    except ValueError:
        return False
    # Or part of the password would be taken for the host, and quoted in an error.
    ends_password_once = url.count("@") == parts.netloc.count("@") <= 1
    return parts.scheme in schemes and port != 0 and ends_password_once
