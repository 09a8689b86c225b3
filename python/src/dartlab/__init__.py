"""Two-settlement electricity markets, cleared by the dartlab program."""

from dartlab._errors import DartlabError, DartlabWarning, InfeasibleError, InputError
from dartlab._study import from_pypsa
from dartlab.commands import clear, compare, run, solve, sweep
from dartlab.environment import Decision, MarketEnv, parallel_env
from dartlab.results import Comparison, Result, SweepResult

__all__ = [
    "Comparison",
    "DartlabError",
    "DartlabWarning",
    "Decision",
    "InfeasibleError",
    "InputError",
    "MarketEnv",
    "Result",
    "SweepResult",
    "clear",
    "compare",
    "from_pypsa",
    "parallel_env",
    "run",
    "solve",
    "sweep",
]
