"""The cheapest way to serve the clients from given sites: a transportation problem.

Each site has a price for a unit of its capacity, and each client is only ever served where its cost
plus the price is least. Loads are then put right by successive shortest paths. The paths run over
the sites alone, since there are few of them: an arc stands for the client that moves most cheaply.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.capacitated.allocation import Service, service_of
from nearopt.problems.capacitated.data import Instance
from nearopt.toolbox.compiled import SLICE, compiled

_NOISE = ROUNDING / 5
"""The share of a capacity by which a load may miss it."""
_STRETCH = 1 + ROUNDING / 2
"""What rounding may add to a capacity. With `_NOISE`, that is less than `evaluate` forgives."""

_BALANCED, _UNFINISHED, _STUCK = 0, 1, 2


class Transport(NamedTuple):
    """The best service from some open sites.

    Attributes:
        service: Who is served where.
        cost: The weighted cost of the connections.
        prices: What a further unit of capacity would save, at each of the open sites.
    """

    service: Service
    cost: float
    prices: Floats


class Shortage(NamedTuple):
    """Clients that need more than all the open `sites` that may serve them can supply."""

    clients: Ints
    sites: Ints


class _Flow(NamedTuple):
    """The state of the method. Sites are numbered among the open ones.

    Attributes:
        unit_costs: For each client and site, the cost of one unit of demand.
        amounts: For each client and site, the demand that is served.
        members: For each site, its clients, in the first `counts[site]` places.
        move_costs: For two sites, the least cost of moving a unit from the first to the second.
        movers: The client that moves at that cost.
        is_reached: Which sites the last search for a path has reached.
    """

    unit_costs: Floats
    capacities: Floats
    prices: Floats
    loads: Floats
    amounts: Floats
    members: Ints
    counts: Ints
    move_costs: Floats
    movers: Ints
    is_reached: Bools


def transport(
    instance: Instance, opened: Ints, run: Run, prices: Floats | None = None
) -> Transport | Shortage:
    """Serve all clients from these sites at the least cost, with split demand.

    Args:
        instance: The data.
        opened: The open sites, at least one, in rising order.
        run: The clock. `OutOfTime` is raised if it runs out.
        prices: A guess at the open sites' prices. The closer it is, the less work is left.

    Returns:
        The best service, or the reason why there is none.
    """
    costs = instance.costs.take(opened, axis=1)
    is_stranded = costs.min(axis=1) == np.inf
    if is_stranded.any():
        return Shortage(np.flatnonzero(is_stranded), opened[:0])

    takers = np.flatnonzero(instance.demands > 0)
    demands = instance.demands[takers]
    flow = _empty_flow(instance, opened, costs[takers] / demands[:, None], prices)
    _serve_at_prices(flow, demands)
    return _finished(instance, opened, costs, flow, run)


def relieved(instance: Instance, service: Service) -> Service:
    """A solver's service without the traces of overload that its tolerances let through.

    Nothing else is moved. If the open sites have no room for them, the service stays as it is.
    """
    opened = service.opened
    costs = instance.costs.take(opened, axis=1)
    amounts = np.zeros(costs.shape)
    columns = np.searchsorted(opened, service.sites)
    amounts[service.clients, columns] = service.shares * instance.demands[service.clients]

    # The pairs in use count as free, which makes the service the cheapest one at prices of 0.
    takers = np.flatnonzero(instance.demands > 0)
    unit_costs = np.where(amounts > 0, 0, costs)[takers] / instance.demands[takers, None]
    flow = _empty_flow(instance, opened, unit_costs, None)
    for row, column in np.argwhere(amounts[takers]).tolist():
        _add(flow, row, column, amounts[takers[row], column])
    found = _finished(instance, opened, costs, flow, Run())
    return service if isinstance(found, Shortage) else found.service


def _finished(
    instance: Instance, opened: Ints, costs: Floats, flow: _Flow, run: Run
) -> Transport | Shortage:
    """Balance a flow of the clients that have a demand, and add the others to its service."""
    takers = np.flatnonzero(instance.demands > 0)
    if not _balance(flow, run):
        flow.capacities[:] *= _STRETCH
        if not _balance(flow, run):
            is_affected = flow.amounts[:, flow.is_reached].any(axis=1)
            return Shortage(takers[is_affected], opened[flow.is_reached])

    rows, columns = np.nonzero(flow.amounts)
    amounts = flow.amounts[rows, columns]
    shares = amounts / np.bincount(rows, amounts)[rows]

    idle = np.flatnonzero(instance.demands == 0)
    clients = np.concatenate([takers[rows], idle])
    columns = np.concatenate([columns, costs[idle].argmin(axis=1)])
    shares = np.concatenate([shares, np.ones(len(idle))])
    cost = float(costs[clients, columns] @ shares)
    return Transport(service_of(opened, clients, opened[columns], shares), cost, flow.prices)


def dual_bound(instance: Instance, opened: Ints, prices: Floats) -> float:
    """A lower bound on the cost of the connections to these sites, from any prices."""
    priced = instance.costs.take(opened, axis=1) + instance.demands[:, None] * prices
    paid = float(priced.min(axis=1).sum())
    refunded = float(prices @ np.minimum(instance.capacities[opened], instance.total_demand))
    return paid - refunded - 8 * np.finfo(float).eps * refunded


def _empty_flow(
    instance: Instance, opened: Ints, unit_costs: Floats, prices: Floats | None
) -> _Flow:
    clients, sites = unit_costs.shape
    return _Flow(
        unit_costs,
        capacities=np.minimum(instance.capacities[opened], 2 * instance.total_demand),
        prices=np.zeros(sites) if prices is None else prices.copy(),
        loads=np.zeros(sites),
        amounts=np.zeros((clients, sites)),
        members=np.empty((sites, clients), dtype=np.int32),
        counts=np.zeros(sites, dtype=np.int64),
        move_costs=np.full((sites, sites), np.inf),
        movers=np.full((sites, sites), -1, dtype=np.int64),
        is_reached=np.zeros(sites, dtype=bool),
    )


def _balance(flow: _Flow, run: Run) -> bool:
    """Move demand until the flow is optimal. False if some site cannot get rid of its excess."""
    sites = len(flow.loads)
    scratch = np.empty(sites), np.empty(sites, dtype=np.int64), np.empty(sites, dtype=np.int64)
    while (status := _augment_all(flow, *scratch)) == _UNFINISHED:
        run.check()
    return status == _BALANCED


@compiled
def _serve_at_prices(flow: _Flow, demands: Floats) -> None:
    for client in range(len(demands)):
        best, least = 0, np.inf
        for site in range(len(flow.loads)):
            priced = flow.unit_costs[client, site] + flow.prices[site]
            if priced < least:
                best, least = site, priced
        _add(flow, client, best, demands[client])


@compiled
def _augment_all(flow: _Flow, distances: Floats, previous: Ints, carried: Ints) -> int:
    """First relieve each overloaded site, and then fill each site that has a price."""
    sites = len(flow.loads)
    work = 0
    for phase in range(2):
        is_outward = phase == 0
        for site in range(sites):
            while True:
                excess = flow.loads[site] - flow.capacities[site]
                wrong = excess if is_outward else -excess
                if wrong <= _NOISE * flow.capacities[site]:
                    break
                if not is_outward and flow.prices[site] <= 0:
                    break
                if work > SLICE:
                    return _UNFINISHED

                end, scanned = _find_path(flow, site, is_outward, distances, previous)
                if end < 0:
                    return _STUCK
                if is_outward:
                    wrong = min(wrong, flow.capacities[end] - flow.loads[end])
                _push(flow, end, wrong, is_outward, previous, carried)
                work += scanned * sites + len(flow.amounts)
    return _BALANCED


@compiled
def _find_path(
    flow: _Flow, start: int, is_outward: bool, distances: Floats, previous: Ints
) -> tuple[int, int]:
    """Run Dijkstra's method from a site, and change the prices so that the path costs nothing.

    Outward, the path ends at a site with room. Inward, it runs against the arcs, and ends at the
    site whose price is the first to fall to 0. The answer is that end or -1, and the sites scanned.
    """
    sites = len(distances)
    prices, is_reached = flow.prices, flow.is_reached
    for site in range(sites):
        distances[site] = np.inf
        is_reached[site] = False
    distances[start] = 0.0
    previous[start] = -1

    site, end, length, scanned = start, -1, np.inf, 0
    while site >= 0 and distances[site] < length:
        here = distances[site]
        if not is_outward:
            if here + prices[site] < length:
                end, length = site, here + prices[site]
        elif flow.loads[site] < flow.capacities[site] * (1 - _NOISE):
            end, length = site, here
            break
        is_reached[site] = True
        scanned += 1

        nearest, least = -1, np.inf
        for other in range(sites):
            if is_reached[other]:
                continue
            if is_outward:
                step = flow.move_costs[site, other] + prices[other] - prices[site]
            else:
                step = flow.move_costs[other, site] + prices[site] - prices[other]
            distance = here + max(step, 0.0)
            if distance < distances[other]:
                distances[other] = distance
                previous[other] = site
            if distances[other] < least:
                nearest, least = other, distances[other]
        site = nearest

    if end < 0:
        return end, scanned
    for site in range(sites):
        if is_reached[site]:
            change = length - distances[site]
            prices[site] = max(prices[site] + (change if is_outward else -change), 0.0)
    if not is_outward:
        prices[end] = 0.0
    return end, scanned


@compiled
def _push(
    flow: _Flow, end: int, amount: float, is_outward: bool, previous: Ints, carried: Ints
) -> None:
    """Move as much of an amount as the path's clients have."""
    site = end
    while previous[site] >= 0:
        giver, taker = (previous[site], site) if is_outward else (site, previous[site])
        carried[site] = flow.movers[giver, taker]
        amount = min(amount, flow.amounts[carried[site], giver])
        site = previous[site]

    site = end
    while previous[site] >= 0:
        giver, taker = (previous[site], site) if is_outward else (site, previous[site])
        _add(flow, carried[site], taker, amount)
        _remove(flow, carried[site], giver, amount)
        site = previous[site]


@compiled
def _add(flow: _Flow, client: int, site: int, amount: float) -> None:
    if flow.amounts[client, site] == 0:
        flow.members[site, flow.counts[site]] = client
        flow.counts[site] += 1
        for other in range(len(flow.loads)):
            cost = flow.unit_costs[client, other] - flow.unit_costs[client, site]
            if cost < flow.move_costs[site, other]:
                flow.move_costs[site, other] = cost
                flow.movers[site, other] = client
    flow.amounts[client, site] += amount
    flow.loads[site] += amount


@compiled
def _remove(flow: _Flow, client: int, site: int, amount: float) -> None:
    flow.amounts[client, site] = max(flow.amounts[client, site] - amount, 0.0)

    # The load is added up anew, since a large client that has left would leave its rounding in it.
    flow.loads[site] = 0.0
    kept = 0
    for at in range(flow.counts[site]):
        member = flow.members[site, at]
        if flow.amounts[member, site] > 0:
            flow.members[site, kept] = member
            flow.loads[site] += flow.amounts[member, site]
            kept += 1
    flow.counts[site] = kept
    if flow.amounts[client, site] > 0:
        return

    for other in range(len(flow.loads)):
        if flow.movers[site, other] != client:
            continue
        mover, least = -1, np.inf
        for at in range(kept):
            member = flow.members[site, at]
            cost = flow.unit_costs[member, other] - flow.unit_costs[member, site]
            if cost < least:
                mover, least = member, cost
        flow.move_costs[site, other] = least
        flow.movers[site, other] = mover
