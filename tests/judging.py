"""Spares Great Expectations the batches that it has judged already.

The tests of what follows validation clear the same few days hundreds of times. Those of validation itself, in
tests/intake, do not use this.
"""

import hashlib

import pytest

from mce_pipeline.intake.checks.expectations import Judge

_judge_afresh = Judge._unexpected
_unexpected_rows = {}


def _judge_once(judge, form, observations):
    batch = (form, hashlib.sha256(observations.write_csv().encode()).digest())
    if batch not in _unexpected_rows:
        _unexpected_rows[batch] = _judge_afresh(judge, form, observations)
    return _unexpected_rows[batch]


@pytest.fixture(autouse=True)
def each_batch_judged_once():
    with pytest.MonkeyPatch.context() as patched:
        patched.setattr(Judge, "_unexpected", _judge_once)
        yield
