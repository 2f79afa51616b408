"""Lets functools.lru_cache remember what was worked out from tables. A sweep leaves most of them alone."""

from mce_pipeline.market.inputs import Tables


class TableKey:
    """Equal to another that holds the same values."""

    def __init__(self, tables: Tables) -> None:
        self.tables = tables

    def __hash__(self) -> int:
        return hash(tuple((name, frame.shape) for name, frame in self.tables.items()))

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, TableKey)
            and self.tables.keys() == other.tables.keys()
            and all(frame.equals(other.tables[name]) for name, frame in self.tables.items())
        )
