"""Times dartlab and its peers on each case, checks that their answers agree, and prints the ratios."""

import argparse
import math
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from time import perf_counter
from typing import Protocol

import numpy as np

from .frameworks import Assume, PyPsa
from .market import Answer, Market, Move, time_dartlab
from .shift_factors import SOLVERS, Grid, ShiftFactors
from .solvers import Clp, Highs

COST_TOLERANCE, DUALITY_GAP = 1e-6, 1e-9  # as shares of the cost
PRICE_TOLERANCE = 1e-3  # $/MWh
PASSES = 7
LEAST_SECONDS = 0.5  # for which a quick peer goes on, so that it meets the machine at its best
PASS_SECONDS = 3.0  # after which a slow peer is given no further pass


@dataclass(frozen=True)
class Case:
    name: str
    file: str
    moves: int
    periods: int = 1
    is_slow: bool = False  # for PyPSA and ASSUME
    is_steady: bool = False  # loads stay at the case's own, and each unit draws a markup from 0 to 0.1


CASES = [
    Case("5", "case5_pjm", 200),
    Case("24", "case24_ieee_rts__api", 200),
    Case("118", "case118_ieee__api", 200),
    Case("1354", "case1354_pegase__api", 100),
    Case("2000", "case2000_goc", 100),
    Case("10000", "case10000_goc", 20, is_slow=True),
    Case("118-steady", "case118_ieee__api", 200, is_slow=True, is_steady=True),
    Case("1354-steady", "case1354_pegase__api", 100, is_slow=True, is_steady=True),
    Case("118x24h", "case118_ieee__api", 20, periods=24),
    Case("1354x24h", "case1354_pegase__api", 3, periods=24),
]

IN_ANGLES: dict[str, type[Highs] | type[Clp]] = {"Clp": Clp, "HiGHS": Highs}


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

    def shift_factors(self, solver: str) -> tuple[float, float]:
        """Returns the solver's times on the model in shift factors: unaided, and handed its rows."""
        grid, times = Grid(self.market), [math.inf, math.inf]
        for primal in (False, True):
            peer = None
            for kind in range(len(times)):
                peer = ShiftFactors(grid, solver, primal, guide=peer)
                for move in self.market.moves:  # it finds its rows, and is checked, before it is timed
                    self.clear(peer, move)
                times[kind] = min(times[kind], _least(peer.time_pass))
        return times[0], times[1]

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
    start = perf_counter()
    while not times or perf_counter() - start < (PASS_SECONDS if len(times) < PASSES else LEAST_SECONDS):
        times.append(one_pass())
    return min(times)


def _duration(seconds: float) -> str:
    unit, scale = ("µs", 1e6) if seconds < 1e-3 else ("ms", 1e3) if seconds < 1 else ("s", 1)
    return f"{seconds * scale:.3g} {unit}"


def _compare(what: str, own: float, peers: dict[str, float]) -> None:
    parts = [f"{name} {_duration(theirs)} ({theirs / own:,.1f} times)" for name, theirs in peers.items()]
    print(f"  {what:<7}dartlab {_duration(own)}; {'; '.join(parts)}", flush=True)


def run_case(case: Case, folder: Path, timer: Path, frameworks: str, solvers: Sequence[str]) -> bool:
    print(f"{case.name} ({case.file})", flush=True)
    arguments = timer, folder / f"pglib_opf_{case.file}.m", case.periods, case.moves, case.is_steady
    market = time_dartlab(*arguments)
    trial, unaided, handed = Trial(market), {}, {}
    for name in solvers:
        unaided[f"{name} in shift factors"], handed[f"{name} handed its rows"] = trial.shift_factors(name)
    again = time_dartlab(*arguments)  # the machine's speed wanders, so it is timed on both sides of the peers
    market.warm, market.round = min(market.warm, again.warm), min(market.round, again.round)
    in_angles = {f"{name} in angles": IN_ANGLES[name] for name in solvers if name in IN_ANGLES}
    unaided |= {name: trial.warm_solver(solver) for name, solver in in_angles.items()}
    _compare("warm", market.warm, unaided)
    _compare("warm", market.warm, handed)
    _compare("cold", market.cold, {name: trial.cold(solver) for name, solver in in_angles.items()})
    rounds = {"one clearing of the quickest unaided": min(unaided.values()), **handed}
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
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS, help="the solvers to run")
    options = parser.parse_args()
    cases = [case for case in CASES if not options.only or case.name in options.only]
    for case in cases:
        if not (options.folder / f"pglib_opf_{case.file}.m").is_file():
            parser.error(f"pglib_opf_{case.file}.m is not in {options.folder}; it is part of PGLib-OPF")
    agreed = [
        run_case(case, options.folder, options.timer, options.frameworks, options.solvers) for case in cases
    ]
    return 0 if all(agreed) else 1


if __name__ == "__main__":
    sys.exit(main())
