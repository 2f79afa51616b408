"""The example notebook runs in a real kernel, and draws what can be worked out by hand."""

from ast import literal_eval
from base64 import b64decode
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

NOTEBOOK = Path(__file__).parents[2] / "docs/learn/sweeps.ipynb"
FIGURE = "application/vnd.plotly.v1+json"


def points(figure):
    (line,) = figure["data"]
    x, y = (np.frombuffer(b64decode(line[axis]["bdata"]), line[axis]["dtype"]).tolist() for axis in "xy")
    return dict(zip(x, y, strict=True))


@pytest.mark.slow
def test_the_notebook_draws_both_profit_curves_and_prices_a_constraint(tmp_path, monkeypatch):
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    monkeypatch.setenv(
        "JUPYTER_DATA_DIR", str(tmp_path)
    )  # so that the kernel is this Python, not the user's own
    notebook = NotebookClient(nbformat.read(NOTEBOOK, as_version=4), timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert [output.text for output in outputs if output.output_type == "stream"] == []
    results, by_price, explanation, comparison, by_size, price, constrained = (
        output.data for output in outputs
    )
    assert "<td>400.00</td>" in results["text/html"]
    assert "\nPeriod 37, 18:00 to 18:30\n" in explanation["text/plain"]
    assert "+245.00" in comparison["text/plain"]

    generator, battery = points(by_price[FIGURE]), points(by_size[FIGURE])
    assert [generator[price] for price in (95, 395, 415)] == [100 * (150 - 90), 55 * (395 - 90), 0]
    assert battery[5] == pytest.approx(10 * 0.95 * 400 - 10 / 0.95 * 60, abs=0.5)
    # It meets the 20, 50, 70 and 40 MW that the cheaper plants leave, after filling its 200 MWh.
    assert battery[100] == pytest.approx(90 * 200 - 200 / 0.95 * 60, abs=0.5)

    assert literal_eval(price["text/plain"]) == 150
    assert list(literal_eval(constrained["text/plain"]).values()) == [400, 50, 400 - 90]
