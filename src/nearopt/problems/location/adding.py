"""Opening sites one at a time, each time the one that saves most for its price."""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats
from nearopt.problems.location.instance import Instance
from nearopt.problems.location.table import Table, costs_from, nearest_costs
from nearopt.toolbox.compiled import SLICE, compiled, compiled_sum


def add_greedily(instance: Instance, is_open: Bools, run: Run) -> bool:
    """Add to `is_open` in place: up to k sites, or for as long as one saves more than it costs.

    Savings only shrink, so a site is priced again only when its old saving leads. True if done.
    """
    clients, sites = instance.shape
    prices = np.ones(sites) if instance.k else instance.opening_costs
    least_worth = -1.0 if instance.k else 1.0
    nearest = nearest_costs(instance.table, np.flatnonzero(is_open))
    worth = np.where(is_open, -np.inf, np.inf)
    fresh = np.zeros(sites, dtype=bool)
    budget = SLICE // (clients + sites) + 1
    state = is_open, nearest, worth, fresh
    while not _add(instance.table, prices, instance.k or sites, least_worth, *state, budget):
        run.report()
        if run.expired:
            missing = (instance.k or 1) - int(is_open.sum())
            is_open[np.argsort(-worth, kind="stable")[: max(missing, 0)]] = True
            return False
    return True


@compiled
def _add(
    table: Table,
    prices: Floats,
    most_open: int,
    least_worth: float,
    is_open: Bools,
    nearest: Floats,
    worth: Floats,
    fresh: Bools,
    budget: int,
) -> bool:
    scratch, count = np.empty(len(nearest)), 0
    for site in range(len(is_open)):
        count += is_open[site]
    for _ in range(budget):
        site = 0
        for other in range(len(worth)):
            if worth[other] > worth[site]:
                site = other
        if count >= most_open or (count > 0 and worth[site] <= least_worth):
            return True
        costs = costs_from(table, site, scratch)
        if fresh[site]:
            for client in range(len(nearest)):
                nearest[client] = min(nearest[client], costs[client])
            if count == 0:
                worth[:] = np.inf
            is_open[site], worth[site], fresh[:] = True, -np.inf, False
            count += 1
        elif count == 0:  # the first site has nothing to save on, so it is the cheapest alone
            worth[site], fresh[site] = -_weighted_sum(table.weights, costs), True
        else:
            saving = _saving(table.weights, nearest, costs)
            worth[site], fresh[site] = saving / prices[site] if saving > 0 else 0.0, True
    return False


@compiled_sum
def _weighted_sum(weights: Floats, costs: Floats) -> float:
    total = 0.0
    for client in range(len(costs)):
        total += weights[client] * costs[client]
    return total


@compiled_sum
def _saving(weights: Floats, nearest: Floats, costs: Floats) -> float:
    total = 0.0
    for client in range(len(costs)):
        total += weights[client] * max(nearest[client] - costs[client], 0.0)
    return total
