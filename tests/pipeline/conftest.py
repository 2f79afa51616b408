from tests.judging import each_batch_judged_once
from tests.pipeline.fixtures import cleared, market, store, two_days

__all__ = ["cleared", "each_batch_judged_once", "market", "store", "two_days"]
