"""Trying every assignment of a tiny instance, which needs no compiled code."""

import math

import numpy as np

from nearopt.problems.capacitated.single.incumbent import Incumbent
from nearopt.problems.capacitated.single.instance import FREE, OPEN, Plan

MOST_ENTRIES = 300_000
"""The greatest number of assignments, times the number of sites, that is tried in full."""


def is_tiny(clients: int, sites: int) -> bool:
    """Whether there are few enough assignments to try them all."""
    return bool((clients + 1) * math.log(max(sites, 2)) < math.log1p(MOST_ENTRIES))


def try_every_assignment(incumbent: Incumbent) -> None:
    """Give the incumbent the best plan, if there is any. There must be no side rows."""
    instance = incumbent.instance
    clients, sites = instance.costs.shape
    site_of = np.indices([sites] * clients).reshape(clients, -1).T
    plans = np.arange(len(site_of))

    loads = np.zeros((len(plans), sites))
    is_open = np.tile(instance.states == OPEN, (len(plans), 1))
    for client in range(clients):
        loads[plans, site_of[:, client]] += instance.demands[client]
        is_open[plans, site_of[:, client]] = True

    # Sites that serve nobody open where they pay, or cheapest first until there are k.
    for site in np.argsort(instance.opening_costs, kind="stable"):
        if instance.states[site] != FREE:
            continue
        if instance.k is None:
            is_open[:, site] |= instance.opening_costs[site] < 0
        else:
            is_open[:, site] |= is_open.sum(axis=1) < instance.k

    totals = instance.costs[np.arange(clients), site_of].sum(axis=1)
    totals += (is_open * instance.opening_costs).sum(axis=1)
    may_be_valid = np.isfinite(totals) & (loads <= instance.rules.capacities).all(axis=1)
    if instance.k is not None:
        may_be_valid &= is_open.sum(axis=1) == instance.k
    for plan in sorted(plans[may_be_valid].tolist(), key=totals.__getitem__):
        if incumbent.offer(Plan(is_open[plan], site_of[plan])):
            return
