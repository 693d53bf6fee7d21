"""Improving a large plan one region at a time.

A region is a few open sites that lie together, the demand that they serve, and the closed sites
among them. It is a small instance of the same problem, and what helps there helps the whole.
"""

import math
from collections.abc import Callable

import numpy as np

from nearopt.base.typing import Ints
from nearopt.problems.capacitated.data import Instance
from nearopt.problems.capacitated.split.plans import Incumbent, Plan

SIZES = (10, 15)
"""The numbers of open sites in a region. Small ones are solved quickly, and large ones see more."""
_MIDDLE = 0.6
"""The share of a region's open sites that need no region of their own."""
_FEWEST_OPEN = 30
_CLIENTS_PER_CLOSED_SITE = 10
"""A closed site is in a region if one of so many clients that it is nearest to is."""


def has_regions(plan: Plan) -> bool:
    """Whether a plan has enough open sites to be divided."""
    return len(plan.opened) >= _FEWEST_OPEN


def improve_regions(
    incumbent: Incumbent,
    solve: Callable[[Instance, Ints], Ints],
    rng: np.random.Generator,
    size: int,
) -> None:
    """Solve regions until each open site has been near the middle of one.

    Args:
        incumbent: It has a plan, and is offered the better ones.
        solve: From a region and its present sites to sites that are no worse.
        rng: The source of the regions' order.
        size: How many open sites a region has.
    """
    instance = incumbent.instance
    is_done = np.zeros(instance.shape[1], dtype=bool)
    width = min(_CLIENTS_PER_CLOSED_SITE, instance.shape[0])
    unit_costs = instance.costs / np.where(instance.weights > 0, instance.weights, np.nan)[:, None]
    nearest_clients = np.argpartition(unit_costs, width - 1, axis=0)[:width]
    del unit_costs

    for centre in rng.permutation(instance.shape[1]).tolist():
        plan = incumbent.plan
        assert plan is not None
        if is_done[centre] or centre not in plan.opened:
            continue
        inside = _sites_around(instance, plan, centre, size)
        is_done[inside[: math.ceil(_MIDDLE * size)]] = True

        region, sites = _region(instance, plan, inside, nearest_clients)
        if not region.total_demand:
            continue
        chosen = sites[solve(region, np.flatnonzero(np.isin(sites, inside)))]
        prices = np.zeros(instance.shape[1])
        prices[plan.opened] = plan.prices
        prices[np.setdiff1d(chosen, inside)] = prices[inside].mean()
        incumbent.try_sites(np.union1d(np.setdiff1d(plan.opened, inside), chosen), prices)


def _sites_around(instance: Instance, plan: Plan, centre: int, count: int) -> Ints:
    """The open sites that would serve the centre's clients most cheaply, in that order."""
    clients = plan.service.clients[plan.service.sites == centre]
    costs = instance.costs[np.ix_(clients, plan.opened)]
    is_barred = np.isinf(costs)
    totals = np.where(is_barred, 0, costs).sum(axis=0)
    order = np.lexsort((totals, is_barred.sum(axis=0), plan.opened != centre))
    return plan.opened.take(order[:count])


def _region(
    instance: Instance, plan: Plan, inside: Ints, nearest_clients: Ints
) -> tuple[Instance, Ints]:
    """The instance of some open sites' region, and the position of each of its sites."""
    service = plan.service
    is_inside = np.isin(service.sites, inside)
    shares = np.bincount(service.clients, service.shares * is_inside).astype(float)
    clients = np.flatnonzero(shares)

    is_candidate = instance.allowed & (shares[nearest_clients] > 0).any(axis=0)
    is_candidate[plan.opened] = False
    is_candidate[inside] = True
    sites = np.flatnonzero(is_candidate)

    region = Instance(
        table=instance.costs[np.ix_(clients, sites)],
        weights=shares[clients],
        demands=shares[clients] * instance.demands[clients],
        capacities=instance.capacities[sites],
        opening_costs=instance.opening_costs[sites],
        required=instance.required[sites],
        allowed=instance.allowed[sites],
        k=None if instance.k is None else len(inside),
        split=True,
    )
    return region, sites
