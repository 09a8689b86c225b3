"""The spread in cournot-traders is 0.05 * (120 - all INCs), so n traders leave 6 / (n + 1)."""

import os
import pickle
import signal
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import dartlab

COURNOT = "cournot-traders"


def one_bus(**load):
    return {
        "generator": [{"name": "unit", "capacity": 200, "cost": {"intercept": 10, "slope": 0.1}}],
        "load": [{"name": "town", "mw": 100, **load}],
    }


@pytest.fixture(autouse=True)
def nothing_is_left_on_disk(tmp_path_factory, monkeypatch):
    here, scratch = tmp_path_factory.mktemp("here"), tmp_path_factory.mktemp("scratch")
    monkeypatch.chdir(here)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    yield
    assert list(here.iterdir()) == list(scratch.iterdir()) == []


def test_solve_gives_tables_and_a_page():
    result = dartlab.solve(COURNOT, set={"agent.trader.count": np.int64(5)})
    assert result.status == "equilibrium"
    assert (result.prices["spread"] * result.prices["probability"]).sum() == pytest.approx(1, abs=1e-3)
    virtual = result.schedules.query("kind == 'virtual' and scenario == 1")
    assert list(virtual["day_ahead_mw"]) == pytest.approx([20] * 5, abs=0.01)
    assert "profit" in result.settlements and "round" in result.trajectory and result.flows.empty
    assert "<img" in result._repr_html_() and "dartlab-" not in repr(result)
    assert pickle.loads(pickle.dumps(result)).prices.equals(result.prices)


def test_out_keeps_the_files_and_refuses_to_replace_them(tmp_path):
    result = dartlab.run(COURNOT, out=tmp_path / "kept", report=False)
    assert list(result.prices) == list(pd.read_csv(result.folder / "prices.csv"))
    assert result.figures == {}
    with pytest.raises(dartlab.InputError, match="force"):
        dartlab.run(COURNOT, out=tmp_path / "kept")
    assert dartlab.clear(COURNOT, out=tmp_path / "kept", force=True).trajectory.empty


def test_a_dict_takes_arrays_frames_and_paths(tmp_path):
    table = pd.DataFrame({"mw": [50.0, 150.0]}, index=pd.date_range("2030-01-01", periods=2, freq="h"))
    table.to_csv(tmp_path / "load.csv")
    relative = os.path.relpath(tmp_path / "load.csv")
    for mw in (table["mw"], *({"file": file, "column": "mw"} for file in (table, relative, Path(relative)))):
        result = dartlab.clear({"periods": 2, **one_bus(mw=mw)}, report=False)
        assert list(result.prices["day_ahead_price"]) == pytest.approx([15, 25])


def test_names_stay_text():
    names = ["=1+1", "NA", "007", "<script>;'"]
    study = {"title": "<b>", "generator": [{"name": n, "capacity": 30, "cost": 5} for n in names]}
    result = dartlab.clear({**study, "load": [{"name": "town", "mw": 100}]})
    assert list(result.schedules["name"]) == [*names, "town"]
    assert "<b>" not in result._repr_html_() and "<script>" not in result._repr_html_()


def test_exit_codes_become_errors_and_warnings():
    with pytest.raises(dartlab.InputError, match=r'study\.toml:\d+: load\.town\.mww: .*did you mean "mw"'):
        dartlab.clear(one_bus(mww=1))
    with pytest.raises(dartlab.InfeasibleError, match="hour 1"):
        dartlab.clear(one_bus(mw=300), set={"market.price_cap": float("inf")})
    with pytest.raises(TypeError, match="set="):
        dartlab.run(COURNOT, rounds=3)
    with pytest.warns(dartlab.DartlabWarning, match="no equilibrium"):
        assert dartlab.solve(COURNOT, set={"solve.sweeps": 0}).status == "not_converged"


def test_sweep_and_compare_give_tables():
    counts = {"agent.trader.count": np.array([1, 2, 5])}
    table = dartlab.sweep(COURNOT, grid=counts, command="solve").table
    assert list(table["spread"]) == pytest.approx([3, 2, 1], abs=1e-3)

    dearer = dartlab.clear(one_bus(mw=150))
    variants = [{"load.town.mw": 50, "title": "a;b"}]
    compared = dartlab.compare(one_bus(), dearer, variants=variants, play="clear")
    assert list(compared.table["mean_price"]) == pytest.approx([20, 25, 15])


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a POSIX signal")
def test_ctrl_c_returns_the_rounds_so_far():
    endless = {"run.rounds": 2_000_000_000, "run.record_every": 1000, "agent.trader.learning.rule": "random"}
    threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.warns(dartlab.DartlabWarning, match="interrupted"):
        result = dartlab.run(COURNOT, set=endless)
    assert result.interrupted and 0 < result.summary["rounds"] < 2_000_000_000
    assert len(result.trajectory) > 0


def test_the_package_is_a_command_too():
    printed = subprocess.run([sys.executable, "-m", "dartlab", "version"], capture_output=True, check=True)
    assert printed.stdout.startswith(b"dartlab ")
