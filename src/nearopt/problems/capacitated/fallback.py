"""A plan and a bound that take one pass over the costs, for a run that has no time for more."""

import math

import numpy as np

from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Ints
from nearopt.problems.capacitated.allocation import Service, service_of
from nearopt.problems.capacitated.data import Instance


def plain_bound(instance: Instance) -> float:
    """Each client at its cheapest site, and the demand met by the cheapest units of capacity."""
    connection = math.fsum(instance.costs.min(axis=1).tolist())
    is_open = instance.required | (instance.allowed & (instance.opening_costs < 0))
    bound = math.fsum([connection, *instance.opening_costs[is_open].tolist()])

    lacking = instance.total_demand * (1 - 4 * ROUNDING) - instance.limits[is_open].sum()
    optional = instance.allowed & ~is_open & (instance.limits > 0)
    if lacking <= 0 or not optional.any():
        return bound
    unit_prices = instance.opening_costs[optional] / np.minimum(instance.limits[optional], lacking)
    return bound + float(lacking * unit_prices.min())


def greedy_service(instance: Instance, sites: Ints) -> Service | None:
    """Serve the largest clients first, each from the cheapest of these sites that have room.

    Args:
        instance: The data.
        sites: The sites to open.

    Returns:
        The service, or None if some client finds no room.
    """
    room = instance.capacities[sites].copy()
    clients, servers, shares = [], [], []
    for client in np.argsort(-instance.demands, kind="stable").tolist():
        costs = instance.costs[client, sites]
        demand = left = instance.demands[client]
        while True:
            has_room = room > 0 if instance.split and left > 0 else room >= left
            offers = np.where(has_room, costs, np.inf)
            best = int(offers.argmin())
            if offers[best] == np.inf:
                return None
            amount = min(left, room[best])
            room[best] -= amount
            left -= amount
            clients.append(client)
            servers.append(sites[best])
            shares.append(amount / demand if demand else 1.0)
            if left <= 0:
                break
    return service_of(sites, np.array(clients), np.array(servers), np.array(shares))
