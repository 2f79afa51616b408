"""Which offers and bids look as if they were written in GW.

Size alone cannot tell, since a large solar plant offers next to nothing at dawn. So a tiny submission is
judged beside the others in the same file, which have the same unit unless someone slipped.
"""

import polars as pl

_TINY = 0.002  # of max_mw
_RUNNING = 0.1  # of max_mw
_TWILIGHT_PERIODS = 6

_SAME_FILE = ("file", "sheet")
_SAME_SOURCE = ("facility", *_SAME_FILE)


def looks_in_gw(rows: pl.DataFrame) -> pl.Expr:
    """Marks the rows of each tiny submission that nothing around it explains.

    The file has nothing larger at all, or nothing larger for the facility over more than a twilight, or the
    facility runs just before and just after.
    """
    total_mw = pl.col("total_mw")
    max_mw = pl.col("facility_max_mw")
    is_tiny = (total_mw > 0) & (total_mw < _TINY * max_mw)
    if not rows.select(is_tiny.any()).item():  # as is usual, and it spares the windows below
        return pl.lit(False)
    is_larger = total_mw >= _TINY * max_mw
    file_is_tiny = ~is_larger.any().over(_SAME_FILE)
    period = pl.col("period")  # empty for the whole day
    outlasts_twilight = (period.has_nulls() | (period.n_unique() > _TWILIGHT_PERIODS)).over(_SAME_SOURCE)
    stays_tiny = outlasts_twilight & ~is_larger.any().over(_SAME_SOURCE)
    is_running = pl.when(~is_tiny).then(total_mw >= _RUNNING * max_mw)
    runs_before = is_running.forward_fill().over(_SAME_SOURCE, order_by="period")
    runs_after = is_running.backward_fill().over(_SAME_SOURCE, order_by="period")
    is_slip = (runs_before & runs_after).fill_null(False)
    return is_tiny & (file_is_tiny | stays_tiny | is_slip)
