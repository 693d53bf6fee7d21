"""Causes for which no plan exists, in the planner's terms, found without a search."""

import math
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.display import counted
from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Ints
from nearopt.problems.capacitated.data import Instance
from nearopt.siting.distances import block_of, row_blocks

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation


def quick_cause(problem: "CapacitatedLocation", instance: Instance) -> str | None:
    """Look for a plain reason why there is no solution.

    Args:
        problem: The problem, whose ids the reason uses.
        instance: Its data, or that with other required and forbidden sites.

    Returns:
        The reason, or None if none is seen. That does not prove that there is a solution.
    """
    return (
        _wrong_number_of_sites(instance)
        or _too_little_capacity(instance)
        or _stranded_client(problem, instance)
    )


def amount(value: float) -> str:
    """A demand or a capacity, with enough digits to tell it from one that is nearly the same."""
    return f"{value:,.15g}"


def exceeds(demand: float, limit: float) -> bool:
    """Whether a total demand is above a total of limits by more than their sums' rounding."""
    return demand > limit * (1 + 2 * ROUNDING)


def largest_sites(instance: Instance) -> Ints:
    """The choice of sites that keeps the rules on sites and has the most capacity."""
    optional = np.flatnonzero(instance.allowed & ~instance.required)
    by_capacity = optional[np.argsort(-instance.capacities[optional], kind="stable")]
    return np.concatenate([np.flatnonzero(instance.required), by_capacity])[: instance.k]


def _wrong_number_of_sites(instance: Instance) -> str | None:
    k = instance.k
    required = int(instance.required.sum())
    allowed = int(instance.allowed.sum())
    if k is None:
        return None if allowed else "every site is forbidden"
    if required > k:
        return f"{required} sites are required, but k = {k}"
    if allowed < k:
        return f"k = {k}, but only {allowed} of the {instance.shape[1]} sites are not forbidden"
    return None


def _too_little_capacity(instance: Instance) -> str | None:
    sites = largest_sites(instance)
    if not exceeds(instance.total_demand, math.fsum(instance.limits[sites].tolist())):
        return None

    demand = f"the total demand is {amount(instance.total_demand)}"
    capacity = amount(math.fsum(instance.capacities[sites].tolist()))
    if len(sites) == instance.shape[1]:
        return f"{demand}, but the total capacity is only {capacity}"
    if len(sites) == instance.allowed.sum():
        return f"{demand}, but the capacity of the sites that may open is only {capacity}"
    among = ", the required among them," if instance.required.any() else ""
    chosen = f"k = {counted(len(sites), 'site')}{among}"
    return f"{demand}, but the capacity of {chosen} is at most {capacity}"


def _stranded_client(problem: "CapacitatedLocation", instance: Instance) -> str | None:
    fits = [instance.usable(rows).any(axis=1) for rows in row_blocks(instance.shape)]
    stranded = np.flatnonzero(~np.concatenate(fits))
    if not stranded.size:
        return None

    client = int(stranded[0])
    name = problem.client_ids.name(client)
    others = f" (nor can {counted(len(stranded) - 1, 'other client')})" if stranded[1:].size else ""
    costs = block_of(instance.table, slice(client, client + 1), slice(None))[0]
    may_serve = np.isfinite(costs) & instance.allowed
    if not may_serve.any():
        return f"{name} cannot be served{others}: no site is allowed to serve it"

    largest = instance.capacities[may_serve].max()
    advice = "; split=True lets several sites share it" if largest > 0 else ""
    return (
        f"{name} cannot be served{others}: its demand of {amount(instance.demands[client])} fits "
        f"nowhere, as the largest site that may serve it has a capacity of {amount(largest)}"
        f"{advice}"
    )
