"""Moves that open, close and swap stations, and that take a worse choice now and then."""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Bools, Floats
from nearopt.problems.cells.flows import Flow, serve_most
from nearopt.problems.cells.network import Network
from nearopt.problems.cells.prices import Market, forecast
from nearopt.toolbox.compiled import compiled, compiled_in_place

DRAWS = 8
"""The random numbers that one move takes."""


class Walk(NamedTuple):
    market: Market
    best: Bools
    values: Floats
    """Those of the present and of the best choice."""

    @classmethod
    def starting_at(cls, network: Network, flow: Flow, is_open: Bools) -> "Walk":
        values = np.full(2, serve_most(network, flow, is_open, 0.0))
        return cls(Market.on(network, is_open.copy(), flow.prices), is_open.copy(), values)


@compiled
def advance(network: Network, flow: Flow, walk: Walk, heat: float, draws: Floats) -> int:
    """Try a move for each row of draws. Returns how many were promising enough to work out."""
    market, flows = walk.market, 0
    trial, changed = market.is_open.copy(), np.empty(len(walk.best), dtype=np.int64)
    for draw in draws:
        for station in range(len(trial)):
            trial[station] = market.is_open[station]
        if not _alter(network, trial, draw):
            continue
        count, allowed = 0, heat * np.log(draw[0])
        for station in range(len(trial)):
            if trial[station] != market.is_open[station]:
                changed[count], count = station, count + 1
        if forecast(network, market, trial, changed[:count]) < allowed:
            continue
        value, flows = serve_most(network, flow, trial, walk.values[0] + allowed), flows + 1
        if value >= walk.values[0] + allowed:
            is_best = value > walk.values[1]
            walk.values[0], walk.values[1] = value, max(value, walk.values[1])
            market.surplus[:] = -1.0
            for station in range(len(trial)):
                market.is_open[station] = trial[station]
                market.prices[station] = flow.prices[station]
                if is_best:
                    walk.best[station] = trial[station]
    return flows


@compiled_in_place
def _alter(network: Network, is_open: Bools, draw: Floats) -> bool:
    """Close a station, open one or two, or both; then close others until the budget is kept."""
    reach, pairs_of, kind = network.reach, network.pairs_of, draw[1]
    closed = _pick(network, is_open, True, -1, draw[2]) if kind < 0.9 else -1
    opened = _pick(network, is_open, False, -1, draw[3]) if kind > 0.04 else -1
    if 0.04 < kind < 0.6 and closed >= 0 and reach.starts[closed + 1] > reach.starts[closed]:
        # A station that shares a client with the closed one.
        client = reach.items[
            reach.starts[closed] + int(draw[4] * (reach.starts[closed + 1] - reach.starts[closed]))
        ]
        count = pairs_of.starts[client + 1] - pairs_of.starts[client]
        near = network.station_of[pairs_of.items[pairs_of.starts[client] + int(draw[5] * count)]]
        opened = opened if is_open[near] else near
    if opened >= 0:
        is_open[opened] = True
    if closed >= 0:
        is_open[closed] = False
    spent = 0.0
    for station in range(len(is_open)):
        spent += network.costs[station] * is_open[station]
    second = (
        _pick(network, is_open, False, closed, draw[6]) if opened >= 0 and draw[7] < 0.3 else -1
    )
    if second >= 0 and spent + network.costs[second] <= network.limit:
        is_open[second] = True
    chance = draw[6]
    while spent > network.limit:
        chance = (97 * chance + draw[7]) % 1
        dropped = _pick(network, is_open, True, opened, chance)
        if dropped < 0:
            return False
        is_open[dropped], spent = False, 0.0
        for station in range(len(is_open)):
            spent += network.costs[station] * is_open[station]
    return opened >= 0 or closed >= 0


@compiled_in_place
def _pick(network: Network, is_open: Bools, state: bool, but: int, chance: float) -> int:
    """A random station that is open, or closed, and need not stay so; -1 if there is none."""
    count = 0
    for station in range(len(is_open)):
        count += is_open[station] == state and not network.required[station] and station != but
    rank = int(chance * count)
    for station in range(len(is_open)):
        rank -= is_open[station] == state and not network.required[station] and station != but
        if rank < 0:
            return station
    return -1
