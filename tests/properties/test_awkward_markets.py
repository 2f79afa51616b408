import pytest

from tests.properties.soak import CLEARED, outcome

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [*range(40), 885, 1026])
def test_an_awkward_market_clears_by_the_fast_method_and_passes_the_audit(seed):
    assert outcome(seed, "auto" if seed % 3 == 0 else "highs") == (CLEARED, "")
