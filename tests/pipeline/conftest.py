from tests.pipeline.fixtures import cleared, market, store, two_days

__all__ = ["cleared", "market", "store", "two_days"]
