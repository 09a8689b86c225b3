"""Runs the Python blocks of the manual."""

import json
import re
import subprocess
from pathlib import Path
from typing import Any

import nbformat
import pytest
from nbclient import NotebookClient

from dartlab._program import find_program

DOCS = Path(__file__).resolve().parent.parent.parent / "docs"


def run_blocks(page: str) -> dict[str, Any]:
    names: dict[str, Any] = {}
    for block in re.findall(r"(?ms)^```python\n(.*?)^```$", (DOCS / page).read_text(encoding="utf-8")):
        exec(block, names)
    return names


def test_the_environment_example_plays_to_the_end() -> None:
    names = run_blocks("extending.md")
    assert names["truncated"] == {"trader1": True}
    assert names["rewards"]["trader1"] == pytest.approx(45, abs=1)  # three traders bid about 30 MW each


def test_the_table_example_gives_the_expected_spread(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    command = [find_program(None), "clear", "cournot-traders", "--json", "--no-report", f"--out={tmp_path}"]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    monkeypatch.chdir(tmp_path)
    spread = run_blocks("results.md")["expected_spread"][1, "system"]
    assert spread == pytest.approx(result["spread"]["system"][0]) == pytest.approx(6)


def test_the_python_guide_runs(monkeypatch):
    monkeypatch.chdir(DOCS)
    names = run_blocks("python.md")
    assert names["spreads"] == pytest.approx([6 / (n + 1) for n in (1, 2, 5)], abs=1e-3)
    assert names["own"].summary["day_ahead"]["price"]["system"] == pytest.approx([26, 32])


def test_the_pypsa_example_gives_pypsas_prices():
    names = run_blocks("from-pypsa.md")
    names["network"].optimize(solver_name="highs", include_objective_constant=False)
    assert names["prices"].to_numpy() == pytest.approx(names["network"].buses_t.marginal_price.to_numpy())


def test_the_notebook_plots_a_spread_that_falls_as_cournot_says():
    path = DOCS.parent / "python" / "examples" / "spread_and_traders.ipynb"
    notebook = nbformat.read(path, as_version=4)
    notebook.cells.append(nbformat.v4.new_code_cell("print(points['spread'].tolist())"))
    NotebookClient(notebook, timeout=120, resources={"metadata": {"path": path.parent}}).execute()
    assert "data:image/svg+xml" in notebook.cells[1].outputs[0].data["text/html"]
    assert "image/png" in notebook.cells[-2].outputs[0].data
    # At one bus, n traders leave 1/(n + 1) of its spread, so the mean over buses is a line in that share.
    spreads, shares = json.loads(notebook.cells[-1].outputs[0].text), [1 / (n + 1) for n in range(9)]
    assert spreads[0] < spreads[-1] - 0.5
    assert spreads == pytest.approx(
        [spreads[0] + 2 * (spreads[1] - spreads[0]) * (1 - s) for s in shares], abs=2e-3
    )
