"""A small picture of a day's prices for the UI, which shows images but runs no chart code."""

import base64

import polars as pl

from mce_pipeline.market.calendar import PERIODS_PER_DAY

_SERIES = {"rusep": "#e08a1e", "cusep": "#2a9d6f", "usep": "#2f5bd0"}

# The plotting area, in pixels.
_LEFT = 64
_TOP = 28
_WIDTH = 576
_HEIGHT = 170


def price_plot(periods: pl.DataFrame) -> str:
    """Draws USEP as steps, over RUSEP and CUSEP where the table has them. Returns a Markdown image."""
    series = {}
    for name in _SERIES:
        if name in periods.columns and periods[name].count():
            series[name] = periods.select("period", name).drop_nulls().rows()
    prices = [price for rows in series.values() for _, price in rows]
    low = min([0, *prices])
    high = max([1, *prices])

    def x(period: int) -> float:
        return _LEFT + (period - 1) * _WIDTH / PERIODS_PER_DAY

    def y(price: float) -> float:
        return round(_TOP + _HEIGHT * (high - price) / (high - low), 1)

    parts = ['<rect width="100%" height="100%" fill="white"/><text x="8" y="16">$/MWh</text>']
    for price in (low, (low + high) / 2, high):
        parts.append(f'<path d="M{_LEFT} {y(price)}h{_WIDTH}" stroke="#ddd"/>')
        parts.append(f'<text x="{_LEFT - 8}" y="{y(price) + 4}" text-anchor="end">{price:,.0f}</text>')
    parts += [
        f'<text x="{x(hour * 2 + 1)}" y="{_TOP + _HEIGHT + 18}" text-anchor="middle">{hour:02}:00</text>'
        for hour in range(0, 25, 6)
    ]
    for place, (name, rows) in enumerate(series.items()):
        priced = {period for period, _ in rows}
        steps = ""
        for period, price in rows:
            command = "L" if period - 1 in priced else "M"  # a line from the period before, or a move
            steps += f"{command}{x(period)} {y(price)}H{x(period + 1)}"
        parts.append(f'<path d="{steps}" fill="none" stroke="{_SERIES[name]}" stroke-width="2"/>')
        parts.append(
            f'<text x="{_LEFT + 20 + 64 * place}" y="16" fill="{_SERIES[name]}">{name.upper()}</text>'
        )
    size = 'width="664" height="224" font-family="sans-serif" font-size="12"'
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" {size}>{"".join(parts)}</svg>'
    encoded = base64.b64encode(svg.encode()).decode()
    return f"![Prices by period](data:image/svg+xml;base64,{encoded})"
