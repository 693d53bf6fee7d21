"""A quick forecast of what a change of stations is worth, from the prices of capacity.

With a price on each open station's capacity, the profit is at most the worth of all capacity plus
each client's surplus: its profit less the price of its cheapest supply. The forecast is the change
in that bound.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.cells.network import LEAST_FACTOR, Network
from nearopt.toolbox.compiled import compiled_in_place
from nearopt.toolbox.sorting import sort_by


class Market(NamedTuple):
    is_open: Bools
    prices: Floats
    surplus: Floats
    """Each client's; negative until it is asked for."""
    new_surplus: Floats
    factors: Floats
    keys: Floats
    items: Ints

    @classmethod
    def on(cls, network: Network, is_open: Bools, prices: Floats) -> "Market":
        clients, pairs = len(network.demands), len(network.station_of)
        scratch = np.zeros(pairs), np.zeros(clients), np.zeros(clients, dtype=np.int64)
        return cls(is_open, prices.copy(), np.full(clients, -1.0), np.full(clients, -1.0), *scratch)


@compiled_in_place
def forecast(network: Network, market: Market, trial: Bools, changed: Ints) -> float:
    reach, change = network.reach, 0.0
    for station in changed:
        for client in reach.items[reach.starts[station] : reach.starts[station + 1]]:
            if market.surplus[client] < 0:
                market.surplus[client] = _surplus(network, market, market.is_open, client)
            market.new_surplus[client] = -1.0
    for station in changed:
        for client in reach.items[reach.starts[station] : reach.starts[station + 1]]:
            if market.new_surplus[client] < 0:
                market.new_surplus[client] = _surplus(network, market, trial, client)
                change += market.new_surplus[client] - market.surplus[client]
        if trial[station]:
            change += _gain(network, market, station)
        else:
            change -= market.prices[station] * network.capacities[station]
    return change


@compiled_in_place
def _surplus(network: Network, market: Market, is_open: Bools, client: int) -> float:
    """From the stations that have a price and stay open. Leaves the client's factors behind."""
    first = network.pairs_of.starts[client]
    end = network.pairs_of.starts[client + 1]
    victims = network.victims
    for at in range(first, end):
        market.factors[np.uint64(network.pairs_of.items[at])] = 1.0
    for at in range(
        first, end if len(network.shares) and not network.needs_participation else first
    ):
        pair = np.uint64(network.pairs_of.items[at])
        if is_open[network.station_of[pair]]:
            for slot in range(victims.starts[pair], victims.starts[pair + np.uint64(1)]):
                factor = market.factors[victims.items[slot]]
                market.factors[victims.items[slot]] -= network.shares[slot] * (
                    factor if network.multiplies else 1.0
                )
    cheapest = network.profits[client]
    for at in range(first, end):
        pair = np.uint64(network.pairs_of.items[at])
        station = np.uint64(network.station_of[pair])
        if is_open[station] and market.is_open[station] and market.factors[pair] > LEAST_FACTOR:
            cheapest = min(
                cheapest, market.prices[station] * network.demands[client] / market.factors[pair]
            )
    return float(network.profits[client] - cheapest)


@compiled_in_place
def _gain(network: Network, market: Market, station: int) -> float:
    """What a new station adds at its best price: a knapsack in fractions."""
    count, load, gain, room = 0, 0.0, 0.0, network.capacities[station]
    for pair in range(network.reach.starts[station], network.reach.starts[station + 1]):
        client = network.reach.items[pair]
        value = network.profits[client] - market.new_surplus[client]
        if value > 0 and network.demands[client] > 0 and market.factors[pair] > LEAST_FACTOR:
            size = network.demands[client] / market.factors[pair]
            market.keys[count], market.items[count] = size / value, pair
            count, load, gain = count + 1, load + size, gain + value
    if load > room:
        sort_by(market.keys, market.items, count)
        gain = 0.0
        for at in range(count):
            pair = market.items[at]
            size = min(room, network.demands[network.reach.items[pair]] / market.factors[pair])
            room, gain = room - size, gain + size / market.keys[at]
    return gain
