"""PyPSA's own optimisation gives every expected value here."""

import numpy as np
import pandas as pd
import pypsa
import pytest

import dartlab

HOURS = 8


def random_network(seed):
    draw = np.random.default_rng(seed).uniform
    n = pypsa.Network()
    n.set_snapshots(pd.date_range("2030-01-01", periods=HOURS, freq="h"))

    def series(lo, hi):
        return pd.Series(draw(lo, hi, HOURS), n.snapshots)

    for b, kv in enumerate([380, 380, 380, 380, 220, 220]):
        n.add("Bus", f"b{b}", v_nom=kv)
        n.add("Load", f"b{b}", bus=f"b{b}", p_set=series(30, 150))
        n.add("Generator", f"b{b}", bus=f"b{b}", p_nom=400, marginal_cost=series(60, 120))
    for a, b in [(0, 1), (1, 2), (2, 3), (3, 0), (4, 5)]:
        n.add("Line", f"{a}", bus0=f"b{a}", bus1=f"b{b}", x=draw(5, 30), s_nom=120, s_max_pu=series(0.5, 1))
    n.add("Line", "typed", bus0="b0", bus1="b2", type="Al/St 240/40 4-bundle 380.0", length=90, s_nom=100)
    n.add("Transformer", "0", bus0="b1", bus1="b4", x=0.1, s_nom=150, tap_ratio=1.05, phase_shift=draw(-2, 2))
    n.add("Transformer", "1", bus0="b3", bus1="b5", x=0.12, r=0.01, b=-0.3, s_nom=100)
    n.add("Link", "dc", bus0="b0", bus1="b5", p_nom=40, efficiency=0.95, marginal_cost=1)
    n.add("Generator", "wind", bus="b0", p_nom=500, p_max_pu=series(0, 1), marginal_cost=0.5)
    ramps = {"ramp_limit_up": 0.1, "ramp_limit_down": 0.1}
    n.add("Generator", "coal", bus="b2", p_nom=300, p_min_pu=0.1, marginal_cost=draw(20, 40), **ramps)
    n.add("Generator", "shed", bus="b4", p_nom=20_000, sign=1e-3, marginal_cost=0.07)
    n.add("Generator", "off", bus="b1", p_nom=900, marginal_cost=1, active=False)
    losses = {"efficiency_store": 0.9, "efficiency_dispatch": 0.85, "state_of_charge_initial": 25}
    n.add("StorageUnit", "battery", bus="b3", p_nom=40, max_hours=2, marginal_cost=1, p_min_pu=-0.7, **losses)
    n.add("Store", "tank", bus="b5", e_nom=30, e_initial=10)
    return n


def optimum(n):
    assert n.optimize(solver_name="highs", include_objective_constant=False)[1] == "optimal"
    return n.objective


@pytest.mark.parametrize("seed", range(3))
def test_a_network_gives_pypsas_cost_and_flows(seed):
    n = random_network(seed)
    with pytest.warns(dartlab.DartlabWarning, match="names that two kinds of component share"):
        market = dartlab.clear(dartlab.from_pypsa(n), report=False).summary["day_ahead"]
    assert market["cost"] == pytest.approx(optimum(n), rel=1e-7)
    assert market["flow"]["typed"] == pytest.approx(n.lines_t.p0["typed"].tolist(), abs=1e-3)
    assert market["flow"]["0#2"] == pytest.approx(n.transformers_t.p0["0"].tolist(), abs=1e-3)


@pytest.mark.filterwarnings("ignore::dartlab.DartlabWarning")
def test_binary_commitment_gives_pypsas_cost():
    n = random_network(7)
    times = {"min_up_time": 3, "min_down_time": 2, "up_time_before": 0, "down_time_before": 9}
    costs = {"marginal_cost": 45, "start_up_cost": 900, "stand_by_cost": 400}
    n.add("Generator", "gas", bus="b1", p_nom=250, p_min_pu=0.6, committable=True, **times, **costs)
    study = {**dartlab.from_pypsa(n), "market": {"commitment": "binary"}}
    assert dartlab.clear(study, report=False).summary["day_ahead"]["cost"] == pytest.approx(
        optimum(n), rel=1e-4
    )


def test_what_is_not_modelled_is_named():
    n = random_network(0)
    n.generators.loc["wind", "p_nom_extendable"] = True
    n.storage_units.loc["battery", "standing_loss"] = 0.01
    n.snapshot_weightings.loc[:, :] = 3.0
    n.add("GlobalConstraint", "co2", constant=5)
    with pytest.warns(dartlab.DartlabWarning):
        said = " ".join(dartlab.clear(dartlab.from_pypsa(n), report=False).warnings)
    assert all(words in said for words in ("capacity expansion", "standing_loss", "weights", "(co2)"))
