"""The spread in cournot-traders is 0.05 * (120 - all INCs), which gives every expected value here."""

import json
import pickle
import runpy
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import supersuit
from pettingzoo.test.parallel_test import parallel_api_test
from pettingzoo.test.seed_test import parallel_seed_test

import dartlab
from dartlab._program import find_program

EXAMPLES = Path(__file__).parent.parent / "examples"
COURNOT = "cournot-traders"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("study", [COURNOT, "four-agents"])
def test_passes_pettingzoo_api_test(study: str) -> None:
    with dartlab.parallel_env(study, overrides={"run.rounds": 30}) as env:
        parallel_api_test(env, num_cycles=100)
        assert env.agents == []


def test_a_seed_fixes_the_draws() -> None:
    def make() -> dartlab.MarketEnv:
        return dartlab.parallel_env(COURNOT, overrides={"run.settlement": "drawn", "run.rounds": 30})

    parallel_seed_test(make)  # type: ignore[no-untyped-call]
    with make() as env:

        def rewards(seed: int | None) -> list[float]:
            env.reset(seed=seed)
            return [env.step(dict.fromkeys(env.agents, 30.0))[1]["trader1"] for _ in range(30)]

        first, following = rewards(5), rewards(None)
        assert first == rewards(5) != following == rewards(6)
        assert {round(reward) for reward in first} == {15, 75}


def test_step_gives_prices_profits_and_regrets() -> None:
    with dartlab.parallel_env(COURNOT, overrides={"run.rounds": 1}) as env:
        assert env.decisions["trader1"] == [dartlab.Decision("virtual:system", "MW", -100, 100, 0)]
        assert env.reset()[0]["trader1"] == pytest.approx([60, 54, 0])
        seen, rewards, terminated, truncated, _ = env.step(
            {"trader1": [10], "trader2": [20], "trader3": [30]}
        )
        assert seen["trader2"] == pytest.approx([57, 54, 20])
        assert env.observation_space("trader2").contains(seen["trader2"])
        assert rewards == pytest.approx({"trader1": 30, "trader2": 60, "trader3": 90})
        assert all(truncated.values()) and not any(terminated.values())
        regrets, strength = env.regrets()
        assert regrets == pytest.approx({"trader1": 31.25, "trader2": 20, "trader3": 11.25})
        assert strength == "global"
        with pytest.raises(ValueError, match="reset"):
            env.step({})


def test_other_agents_follow_their_rules() -> None:
    rule = {"agent.trader.learning": {"rule": "best-response", "damping": 0.5}}
    with dartlab.parallel_env(COURNOT, agents=["trader1"], overrides=rule) as env:
        env.reset()
        rewards = [env.step({"trader1": [60]})[1] for _ in range(50)]
        assert rewards[-1] == pytest.approx({"trader1": 60})  # the two followers bid 20 MW each


def test_collateral_bounds_the_bid() -> None:
    book = {"agent.trader.virtual.collateral": 100, "agent.trader.virtual.reference_price": 2, "periods": 2}
    deviation = {"load.city.deviation": {"uniform": [-140, -100]}, "real_time.scenarios": 2}
    with dartlab.parallel_env(COURNOT, agents=["trader1"], overrides={**book, **deviation}) as env:
        env.reset()
        assert env.step({"trader1": [50, 30]})[4]["trader1"]["bid"] == pytest.approx([35, 15])


@pytest.mark.parametrize(
    ("action", "message"), [([101], "from -100 to 100"), ([np.nan], "finite"), ([1, 2], "shape")]
)
def test_a_bad_action_costs_no_round(action: list[float], message: str) -> None:
    with dartlab.parallel_env(COURNOT, agents=["trader1"]) as env:
        env.reset()
        with pytest.raises(ValueError, match=message):
            env.step({"trader1": action})
        info = env.step({"trader1": [100.00001]})[4]["trader1"]
        assert (info["round"], info["bid"][0]) == (1, 100)


def test_failures_say_what_to_mend(tmp_path: Path) -> None:
    with pytest.raises(dartlab.DartlabError, match="go build"):
        dartlab.parallel_env(COURNOT, program=tmp_path / "absent")
    with pytest.raises(dartlab.DartlabError, match="not a known key"):
        dartlab.parallel_env(COURNOT, overrides={"run.round": 3})
    with pytest.raises(dartlab.DartlabError, match="trader1"):
        dartlab.parallel_env(COURNOT, agents=["nobody"])
    with dartlab.parallel_env(COURNOT) as env:
        pass
    with pytest.raises(dartlab.DartlabError, match="closed"):
        env.reset()


def test_training_example_finds_the_equilibrium() -> None:
    positions, regrets = runpy.run_path(str(EXAMPLES / "train.py"))["train"]()
    assert list(positions.values()) == pytest.approx([30, 30, 30], abs=3)
    assert max(regrets.values()) < 0.45  # 1% of the equilibrium profit


def test_external_example_closes_the_spread(tmp_path: Path) -> None:
    command = [sys.executable, str(EXAMPLES / "external_agent.py")]
    rule = f'--set=agent.trader.learning={{ rule = "external", command = {json.dumps(command)} }}'
    flags = ["--allow-external", "--json", "--no-report", f"--out={tmp_path}"]
    run = subprocess.run([find_program(None), "run", COURNOT, rule, *flags], capture_output=True, check=True)
    assert json.loads(run.stdout)["agents"]["trader1"]["virtual"]["system"] == pytest.approx([40])
    with pytest.raises(dartlab.DartlabError, match="--allow-external"):
        overrides = {"agent.trader.learning": {"rule": "external", "command": command}}
        dartlab.parallel_env(COURNOT, agents=["trader1"], overrides=overrides)


def test_a_pickled_environment_goes_on_from_where_it_stood():
    with dartlab.parallel_env(COURNOT, overrides={"run.settlement": "drawn", "run.rounds": 30}) as env:
        env.reset(seed=5)
        env.reset()
        bids = dict.fromkeys(env.agents, 30.0)
        for _ in range(3):
            env.step(bids)
        with pickle.loads(pickle.dumps(env)) as copy:
            rounds = [(env.step(bids), copy.step(bids)) for _ in range(27)]
            assert [own[1] for own, _ in rounds] == [copied[1] for _, copied in rounds]
            assert {round(own[1]["trader1"]) for own, _ in rounds} == {15, 75}
            assert copy.agents == []


def test_render_shows_the_last_round():
    with dartlab.parallel_env(COURNOT, render_mode="ansi") as env:
        env.reset()
        env.step(dict.fromkeys(env.agents, 30.0))
        assert "trader1: 45.00" in env.render()
    with pytest.raises(ValueError, match="render_mode"):
        dartlab.parallel_env(COURNOT, render_mode="rgb_array")


@pytest.mark.parametrize("processes", [0, 2])
def test_supersuit_runs_copies_side_by_side(processes):
    with dartlab.parallel_env(COURNOT, overrides={"run.rounds": 2}) as env:
        one = supersuit.pettingzoo_env_to_vec_env_v1(env)
        copies = supersuit.concat_vec_envs_v1(one, 2, num_cpus=processes, base_class="gymnasium")
        assert copies.reset(seed=1)[0].shape == (6, 3)
        for _ in range(3):  # past the end of an episode
            assert copies.step(np.repeat([[30.0], [10.0]], 3, axis=0))[1] == pytest.approx([45] * 6)
        copies.close()
