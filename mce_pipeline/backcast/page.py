"""The backcast as one HTML page that needs no network."""

from importlib import resources

import jinja2
import plotly.graph_objects as go
import polars as pl

from mce_pipeline.backcast.scores import score_cells, worst_cells
from mce_pipeline.market.calendar import PERIOD_MINUTES

# Plotly's own toolbar has a button that shares the chart online.
_TOOLBAR = {"displaylogo": False, "modeBarButtons": [["zoom2d", "pan2d", "resetScale2d", "toImage"]]}
_LINES = {
    "published_usep": ("Published USEP", {"color": "#222222", "width": 2.5}),
    "usep": ("Engine", {"color": "#0072b2", "width": 1.5}),
    "merit_order_price": ("Merit order", {"color": "#e69f00", "width": 1.5, "dash": "dot"}),
}


def backcast_page(compared: pl.DataFrame, provenance: str) -> str:
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    plot = _plot(compared).to_html(full_html=False, include_plotlyjs=True, div_id="plot", config=_TOOLBAR)
    template: jinja2.Template = jinja2.Template(source, autoescape=True)
    return template.render(
        first=compared["trading_date"].min(),
        last=compared["trading_date"].max(),
        provenance=provenance,
        scores=score_cells(compared),
        worst=worst_cells(compared),
        plot=plot,
    )


def _plot(compared: pl.DataFrame) -> go.Figure:
    start = pl.col("trading_date").cast(pl.Datetime) + pl.duration(
        minutes=(pl.col("period") - 1) * PERIOD_MINUTES
    )
    # Periods that were not scored stay empty, so that no line is drawn across them.
    rows = compared.with_columns(start=start).upsample("start", every=f"{PERIOD_MINUTES}m")
    times = rows["start"].to_list()
    figure = go.Figure().set_subplots(2, 1, shared_xaxes=True, row_heights=[0.7, 0.3], vertical_spacing=0.05)
    for column, (name, line) in _LINES.items():
        figure.add_scatter(
            x=times, y=rows[column].to_list(), name=name, mode="lines", line=line, row=1, col=1
        )
    errors = rows["error"].to_list()
    figure.add_bar(x=times, y=errors, name="Engine less published", marker_color="#0072b2", row=2, col=1)
    # Spikes are ten times the usual price, and would flatten it on a linear scale.
    positive = compared.select(pl.min_horizontal(list(_LINES)).min() > 0).item()
    scale = {"type": "log", "dtick": "D2"} if positive else {}
    figure.update_yaxes(title="$/MWh", tickformat=",~f", row=1, col=1, **scale)
    figure.update_yaxes(title="Error, $/MWh", row=2, col=1)
    figure.update_xaxes(title="Start of period, Singapore time", row=2, col=1)
    legend = {"orientation": "h", "y": 1.06}
    figure.update_layout(
        template="plotly_white", height=620, hovermode="x unified", legend=legend, margin_t=30
    )
    return figure
