"""Clp and HiGHS on the model in shift factors. shift_factors.cpp drives and times them."""

import ctypes
import os

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import splu

from .market import Answer, Floats, Market, Move

SOLVERS = ("Clp", "untuned Clp", "HiGHS")
_COUNTS = ("periods", "buses", "lines", "blocks", "units", "entries")
_LISTS = 12  # six of integers, then six of floats


class _Market(ctypes.Structure):
    _fields_ = (*((name, ctypes.c_int) for name in _COUNTS), ("lists", ctypes.c_void_p * _LISTS))


def _address(values: Floats | NDArray[np.int32]) -> ctypes.c_void_p:
    return ctypes.c_void_p(values.ctypes.data)


class Grid:
    """A market of one island, with its susceptances factored. The first bus is the reference."""

    def __init__(self, market: Market) -> None:
        lines, susceptances = np.arange(len(market.starts)), 1 / market.reactances
        incidence = sparse.csr_matrix(
            (np.repeat([1.0, -1.0], len(lines)), (np.tile(lines, 2), np.r_[market.starts, market.ends]))
        )
        matrix = (incidence.T @ sparse.diags(susceptances) @ incidence).tocsc()[1:, 1:]
        factor = splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True})
        self.places = np.r_[market.buses - 1, factor.perm_c]  # by bus
        lower = sparse.tril(factor.L, -1, format="csc").tocoo()
        # Independent columns stand side by side, so that the processor overlaps their updates.
        levels = np.zeros(market.buses, int)
        for row, column in zip(lower.row, lower.col, strict=True):
            levels[row] = max(levels[row], levels[column] + 1)
        order = np.argsort(levels[lower.col], kind="stable")
        integers = (
            *(self.places[buses] for buses in (market.starts, market.ends, market.block_buses)),
            market.block_units,
            lower.row[order],
            lower.col[order],
        )
        pivots = 1 / factor.U.diagonal()
        floats = (susceptances, market.limits, market.block_mw, market.ramps, lower.data[order], pivots)
        self.lists = [np.array(v, np.int32) for v in integers] + [np.array(v, np.float64) for v in floats]
        self.block_prices = np.array([move.block_prices for move in market.moves])
        self.net_loads = np.empty((len(market.moves), market.periods, market.buses))
        self.net_loads[:, :, self.places] = [move.net_loads for move in market.moves]
        sizes = (market.periods, market.buses, len(lines), len(market.block_mw), len(market.ramps), lower.nnz)
        self.structure = _Market(*sizes, tuple(values.ctypes.data for values in self.lists))


class ShiftFactors:
    """Adds each line's row when a flow passes its limit, and keeps it. Given a guide, it is handed the rows
    that ever bound there, checks no flows, and is timed for the solve alone."""

    def __init__(self, grid: Grid, solver: str, primal: bool, guide: "ShiftFactors | None" = None) -> None:
        self.grid, self.is_handed = grid, guide is not None
        self.library = ctypes.CDLL(os.environ["SHIFT_FACTOR_PEERS"])
        self.library.peer_new.restype = ctypes.c_void_p
        self.library.peer_clear.restype = self.library.peer_pass.restype = ctypes.c_double
        self.peer = ctypes.c_void_p(
            self.library.peer_new(ctypes.byref(grid.structure), SOLVERS.index(solver), primal)
        )
        if guide is not None:
            self.library.peer_hand_rows(self.peer, guide.peer)

    def clear(self, move: Move) -> tuple[float, Answer]:
        loads, prices, cost = np.empty_like(move.net_loads), np.empty_like(move.net_loads), ctypes.c_double()
        loads[:, self.grid.places] = move.net_loads
        inputs = _address(move.block_prices), _address(loads), self.is_handed
        seconds = self.library.peer_clear(self.peer, *inputs, ctypes.byref(cost), _address(prices))
        return seconds, Answer(cost.value, prices[:, self.grid.places])

    def time_pass(self) -> float:
        """Returns the mean seconds of the market's moves, with no Python between them."""
        prices, loads = self.grid.block_prices, self.grid.net_loads
        inputs = len(loads), _address(prices), _address(loads), self.is_handed
        return float(self.library.peer_pass(self.peer, *inputs)) / len(loads)

    def __del__(self) -> None:
        if hasattr(self, "peer"):
            self.library.peer_delete(self.peer)
