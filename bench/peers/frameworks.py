"""PyPSA and ASSUME's nodal market, each with its network built once. A round is one clearing."""

import contextlib
import logging
import os
import warnings
from collections.abc import Iterator
from datetime import datetime, timedelta
from time import perf_counter

import numpy as np
import pandas as pd
import pypsa
from assume.common.market_objects import MarketConfig, MarketProduct
from assume.markets.clearing_algorithms.nodal_clearing import NodalClearingRole
from dateutil import rrule

from .market import Answer, Market, Move

UNLIMITED_MW = 1e7
FIRM_PRICE = 1e5  # $/MWh at which ASSUME's loads bid, as it has no inelastic ones


@contextlib.contextmanager
def _quietly() -> Iterator[None]:
    """Silences logs, warnings and the banner that HiGHS writes to standard output."""
    logging.disable(logging.CRITICAL)
    kept = os.dup(1)
    with warnings.catch_warnings(), open(os.devnull, "w") as nowhere, contextlib.redirect_stderr(nowhere):
        warnings.simplefilter("ignore")
        os.dup2(nowhere.fileno(), 1)
        try:
            yield
        finally:
            os.dup2(kept, 1)
            os.close(kept)


def _names(prefix: str, positions: object) -> list[str]:
    return [f"{prefix}{position}" for position in np.asarray(positions)]


def _lines(market: Market) -> pd.DataFrame:
    columns = {
        "bus0": _names("bus", market.starts),
        "bus1": _names("bus", market.ends),
        "x": market.reactances,
        "s_nom": np.minimum(market.limits, UNLIMITED_MW),
    }
    return pd.DataFrame(columns, index=_names("line", range(len(market.limits))))


class PyPsa:
    def __init__(self, market: Market) -> None:
        self.buses, lines = _names("bus", range(market.buses)), _lines(market)
        blocks = _names("block", range(len(market.block_mw)))
        with _quietly():
            self.network = network = pypsa.Network()
            network.add("Bus", self.buses)
            network.add("Line", lines.index, **lines)
            network.add("Generator", blocks, bus=_names("bus", market.block_buses), p_nom=market.block_mw)
            network.add("Load", _names("load", range(market.buses)), bus=self.buses)

    def clear(self, move: Move) -> tuple[float, Answer]:
        network = self.network
        network.generators["marginal_cost"], network.loads["p_set"] = move.block_prices, move.net_loads[0]
        with _quietly():
            start = perf_counter()
            network.optimize(solver_name="highs", io_api="direct", log_to_console=False, threads=1)
            seconds = perf_counter() - start
        return seconds, Answer(network.objective, network.buses_t.marginal_price[self.buses].to_numpy())


class Assume:
    hour = datetime(2030, 1, 1)

    def __init__(self, market: Market) -> None:
        self.market, self.buses = market, _names("bus", range(market.buses))
        loads = np.array([move.net_loads[0] for move in market.moves])
        self.sources, self.sinks = np.flatnonzero(loads.min(0) < 0), np.flatnonzero(loads.max(0) > 0)
        self.blocks = _names("block", range(len(market.block_mw)))
        self.sellers, self.buyers = self.blocks + _names("source", self.sources), _names("sink", self.sinks)
        self.nodes = _names("bus", np.concatenate([market.block_buses, self.sources, self.sinks]))
        units = pd.DataFrame(
            {"node": self.nodes, "max_power": UNLIMITED_MW}, index=self.sellers + self.buyers
        )
        grid = {
            "buses": pd.DataFrame({"v_nom": 1.0}, index=self.buses),
            "lines": _lines(market),
            "generators": units.loc[self.sellers],
            "loads": units.loc[self.buyers],
        }
        products = [MarketProduct(timedelta(hours=1), 1, timedelta(hours=1))]
        config = MarketConfig(
            market_id="day-ahead",
            opening_hours=rrule.rrule(rrule.HOURLY, dtstart=self.hour, until=self.hour + timedelta(days=1)),
            market_products=products,
            additional_fields=["node", "max_power"],
            param_dict={"grid_data": grid},
        )
        with _quietly():
            self.role = NodalClearingRole(config)

    def clear(self, move: Move) -> tuple[float, Answer]:
        supply, end = -move.net_loads[0], self.hour + timedelta(hours=1)
        volumes = [*self.market.block_mw, *supply[self.sources].clip(min=0), *supply[self.sinks].clip(max=0)]
        prices = [*move.block_prices, *[-FIRM_PRICE] * len(self.sources), *[FIRM_PRICE] * len(self.sinks)]
        orders = [
            {
                "start_time": self.hour,
                "end_time": end,
                "unit_id": unit,
                "node": node,
                "volume": mw,
                "price": price,
            }
            for unit, node, mw, price in zip(
                self.sellers + self.buyers, self.nodes, volumes, prices, strict=True
            )
        ]
        with _quietly():
            start = perf_counter()
            accepted, _, by_node, _ = self.role.clear(orders, [(self.hour, end, None)])
            seconds = perf_counter() - start
        blocks = set(self.blocks)
        cost = sum(
            order["accepted_volume"] * order["price"] for order in accepted if order["unit_id"] in blocks
        )
        return seconds, Answer(cost, np.array([[node["price"] for node in by_node]]))
