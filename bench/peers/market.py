"""A moving market as the timer describes it, and the linear program that clears it."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import connected_components

Floats = NDArray[np.float64]
NO_LIMIT = 1e30


@dataclass(frozen=True)
class Answer:
    cost: float  # $ of the blocks cleared, as offered
    prices: Floats  # by period and bus


@dataclass(frozen=True, eq=False)
class Move:
    block_prices: Floats
    net_loads: Floats  # by period and bus: load less the units' minimum output
    answer: Answer  # dartlab's


class Market:
    """Each unit's output above its minimum is a few blocks. Times are dartlab's, in seconds."""

    def __init__(self, report: dict[str, Any]) -> None:
        lines, units = report["lines"], report["units"]
        self.buses: int = report["buses"]
        self.warm: float = report["warm"]
        self.cold: float = report["cold"]
        self.round: float = report["round"]
        self.starts, self.ends, self.reactances, self.limits = (
            np.array([line[key] for line in lines]) for key in ("start", "end", "reactance", "limit")
        )
        self.ramps = np.array([unit["ramp"] for unit in units])
        self.block_units = np.array([u for u, unit in enumerate(units) for _ in unit["mw"]])
        unit_buses = np.array([unit["bus"] for unit in units])
        self.block_buses = unit_buses[self.block_units]
        self.block_mw = np.concatenate([unit["mw"] for unit in units])
        prices = np.concatenate([unit["prices"] for unit in units])
        least = np.bincount(unit_buses, [unit["minimum"] for unit in units], self.buses)
        self.moves = [
            Move(
                prices * np.array(move["factors"])[self.block_units],
                np.array(move["loads"]) - least,
                Answer(move["cost"], np.array(move["prices"])),
            )
            for move in report["moves"]
        ]
        self.periods = len(self.moves[0].net_loads)


def time_dartlab(timer: Path, case: Path, periods: int, moves: int, is_steady: bool) -> Market:
    command = [str(timer), f"-periods={periods}", f"-moves={moves}", f"-steady={is_steady}", str(case)]
    return Market(json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout))


class Program:
    """The usual sparse form: columns for blocks, then angles; rows for balances, lines, then ramps."""

    def __init__(self, market: Market) -> None:
        self.periods, blocks, buses = market.periods, len(market.block_mw), market.buses
        incidence = _ones(market.starts, buses).T - _ones(market.ends, buses).T
        flows = sparse.diags(1 / market.reactances) @ incidence
        limited = market.limits < NO_LIMIT
        hours = sparse.identity(self.periods)
        steps = sparse.eye(self.periods - 1, self.periods, 1) - sparse.eye(self.periods - 1, self.periods)
        moving = np.unique(market.block_units)
        outputs = _ones(market.block_units, len(market.ramps))[moving]
        self.matrix = sparse.bmat(
            [
                [
                    sparse.kron(hours, _ones(market.block_buses, buses)),
                    sparse.kron(hours, -incidence.T @ flows),
                ],
                [None, sparse.kron(hours, flows.tocsr()[limited])],
                [sparse.kron(steps, outputs), None],
            ],
            format="csc",
        )
        self.matrix.eliminate_zeros()
        self.blocks, self.balances = self.periods * blocks, self.periods * buses

        reach = np.full(buses, np.inf)
        _, islands = connected_components(incidence.T @ incidence)
        reach[np.unique(islands, return_index=True)[1]] = 0  # each island's reference
        reach = np.tile(reach, self.periods)
        self.column_lower = np.concatenate([np.zeros(self.blocks), -reach])
        self.column_upper = np.concatenate([np.tile(market.block_mw, self.periods), reach])
        self.limits = np.concatenate(
            [np.tile(market.limits[limited], self.periods), np.tile(market.ramps[moving], self.periods - 1)]
        )

    def costs(self, move: Move) -> Floats:
        return np.concatenate([np.tile(move.block_prices, self.periods), np.zeros(self.balances)])

    def row_bounds(self, move: Move) -> tuple[Floats, Floats]:
        loads = move.net_loads.ravel()
        return np.concatenate([loads, -self.limits]), np.concatenate([loads, self.limits])

    def answer(self, cost: float, duals: Floats) -> Answer:
        return Answer(cost, duals[: self.balances].reshape(self.periods, -1).copy())


def _ones(rows: NDArray[np.int_], height: int) -> sparse.csr_matrix:
    """Returns the matrix with a one in each column, at the row given for it."""
    return sparse.csr_matrix((np.ones(len(rows)), (rows, np.arange(len(rows)))), shape=(height, len(rows)))
