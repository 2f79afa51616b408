"""What setting each switch has cost before, from which the search tells the likelier of two branches."""

from mce_pipeline.clearing.tolerances import SAME_COST

_UNTRIED = 1e3  # $/MWh: a setting that was never tried is taken to be dear


class PseudoCosts:
    """By a switch's key and setting: the rise in cost for each MW of breach that the setting mends."""

    def __init__(self, earlier: "PseudoCosts | None" = None) -> None:
        self._price: dict[tuple[int, int], float] = dict(earlier._price) if earlier else {}

    def note(self, key: int, setting: int, breach_mw: float, rise: float, *, or_more: bool = False) -> None:
        """Records a rise. With `or_more` it is only a lower bound, and leaves a higher record standing."""
        known = self._price.get((key, setting), 0.0) if or_more else 0.0
        self._price[key, setting] = max(rise / breach_mw, known)

    def rise(self, key: int, setting: int, breach_mw: float) -> float:
        """The rise in cost to expect from giving the switch this setting."""
        return SAME_COST + breach_mw * self._price.get((key, setting), _UNTRIED)
