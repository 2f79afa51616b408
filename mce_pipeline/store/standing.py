"""The part of a day's state that decides who may change it."""

from enum import StrEnum


class Standing(StrEnum):
    """A published day has the first of these that applies."""

    FINAL = "final"
    HELD = "held"
    FAILED = "failed"
    OUT_OF_DATE = "out of date"
    PUBLISHED = "published"
