"""The conditions under which the local search keeps its published ratio."""

from itertools import compress
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.ids import Ids
from nearopt.base.tolerance import ROUNDING
from nearopt.core.guarantee import Condition, Guarantee

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation


def metric_fault(problem: "CapacitatedLocation") -> str | None:
    """Why the costs of a unit of demand are not those of a metric space, or None if they are."""
    has_demand = problem.demands > 0
    if problem.weights[~has_demand].any():
        return "a client has a weight but no demand"

    factors = problem.weights[has_demand] / problem.demands[has_demand]
    is_proportional = not len(factors) or np.ptp(factors) <= ROUNDING * factors.max()
    if is_proportional:
        return problem._metric_fault_in(problem.instance.table, problem.client_ids)

    # A client with no demand costs nothing, but may still force a site to open.
    if np.isinf(problem.costs[~has_demand][:, problem.instance.allowed]).any():
        return "some pairs are not allowed"

    ids = Ids("client", compress(problem.clients, has_demand), len(factors))
    costs = problem.costs[has_demand]
    unit_costs = np.multiply(costs, factors[:, None], out=costs.copy(), where=np.isfinite(costs))
    fault = problem._metric_fault_in(unit_costs, ids)
    return fault and f"for a unit of demand, {fault}"


def _is_split(problem: "CapacitatedLocation") -> bool:
    return problem.split


def _has_no_k(problem: "CapacitatedLocation") -> bool:
    return problem.k is None


def _has_equal_capacities(problem: "CapacitatedLocation") -> bool:
    """Capacities that are at least the total demand count as equal, since none can bind."""
    instance = problem.instance
    capacities = np.minimum(instance.capacities[instance.allowed], instance.total_demand)
    return len(np.unique(capacities)) <= 1


def _is_metric(problem: "CapacitatedLocation") -> bool | str:
    return metric_fault(problem) or True


LOCAL_OPTIMUM = Guarantee(
    3,
    conditions=[
        Condition("split demand", _is_split),
        Condition("no k", _has_no_k),
        Condition("equal capacities", _has_equal_capacities),
        Condition("metric costs", _is_metric),
    ],
)
