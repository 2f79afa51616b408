"""Any label either runs or is refused by name."""

import pytest

from mce_pipeline.store.catalog import Store
from mce_pipeline.store.labels import LABEL
from tests.builders import DAY
from tests.pipeline.markets import mce, revision_numbers

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("label", ["current", "007-" + "x" * 60])
def test_a_label_runs(market, cleared, label):
    at = ["--store", cleared, "--label", label]
    mce("run", market, "--date", DAY, "--solver", "highs", *at)
    assert revision_numbers(cleared, label) == {DAY: [1]}
    assert mce("query", "SELECT count(*) FROM periods", *at).stdout.count("8") == 1


@pytest.mark.parametrize("label", ["held", "Current", "a.b", "../up", "x" * 65])
def test_a_label_is_refused_by_name(market, store, label):
    status = 1 if label == "held" else 2
    assert (
        repr(label)
        in mce("run", market, "--date", DAY, "--store", store, "--label", label, status=status).output
    )
    assert not store.exists()


def test_no_name_of_our_own_can_be_taken_for_a_label(market, cleared):
    """These folders have one of their own for each label, beside whatever else the store keeps in them."""
    mce("finalise", "--store", cleared, "--date", DAY, "--reason", "It has eight periods")
    mce("status", market, "--store", cleared)
    folders = ["locks", "work", "reports", "attempts", "revisions", "data_docs"]
    names = {path.name for folder in folders for path in (cleared / folder).glob("*")}
    assert {name for name in names if LABEL.fullmatch(name)} == set(Store.open(cleared).labels())
