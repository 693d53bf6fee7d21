"""Why there is no solution, once a search has proven it and no plain cause shows."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.display import counted
from nearopt.base.errors import listed
from nearopt.base.run import Run
from nearopt.core.algorithm import Outcome
from nearopt.problems.capacitated.infeasibility import amount
from nearopt.problems.capacitated.split.transport import Shortage, transport

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation


def explained(problem: "CapacitatedLocation", outcome: Outcome) -> Outcome:
    """The outcome, with a reason in the planner's terms if it is "infeasible"."""
    return replace(outcome, reason=_why_infeasible(problem)) if outcome.infeasible else outcome


def _why_infeasible(problem: "CapacitatedLocation") -> str:
    """Name a group of clients that lacks capacity, or else the rule that cannot be kept."""
    instance = replace(problem.instance, split=True)
    allowed = np.flatnonzero(instance.allowed)
    found = transport(instance, allowed, Run())
    if isinstance(found, Shortage):
        return _shortage(problem, found)

    has_barred_pairs = np.isinf(instance.costs[:, allowed[instance.limits[allowed] > 0]]).any()
    if problem.k is not None and (problem.split or has_barred_pairs):
        how = "" if problem.split else " whole"
        return (
            f"no choice of k = {counted(problem.k, 'site')} can serve every client{how} within "
            "the capacities, given the pairs that are not allowed"
        )
    sites = "the sites" if problem.k is None else f"any k = {counted(problem.k, 'site')}"
    return (
        f"there is room for the total demand of {amount(instance.total_demand)}, but the clients "
        f"cannot be packed whole into {sites}; split=True lets several sites share a client"
    )


def _shortage(problem: "CapacitatedLocation", shortage: Shortage) -> str:
    clients = listed(repr(problem.clients[client]) for client in shortage.clients.tolist())
    sites = listed(repr(problem.sites[site]) for site in shortage.sites.tolist())
    demand = math.fsum(problem.demands[shortage.clients].tolist())
    capacity = math.fsum(problem.capacities[shortage.sites].tolist())
    return (
        f"{counted(len(shortage.clients), 'client')} ({clients}) with a demand of {amount(demand)} "
        f"can only use {counted(len(shortage.sites), 'site')} ({sites}) with a capacity of "
        f"{amount(capacity)}"
    )
