"""HiGHS and Clp, each with its model built once. Only the solve is timed, and not the change of data."""

import ctypes
import ctypes.util
from time import perf_counter

import highspy
import numpy as np

from .market import Answer, Floats, Market, Move, Program


class Highs:
    def __init__(self, market: Market, primal: bool = False) -> None:
        self.program = program = Program(market)
        lp = highspy.HighsLp()
        lp.num_row_, lp.num_col_ = program.matrix.shape
        lp.col_cost_ = program.costs(market.moves[0])
        lp.col_lower_, lp.col_upper_ = program.column_lower, program.column_upper
        lp.row_lower_, lp.row_upper_ = program.row_bounds(market.moves[0])
        lp.a_matrix_.start_, lp.a_matrix_.index_ = program.matrix.indptr, program.matrix.indices
        lp.a_matrix_.value_ = program.matrix.data
        self.highs = highspy.Highs()
        self.highs.setOptionValue("output_flag", False)
        self.highs.setOptionValue("threads", 1)
        self.highs.setOptionValue("simplex_strategy", 4 if primal else 1)
        self.highs.passModel(lp)

    def clear(self, move: Move) -> tuple[float, Answer]:
        return self._solve(move, self.program.costs(move), *self.program.row_bounds(move))

    def dual_bound(self, move: Move) -> float:
        """Returns the Lagrangian at dartlab's prices. It is the least cost only if they are optimal."""
        program, prices = self.program, move.answer.prices.ravel()
        lower, upper = program.row_bounds(move)
        lower[: program.balances], upper[: program.balances] = -np.inf, np.inf
        costs = program.costs(move) - program.matrix[: program.balances].T @ prices
        return self._solve(move, costs, lower, upper)[1].cost + float(prices @ move.net_loads.ravel())

    def _solve(self, move: Move, costs: Floats, lower: Floats, upper: Floats) -> tuple[float, Answer]:
        self.highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), costs)
        self.highs.changeRowsBounds(len(lower), np.arange(len(lower), dtype=np.int32), lower, upper)
        start = perf_counter()
        self.highs.run()
        seconds = perf_counter() - start
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return seconds, Answer(np.nan, move.answer.prices * np.nan)
        duals = np.array(self.highs.getSolution().row_dual)
        return seconds, self.program.answer(self.highs.getObjectiveValue(), duals)


def _load_clp() -> ctypes.CDLL:
    for name in ("ClpSolver", "Clp"):
        if (path := ctypes.util.find_library(name)) and hasattr(clp := ctypes.CDLL(path), "Clp_newModel"):
            clp.Clp_newModel.restype = ctypes.c_void_p
            clp.Clp_getObjValue.restype = ctypes.c_double
            clp.Clp_getRowPrice.restype = ctypes.POINTER(ctypes.c_double)
            return clp
    raise SystemExit("Clp's shared library is missing; on Debian, install coinor-libclp1")


def _address(values: Floats) -> ctypes.c_void_p:
    return values.ctypes.data_as(ctypes.c_void_p)


class Clp:
    """Clp through its C interface."""

    def __init__(self, market: Market, primal: bool = False) -> None:
        self.program = program = Program(market)
        self.clp, self.primal, self.is_cold = _load_clp(), primal, True
        self.model = ctypes.c_void_p(self.clp.Clp_newModel())
        self.clp.Clp_setLogLevel(self.model, 0)
        rows, columns = program.matrix.shape
        arrays = (
            program.matrix.indptr.astype(np.int32),
            program.matrix.indices.astype(np.int32),
            program.matrix.data,
            program.column_lower,
            program.column_upper,
            program.costs(market.moves[0]),
            *program.row_bounds(market.moves[0]),
        )
        self.clp.Clp_loadProblem(self.model, columns, rows, *map(_address, arrays))

    def clear(self, move: Move) -> tuple[float, Answer]:
        clp, model = self.clp, self.model
        lower, upper = self.program.row_bounds(move)
        clp.Clp_chgObjCoefficients(model, _address(self.program.costs(move)))
        clp.Clp_chgRowLower(model, _address(lower))
        clp.Clp_chgRowUpper(model, _address(upper))
        start = perf_counter()
        if self.is_cold:
            clp.Clp_initialSolve(model)
        else:
            (clp.Clp_primal if self.primal else clp.Clp_dual)(model, 0)
        seconds, self.is_cold = perf_counter() - start, False
        duals = np.ctypeslib.as_array(clp.Clp_getRowPrice(model), shape=(len(lower),))
        return seconds, self.program.answer(clp.Clp_getObjValue(model), duals)

    def __del__(self) -> None:
        if hasattr(self, "model"):
            self.clp.Clp_deleteModel(self.model)
