"""How markets and results show in a terminal and in Jupyter."""

import html
from collections import Counter
from collections.abc import Iterable, Sequence

import polars as pl

from mce_pipeline.market.wording import counted


class Text(str):
    """A string that shows as its lines, without quotes or escapes."""

    def __repr__(self) -> str:
        return str(self)


def tally(findings: pl.DataFrame) -> str:
    counts = Counter(findings["severity"].to_list())
    return f"Findings: {counts['rejected']:,} rejected, {counted(counts['warning'], 'warning')}"


def as_html(lines: Iterable[str], table: pl.DataFrame) -> str:
    paragraph = "<br>".join(map(html.escape, lines))
    head = _row("th", table.columns)
    body = "".join(_row("td", cells) for cells in table.iter_rows())
    return f"<p>{paragraph}</p><table><thead>{head}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, values: Sequence[object]) -> str:
    cells = "".join(f"<{tag}>{html.escape(_text(value))}</{tag}>" for value in values)
    return f"<tr>{cells}</tr>"


def _text(value: object) -> str:
    if value is None:
        return ""
    return f"{value:,.2f}" if isinstance(value, float) else str(value)
