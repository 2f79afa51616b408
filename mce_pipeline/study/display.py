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
    def row(tag: str, cells: Sequence[object]) -> str:
        texts = (f"{c:,.2f}" if isinstance(c, float) else "" if c is None else str(c) for c in cells)
        return f"<tr>{''.join(f'<{tag}>{html.escape(text)}</{tag}>' for text in texts)}</tr>"

    said = "<br>".join(map(html.escape, lines))
    body = "".join(row("td", cells) for cells in table.iter_rows())
    return f"<p>{said}</p><table><thead>{row('th', table.columns)}</thead><tbody>{body}</tbody></table>"
