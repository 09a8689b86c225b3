"""The market as a PettingZoo parallel environment."""

import os
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from gymnasium.spaces import Box
from numpy.typing import ArrayLike, NDArray
from pettingzoo import ParallelEnv

from dartlab._program import Program, find_program
from dartlab._server import Server
from dartlab._study import Changes, Study, Writer

Vector = NDArray[np.float64]
Infos = dict[str, dict[str, Any]]

# The share of a bound by which an action may pass it, as one computed in float32 does.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Decision:
    """One entry of an agent's action."""

    name: str
    unit: str
    lo: float
    hi: float
    start: float


class MarketEnv(ParallelEnv[str, Vector, ArrayLike]):
    """A study in which each step is one round, and an episode lasts its `run.rounds`.

    An action holds the agent's `decisions`, in their own units. An observation holds the last round's
    day-ahead prices, then its real-time prices (each by bus, then period), then the agent's own bid. The
    reward is its profit in $. A pickled or copied environment starts its own program, and plays the episode
    so far again.

    Args:
        study: a study file, the name of a built-in example, or a dict.
        agents: those that you play; by default all that decide anything. The others follow their rules.
        overrides: keys of the study to change, such as {"agent.trader.count": 5}.
        allow_external: let the study start the programs that its external agents name.
        program: the dartlab program; by default $DARTLAB, the package's own, or the one on the PATH.
        render_mode: "ansi" has `render` return the last round as text, and "human" prints each round.
    """

    def __init__(
        self,
        study: Study,
        *,
        agents: Sequence[str] | None = None,
        overrides: Changes | None = None,
        allow_external: bool = False,
        program: Program = None,
        render_mode: str | None = None,
    ) -> None:
        if agents is not None and (isinstance(agents, str) or not agents):
            raise ValueError('agents is a list of one or more names, such as ["trader1"]')
        self.metadata = {"name": "dartlab_v0", "render_modes": ["ansi", "human"], "is_parallelizable": True}
        if render_mode is not None and render_mode not in self.metadata["render_modes"]:
            raise ValueError(f'render_mode is {render_mode!r}; give "ansi", "human" or None')
        self.render_mode = render_mode
        if not isinstance(study, Mapping) and (os.path.isfile(study) or os.sep in os.fspath(study)):
            study = os.path.abspath(study)  # a copy may be made in another directory
        self._settings = {
            "study": study,
            "agents": agents,
            "overrides": overrides,
            "allow_external": allow_external,
            "program": program,
            "render_mode": render_mode,
        }
        with tempfile.TemporaryDirectory(prefix="dartlab-") as scratch:
            writer = Writer(Path(scratch))
            arguments = [f"--agent={name}" for name in agents or ()]
            arguments += [f"--set={change}" for change in writer.assignments(study, overrides)]
            arguments += ["--allow-external"] if allow_external else []
            self._server = Server(find_program(program), [*arguments, "--", writer.source(study)])
        self._episode: list[dict[str, Any]] = []  # the requests that have led to the present state
        self._state: dict[str, Any] = {}

        greeting = self._server.greeting
        self.buses: list[str] = greeting["buses"]
        self.periods: int = greeting["periods"]
        self.rounds: int = greeting["rounds"]
        self.decisions: dict[str, list[Decision]] = {
            agent["name"]: [
                Decision(d["name"], d["unit"], d["lo"], d["hi"], d["start"])
                for d in agent["space"]["decisions"]
            ]
            for agent in greeting["agents"]
        }
        self.possible_agents = list(self.decisions)
        self.agents = []
        self._actions: dict[str, Box[np.float64]] = {}
        self._observations: dict[str, Box[np.float64]] = {}
        # Congestion can take a price beyond the market's cap and floor.
        unbounded = np.full(2 * len(self.buses) * self.periods, np.inf)
        for name, decisions in self.decisions.items():
            lo, hi = np.array([(d.lo, d.hi) for d in decisions], dtype=np.float64).T
            self._actions[name] = Box(lo, hi, dtype=np.float64)
            self._observations[name] = Box(
                np.append(-unbounded, lo), np.append(unbounded, hi), dtype=np.float64
            )
        self.action_spaces, self.observation_spaces = dict(self._actions), dict(self._observations)

    def observation_space(self, agent: str) -> "Box[np.float64]":
        return self._observations[agent]

    def action_space(self, agent: str) -> "Box[np.float64]":
        return self._actions[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Vector], Infos]:
        """Goes back to the opening bids. Without a seed, it takes the one after the last."""
        self._state = state = self._server.ask({"op": "reset", "seed": None if seed is None else int(seed)})
        self._episode = [{"op": "reset", "seed": state["seed"]}]
        self.agents = list(self.possible_agents)
        return self._observe(state)

    def step(
        self, actions: Mapping[str, ArrayLike]
    ) -> tuple[dict[str, Vector], dict[str, float], dict[str, bool], dict[str, bool], Infos]:
        """Plays a round.

        An action outside its box is a ValueError. One that needs more collateral than the agent has is moved
        to the nearest that does not; info["bid"] is what was bid.
        """
        if not self.agents:
            raise ValueError("no episode is under way; call reset()")
        if set(actions) != set(self.agents):
            raise ValueError(f"there are actions for {list(actions)}; give one for each of {self.agents}")
        request = {"op": "step", "bids": {a: self._bid(a, actions[a]) for a in self.agents}}
        self._state = state = self._server.ask(request)
        self._episode.append(request)
        if self.render_mode == "human":
            self.render()
        observations, infos = self._observe(state)
        rewards = {agent: float(state["profits"][agent]) for agent in self.agents}
        terminated, truncated = dict.fromkeys(self.agents, False), dict.fromkeys(self.agents, state["done"])
        if state["done"]:
            self.agents = []
        return observations, rewards, terminated, truncated, infos

    def regrets(self) -> tuple[dict[str, float], str]:
        """Returns the $ that each agent's best response gains, and their strength: "global" or "local"."""
        answer = self._server.ask({"op": "regret"})
        return {agent: float(regret) for agent, regret in answer["regrets"].items()}, answer["strength"]

    def render(self) -> str | None:
        """Shows the last round's mean prices over the hours, and the profits."""
        if self.render_mode is None or not self._state:
            return None
        state = self._state
        lines = [f"Round {state['round']}", "bus: day-ahead and real-time price, $/MWh"]
        for bus in self.buses:
            means = np.mean(state["day_ahead_price"][bus]), np.mean(state["real_time_price"][bus])
            lines.append(f"  {bus}: {means[0]:.2f}  {means[1]:.2f}")
        lines += ["agent: profit, $", *(f"  {a}: {state['profits'][a]:.2f}" for a in self.possible_agents)]
        if self.render_mode == "human":
            print(*lines, sep="\n")
            return None
        return "\n".join(lines)

    def __getstate__(self) -> dict[str, Any]:
        return {"settings": self._settings, "episode": self._episode, "agents": self.agents}

    def __setstate__(self, saved: dict[str, Any]) -> None:
        MarketEnv.__init__(self, **saved["settings"])
        for request in saved["episode"]:
            self._state = self._server.ask(request)
        self._episode, self.agents = list(saved["episode"]), list(saved["agents"])

    def close(self) -> None:
        self._server.close()

    def __enter__(self) -> "MarketEnv":
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def _bid(self, agent: str, action: ArrayLike) -> list[float]:
        box, bid = self._actions[agent], np.atleast_1d(np.asarray(action, dtype=np.float64))
        if bid.shape != box.shape or not np.isfinite(bid).all():
            raise ValueError(
                f"the action of {agent!r} is {action!r}; give finite numbers in shape {box.shape}"
            )
        inside = np.clip(bid, box.low, box.high)
        values: list[float] = np.where(np.isclose(bid, inside, rtol=_ROUNDING, atol=0), inside, bid).tolist()
        return values

    def _observe(self, state: dict[str, Any]) -> tuple[dict[str, Vector], Infos]:
        markets = (state["day_ahead_price"], state["real_time_price"])
        prices = [price for market in markets for bus in self.buses for price in market[bus]]
        bids = {agent: np.array(state["bids"][agent], dtype=np.float64) for agent in self.agents}
        return (
            {agent: np.append(prices, bid) for agent, bid in bids.items()},
            {agent: {"round": state["round"], "bid": bid} for agent, bid in bids.items()},
        )


parallel_env = MarketEnv
