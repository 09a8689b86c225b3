"""Times dartlab and its peers on each case, checks that their answers agree, and prints the ratios."""

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from .frameworks import Assume, PyPsa
from .market import Answer, Market, Move, time_dartlab
from .solvers import Clp, Highs

COST_TOLERANCE, DUALITY_GAP = 1e-6, 1e-9  # as shares of the cost
PRICE_TOLERANCE = 1e-3  # $/MWh
PASSES = 7
PASS_SECONDS = 3.0  # after which a slow peer is given no further pass


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    moves: int
    periods: int = 1
    is_slow: bool = False  # for PyPSA and ASSUME


CASES = [
    Case("5", "case5_pjm", 200),
    Case("24", "case24_ieee_rts__api", 200),
    Case("118", "case118_ieee__api", 200),
    Case("1354", "case1354_pegase__api", 100),
    Case("2000", "case2000_goc", 100),
    Case("10000", "case10000_goc", 20, is_slow=True),
    Case("118x24h", "case118_ieee__api", 20, periods=24),
    Case("1354x24h", "case1354_pegase__api", 3, periods=24),
]


class Peer(Protocol):
    def clear(self, move: Move) -> tuple[float, Answer]: ...


class Trial:
    """One market, with how far the peers' answers have been from dartlab's."""

    def __init__(self, market: Market) -> None:
        self.market, self.cost_gap = market, 0.0
        self.disputed: dict[Move, int] = {}  # the most prices of a move on which some peer differs

    def clear(self, peer: Peer, move: Move) -> float:
        seconds, answer = peer.clear(move)
        if math.isnan(answer.cost):
            return math.inf  # it gave up
        self.cost_gap = max(self.cost_gap, abs(answer.cost / move.answer.cost - 1))
        if differing := int(np.sum(~(np.abs(answer.prices - move.answer.prices) <= PRICE_TOLERANCE))):
            self.disputed[move] = max(self.disputed.get(move, 0), differing)
        return seconds

    def warm(self, peer: Peer, moves: Sequence[Move]) -> float:
        self.clear(peer, moves[-1])
        return _least(lambda: sum(self.clear(peer, move) for move in moves)) / len(moves)

    def warm_solver(self, solver: type[Highs] | type[Clp]) -> float:
        """Returns the time of the quicker of the solver's dual and primal simplex."""
        return min(self.warm(solver(self.market, primal), self.market.moves) for primal in (False, True))

    def cold(self, solver: type[Highs] | type[Clp]) -> float:
        return _least(lambda: self.clear(solver(self.market), self.market.moves[0]))

    def judge(self) -> tuple[bool, str]:
        """Optimal prices may have a range, so where they differ, dartlab's are put to the proof."""
        referee = Highs(self.market)
        gaps = [abs(referee.dual_bound(move) / move.answer.cost - 1) for move in self.disputed]
        agrees = self.cost_gap <= COST_TOLERANCE and all(gap <= DUALITY_GAP for gap in gaps)
        prices = len(self.market.moves) * self.market.moves[0].net_loads.size
        verdict = (
            f"costs within {self.cost_gap:.0e}; {sum(self.disputed.values())} of {prices:,} prices differ"
        )
        if gaps:
            verdict += f", and dartlab's leave a duality gap of {max(gaps):.0e}"
        return agrees, f"{'agree' if agrees else 'DISAGREE'}: {verdict}"


def _least(one_pass: Callable[[], float]) -> float:
    times: list[float] = []
    while len(times) < PASSES and sum(times) < PASS_SECONDS:
        times.append(one_pass())
    return min(times)


def _duration(seconds: float) -> str:
    unit, scale = ("µs", 1e6) if seconds < 1e-3 else ("ms", 1e3) if seconds < 1 else ("s", 1)
    return f"{seconds * scale:.3g} {unit}"


def _compare(what: str, own: float, peers: dict[str, float]) -> None:
    parts = [f"{name} {_duration(theirs)} ({theirs / own:,.1f} times)" for name, theirs in peers.items()]
    print(f"  {what:<6}dartlab {_duration(own)}; {'; '.join(parts)}", flush=True)


def run_case(case: Case, folder: Path, timer: Path, frameworks: str) -> bool:
    print(f"{case.name} ({case.file})", flush=True)
    market = time_dartlab(timer, folder / f"pglib_opf_{case.file}.m", case.periods, case.moves)
    trial = Trial(market)
    warm = {"HiGHS": trial.warm_solver(Highs), "Clp": trial.warm_solver(Clp)}
    _compare("warm", market.warm, warm)
    _compare("cold", market.cold, {"HiGHS": trial.cold(Highs), "Clp": trial.cold(Clp)})
    rounds = {"one warm clearing of the quicker solver": min(warm.values())}
    if case.periods == 1 and (frameworks == "all" or (frameworks == "quick" and not case.is_slow)):
        rounds["PyPSA"] = trial.warm(PyPsa(market), market.moves[:2])
        rounds["ASSUME"] = trial.warm(Assume(market), market.moves[:2])
    _compare("round", market.round, rounds)
    agrees, verdict = trial.judge()
    print(f"  {verdict}", flush=True)
    return agrees


def main() -> int:
    parser = argparse.ArgumentParser(prog="bench/run", description=__doc__)
    parser.add_argument("folder", type=Path, help="the folder that holds the PGLib-OPF cases")
    parser.add_argument("--timer", type=Path, required=True, help=argparse.SUPPRESS)
    parser.add_argument("--only", nargs="+", choices=[case.name for case in CASES], help="the cases to run")
    parser.add_argument(
        "--frameworks",
        choices=["none", "quick", "all"],
        default="quick",
        help="where PyPSA and ASSUME run; quick leaves out 10,000 buses, which takes them many minutes",
    )
    options = parser.parse_args()
    cases = [case for case in CASES if not options.only or case.name in options.only]
    for case in cases:
        if not (options.folder / f"pglib_opf_{case.file}.m").is_file():
            parser.error(f"pglib_opf_{case.file}.m is not in {options.folder}; it is part of PGLib-OPF")
    agreed = [run_case(case, options.folder, options.timer, options.frameworks) for case in cases]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
