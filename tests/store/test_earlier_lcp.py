"""A day with curtailment in store format 2, whose LCP came from unrounded prices. Today's would be $2.00."""

import tarfile
from pathlib import Path

import pytest

from mce_pipeline import Results
from mce_pipeline.day.publishing.draft import Draft
from mce_pipeline.day.rerunning.reproduction import reproduce
from mce_pipeline.day.stages import FROM_THE_CAP
from mce_pipeline.store.catalog import Store
from tests.builders import DAY
from tests.store.revisions import publish_draft

pytestmark = pytest.mark.slow


@pytest.fixture
def old(tmp_path):
    with tarfile.open(Path(__file__).with_name("curtailment_2.tar.xz")) as archive:
        archive.extractall(tmp_path / "store", filter="data")
    return Store.open(tmp_path / "store").find(DAY)


def test_it_passes_its_audit_and_is_explained_by_its_own_reading(old):
    results = Results(old)
    assert results["periods"].select("lcp", "regulation_price_unique").row(0) == (0.4, None)
    assert results.audit().passed
    assert "(100.006 - 100.004)" in results.explain(1)


def test_it_keeps_its_lcp_when_it_is_re_priced_and_is_then_reproduced(old, tmp_path):
    draft = Draft(tmp_path / "draft", old)
    draft.start_afresh()
    for stage in FROM_THE_CAP:
        draft.add(stage, old.stage("cap")["earlier"])
    again = publish_draft(old.store, draft)
    assert (again.number, again.result("periods")["lcp"].item()) == (2, 0.4)
    assert Results(again).audit().passed
    assert reproduce(again) == []
