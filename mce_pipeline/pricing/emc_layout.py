"""Our results in the layout of EMC's USEP file, for spreadsheets that already read that file."""

import polars as pl


def emc_usep_csv(periods: pl.DataFrame) -> str:
    """Writes the published `periods` of any number of days. Lines end in CRLF: save it with newline=""."""
    periods = periods.sort("trading_date", "period")
    columns: dict[str, pl.Expr | pl.Series] = {
        "INFORMATION TYPE": pl.lit("USEP"),
        "DATE": pl.col("trading_date").dt.strftime("%d-%b-%Y"),
        "PERIOD": pl.col("period").cast(pl.String),
        "USEP ($/MWh)": _fixed(periods["usep"], 2),
        "LCP ($/MWh)": _fixed(periods["lcp"], 2),
        "DEMAND (MW)": _fixed(periods["total_purchase_mw"], 3),
        "SOLAR(MW)": pl.lit("-"),  # EMC's forecast of solar output, which is no result of clearing
        "TCL (MW)": _fixed(periods["curtailed_mw"], 3),
        "RUSEP ($/MWh)": _fixed(periods["rusep"], 2),
        "MAP ($/MWh)": _fixed(periods["moving_average_price"], 2),
        "MAPT ($/MWh)": _fixed(periods["price_cap_threshold"], 2),
        "TPC Applied": pl.when("price_cap_active").then(pl.lit("Yes")).otherwise(pl.lit("No")),
    }
    return periods.select(**columns).write_csv(quote_style="always", line_terminator="\r\n")


def _fixed(values: pl.Series, decimals: int) -> pl.Series:
    return pl.Series(["-" if value is None else f"{value:.{decimals}f}" for value in values], dtype=pl.String)
