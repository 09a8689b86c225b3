"""Two-settlement electricity markets as a PettingZoo environment, cleared by the dartlab program."""

from dartlab._server import DartlabError
from dartlab.environment import Decision, MarketEnv, parallel_env

__all__ = ["DartlabError", "Decision", "MarketEnv", "parallel_env"]
