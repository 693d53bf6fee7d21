"""The three facility location algorithms in which clients' offers rise until a site is paid for.

At time t, a client offers a site `weight * max(min(t, ceiling) - cost, 0)`. The algorithms
differ only in what an opening does to the clients' ceilings. Ceilings never rise, so the time at
which a site is paid for never falls, and it is worked out again only for the earliest site.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.location.instance import Instance
from nearopt.problems.location.table import Table, costs_from
from nearopt.toolbox.compiled import SLICE, compiled

STARS = 0
"""Hochbaum: each client counts once, and a covered one offers nothing more."""
FREEZE = 1
"""Jain and Vazirani: a connected client's offers stay as they are."""
SWITCH = 2
"""Jain, Mahdian and Saberi: a connected client offers what it would save by switching."""


class Openings(NamedTuple):
    rank: Ints
    """When each site opened: 1 for the first, and 0 for never."""
    ceilings: Floats
    finished: bool


def raise_offers(instance: Instance, rule: int, run: Run, price_factor: float = 1.0) -> Openings:
    clients, sites = instance.shape
    rank, ceilings = np.zeros(sites, dtype=np.int64), np.full(clients, np.inf)
    state = rank, ceilings, np.zeros(sites), np.zeros(sites, dtype=bool)
    prices, budget = instance.opening_costs * price_factor, SLICE // (8 * clients + sites) + 1
    while not _raise(instance.table, prices, rule, *state, budget):
        run.report()
        if run.expired:
            if not rank.any():
                rank[np.argmin(prices)] = 1
            return Openings(rank, ceilings, False)
    return Openings(rank, ceilings, True)


def independent(instance: Instance, openings: Openings) -> Bools:
    """In order of opening, the sites that share no paying client with one that was kept."""
    kept = np.zeros(len(openings.rank), dtype=bool)
    paying, scratch = np.zeros(instance.shape[0], dtype=bool), np.empty(instance.shape[0])
    opened = np.flatnonzero(openings.rank)
    for site in opened[np.argsort(openings.rank[opened])].tolist():
        pays = costs_from(instance.table, site, scratch) < openings.ceilings
        if not (pays & paying).any():
            kept[site] = True
            paying |= pays
    return kept


@compiled
def _raise(
    table: Table,
    prices: Floats,
    rule: int,
    rank: Ints,
    ceilings: Floats,
    due: Floats,
    fresh: Bools,
    budget: int,
) -> bool:
    scratch, bidders = np.empty(len(ceilings)), np.empty((3, len(ceilings)))
    for _ in range(budget):
        site, opened = 0, 0
        for other in range(len(due)):
            opened = max(opened, rank[other])
            if due[other] < due[site]:
                site = other
        now = due[site]
        if now == np.inf:
            return True
        costs = costs_from(table, site, scratch)
        if not fresh[site]:
            count = 0
            for client in range(len(ceilings)):
                weight = table.weights[client]
                cost = costs[client] * weight if rule == STARS else costs[client]
                if cost < ceilings[client]:
                    bidders[0, count], bidders[1, count] = cost, ceilings[client]
                    bidders[2, count] = 1.0 if rule == STARS else weight
                    count += 1
            due[site], fresh[site] = _paid_at(bidders, count, prices[site], now, rule), True
            continue
        for client in range(len(ceilings)):
            if rule == SWITCH:
                ceilings[client] = min(ceilings[client], costs[client])
            elif rule == FREEZE:
                ceilings[client] = min(ceilings[client], max(costs[client], now))
            elif costs[client] * table.weights[client] <= now:
                ceilings[client] = -np.inf
        fresh[:] = False
        rank[site] = rank[site] or opened + 1
        if rule != STARS:  # a site may be the centre of several stars
            due[site] = np.inf
    return False


@compiled
def _paid_at(bidders: Floats, count: int, price: float, now: float, rule: int) -> float:
    """The first time from `now` at which the offers reach the price; infinite if they never do."""
    costs, ceilings, weights = bidders[0], bidders[1], bidders[2]
    while True:
        unpaid, first_cost = price, np.inf
        for at in range(count):
            if ceilings[at] <= now:
                unpaid -= weights[at] * (ceilings[at] - costs[at])
            else:
                first_cost = min(first_cost, costs[at])
        if unpaid <= 0 and rule != STARS:
            return now
        if first_cost == np.inf:
            return np.inf
        # Newton's method from above, as if no more clients would reach their ceilings.
        time = np.inf
        while True:
            rate, owed = 0.0, unpaid
            for at in range(count):
                if ceilings[at] > now and costs[at] < time:
                    rate += weights[at]
                    owed += weights[at] * costs[at]
            if rate == 0 or owed / rate >= time:
                break
            time = owed / rate
        time = max(time, now, first_cost)
        stopped = False
        for at in range(count):
            stopped |= now < ceilings[at] < time
        if not stopped:
            return float(time)
        now = time
