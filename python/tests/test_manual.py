"""Runs the Python blocks of the manual."""

import json
import re
import subprocess
from pathlib import Path
from typing import Any

import pytest

from dartlab._server import find_program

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
