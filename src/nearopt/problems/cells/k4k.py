"""Amzallag, Naor and Raz's Algorithm 3 and its greedy rule. Neither ever splits a client."""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.cells.network import Network, interfere
from nearopt.problems.cells.plan import CellPlan
from nearopt.toolbox.compiled import SLICE, compiled_in_place
from nearopt.toolbox.sorting import sort_by
from nearopt.toolbox.subsets import affordable_subsets

_AS_IS, _WHILE_IT_GAINS, _WHILE_AFFORDABLE = range(3)


class _Work(NamedTuple):
    ranked: Ints
    """The pairs, each station's with the least demand per profit first, then the fewest options."""
    factors: Floats
    amounts: Floats
    is_served: Bools
    keys: Floats
    ranks: Ints
    opened: Ints
    is_open: Bools
    worth: Floats
    best_open: Bools
    best_amounts: Floats

    @classmethod
    def on(cls, network: Network) -> "_Work":
        clients, stations, pairs = len(network.demands), len(network.costs), len(network.station_of)
        size = network.demands / np.maximum(network.profits, 1e-200)
        items = network.reach.items
        return cls(
            np.lexsort((network.pairs_of.sizes()[items], size[items], network.station_of)),
            np.ones(pairs),
            np.zeros(pairs),
            np.zeros(clients, dtype=bool),
            np.zeros(clients),
            np.zeros(clients, dtype=np.int64),
            np.zeros(stations, dtype=np.int64),
            np.zeros(stations, dtype=bool),
            np.zeros(stations),
            network.required.copy(),
            np.zeros(pairs),
        )


def greedy_plan(network: Network) -> CellPlan:
    """Open the affordable station with the most new clients per cost, while any has one."""
    work = _Work.on(network)
    _best_of(network, work, np.zeros((1, 0), dtype=np.int64), _WHILE_IT_GAINS, -1.0)
    return network.plan(work.best_open, work.best_amounts)


def k4k_plan(network: Network, depth: int, run: Run) -> tuple[CellPlan, bool]:
    """The best of H1, H2 and H3, and whether there was time for all of them."""
    work, free = _Work.on(network), np.flatnonzero(~network.required)
    spare = network.limit - network.costs[network.required].sum()
    cheapest = free[np.argsort(network.costs[free], kind="stable")]
    work.best_open[cheapest[np.cumsum(network.costs[cheapest]) <= spare]] = True
    factors = np.ones(len(network.station_of))
    if not network.needs_participation:
        factors = network.factors(work.best_open[network.station_of])
    pairs = one_client_each(network, work.best_open, factors)
    work.best_amounts[pairs] = network.demands[network.reach.items[pairs]] / factors[pairs]
    value = float(network.profits[network.reach.items[pairs]].sum())
    batch = SLICE // (5 * len(network.station_of) + len(network.shares) + 100) + 1
    for size in range(min(depth, len(free)) + 1):
        rule = _WHILE_AFFORDABLE if size == depth else _AS_IS
        for seeds in affordable_subsets(free, network.costs, spare, size, batch):
            before, value = value, _best_of(network, work, seeds, rule, value)
            if value > before or run.solution is None:
                always = network.profits[network.demands == 0].sum()
                run.report(network.plan(work.best_open, work.best_amounts), value + always)
            run.report()
            if run.expired:
                return run.solution, False
    return network.plan(work.best_open, work.best_amounts), True


def one_client_each(network: Network, is_open: Bools, factors: Floats) -> Ints:
    """The pairs of a largest matching of open stations to clients that each can serve alone."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_bipartite_matching

    stations, clients = network.station_of, network.reach.items
    demands = network.demands[clients]
    fits = (
        is_open[stations]
        & (demands > 0)
        & (demands <= network.capacities[stations] * factors * (1 + 1e-13))
    )
    shape = len(is_open), len(network.demands)
    graph = csr_array((np.ones(fits.sum()), (stations[fits], clients[fits])), shape=shape)
    partners = maximum_bipartite_matching(graph, perm_type="column").astype(np.int64)
    return network.reach.find(np.flatnonzero(partners >= 0), partners[partners >= 0])


@compiled_in_place
def _best_of(network: Network, work: _Work, seeds: Ints, rule: int, best_value: float) -> float:
    for seed in seeds:
        work.factors[:], work.amounts[:], work.is_served[:] = 1.0, 0.0, False
        work.is_open[:], work.worth[:] = False, np.inf
        count, spent, value = 0, 0.0, 0.0
        for station in range(len(work.is_open)):
            if network.required[station]:
                work.opened[count], count = station, count + 1
        for station in seed:
            work.opened[count], count = station, count + 1
        at = 0
        while True:
            if at == count:
                station = -1 if rule == _AS_IS else _most_effective(network, work, spent, rule)
                if station < 0:
                    break
                work.opened[count], count = station, count + 1
            station, at = work.opened[at], at + 1
            work.is_open[station], spent = True, spent + network.costs[station]
            value += _fill(network, work, station, True)
            interfere(network, station, work.factors)
        # Later stations have spoiled what earlier ones gave, so count again.
        if len(network.shares) and not network.needs_participation:
            work.amounts[:], work.is_served[:], value = 0.0, False, 0.0
            for station in work.opened[:count]:
                value += _fill(network, work, station, True)
        if value > best_value:
            best_value = value
            for station in range(len(work.is_open)):
                work.best_open[station] = work.is_open[station]
            for pair in range(len(work.amounts)):
                work.best_amounts[pair] = work.amounts[pair]
    return best_value


@compiled_in_place
def _most_effective(network: Network, work: _Work, spent: float, rule: int) -> int:
    """A station's new clients only get fewer, so a count that cannot lead is not renewed."""
    best, most = -1, 0.0 if rule == _WHILE_IT_GAINS else -1.0
    for station in range(len(work.worth)):
        cost = network.costs[station]
        if (
            work.worth[station] > most
            and not work.is_open[station]
            and spent + cost <= network.limit
        ):
            gain = _fill(network, work, station, False)
            work.worth[station] = gain / cost if gain > 0 else 0.0
            if work.worth[station] > most:
                best, most = station, work.worth[station]
    return best


@compiled_in_place
def _fill(network: Network, work: _Work, station: int, keep: bool) -> float:
    """The profit of the unserved clients that the station can serve alone, smallest first."""
    count, total, gain = 0, 0.0, 0.0
    for rank in range(network.reach.starts[station], network.reach.starts[station + 1]):
        pair = np.uint64(work.ranked[rank])
        client = np.uint64(network.reach.items[pair])
        if (
            not work.is_served[client]
            and work.factors[pair] > 0
            and network.demands[client] > 0 < network.profits[client]
        ):
            amount = network.demands[client] / work.factors[pair]
            work.ranks[count], work.keys[count] = rank, amount / network.profits[client]
            count, total, gain = count + 1, total + amount, gain + network.profits[client]
    room = network.capacities[station] + min(1e-13 * network.capacities[station], 0.1)
    if total <= room and not keep:
        return gain
    if total > room:
        sort_by(work.keys, work.ranks, count)
    gain = 0.0
    for rank in work.ranks[:count]:
        pair = work.ranked[rank]
        client = network.reach.items[pair]
        amount = network.demands[client] / work.factors[pair]
        if amount <= room:
            room, gain = room - amount, gain + network.profits[client]
            if keep:
                work.amounts[pair], work.is_served[client] = amount, True
    return gain
