"""How much of each thing the page holds. Together these keep it under 10 MB on a market of any size."""

import polars as pl

NAME_CHARACTERS = 60
TEXT_CHARACTERS = 300
STACK_STEPS = 500  # in one period
STACK_NAMES = 1000  # in the day
NODES = 90  # in one period
SERIES = 8  # participants, reserve classes or batteries
CONSTRAINTS = 12
TABLE_ROWS = 100


def shortened(text: pl.Expr, characters: int = NAME_CHARACTERS) -> pl.Expr:
    cut = text.str.slice(0, characters - 1) + "…"
    return pl.when(text.str.len_chars() > characters).then(cut).otherwise(text)


def short(text: str, characters: int = NAME_CHARACTERS) -> str:
    return text if len(text) <= characters else text[: characters - 1] + "…"
