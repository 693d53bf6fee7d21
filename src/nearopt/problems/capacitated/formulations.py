"""The model of capacitated location."""

import math
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.builder import Deferred
from nearopt.modeling.model import Model
from nearopt.problems.capacitated.allocation import Allocation, service_of
from nearopt.problems.capacitated.split.transport import relieved

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation

_BYTES_PER_PAIR = 1000
"""For the model, and the copies of it that a solver makes."""
_FEW_PAIRS = 2_500
"""With more pairs of a client and a site, their blocks are built only when they are needed."""


def assignment(problem: "CapacitatedLocation") -> Model:
    """Build the textbook model, in its strong form with a row that links each pair to its site.

    Args:
        problem: The instance.

    Returns:
        A model with the variables "open" and "assign", and the rows "serve", "capacity", "link"
        and "room". With k there is also the row "count".
    """
    pairs = math.prod(problem.shape)
    if pairs <= _FEW_PAIRS:
        return _whole_assignment(problem)

    # Rules about the sites alone go to the exact method, which has no use for the large blocks.
    outline, _ = _model_of_sites(problem)
    build = partial(_whole_assignment, problem)
    rest = Deferred(build, variables=["assign"], rows=["serve", "capacity", "link"], size=2 * pairs)
    return outline.bind(problem)._defer(rest)


def _whole_assignment(problem: "CapacitatedLocation") -> Model:
    client_count, site_count = problem.shape
    require_memory(
        _BYTES_PER_PAIR * client_count * site_count,
        f"a model of {client_count:,} clients and {site_count:,} sites",
        'the algorithm "exact" does without one',
    )
    model, opened = _model_of_sites(problem)
    clients, sites = _pairs(problem)
    pairs = np.arange(len(clients))
    keys = Keys((problem.clients, clients), (problem.sites, sites))

    costs = problem.weights[clients] * problem.costs[clients, sites]
    assigned = model.add_variables("assign", keys, upper=1, integer=not problem.split, cost=costs)
    model.add_rows("serve", problem.clients, [(clients, assigned, 1)], lower=1, upper=1)

    demands = problem.demands[clients]
    capacities = _finite_capacities(problem)
    loads = [(sites, assigned, demands), (np.arange(site_count), opened, -capacities)]
    model.add_rows("capacity", problem.sites, loads, upper=0)

    model.add_rows("link", keys, [(pairs, assigned, 1), (pairs, opened[sites], -1)], upper=0)
    return model.bind(problem)


def _model_of_sites(problem: "CapacitatedLocation") -> tuple[Model, Ints]:
    """The variables "open", the row "room", and with k the row "count"."""
    model = Model(decode=partial(_decode, problem), encode=partial(_encode, problem))
    opened = model.add_variables(
        "open",
        problem.sites,
        lower=problem.instance.required,
        upper=problem.instance.allowed,
        integer=True,
        cost=problem.opening_costs,
    )
    # The other rows imply this one, but only here is a solver's choice checked to the last unit.
    demand = problem.instance.total_demand
    model.add_rows("room", ["demand"], [(0, opened, _finite_capacities(problem))], lower=demand)
    if problem.k is not None:
        model.add_rows("count", ["k"], [(0, opened, 1)], lower=problem.k, upper=problem.k)
    return model, opened


def _finite_capacities(problem: "CapacitatedLocation") -> Floats:
    """No site can use more capacity than there is demand."""
    return np.minimum(problem.capacities, problem.instance.total_demand)


def _pairs(problem: "CapacitatedLocation") -> tuple[Ints, Ints]:
    """The client and the site of each variable in "assign"."""
    clients, sites = np.nonzero(np.isfinite(problem.costs))
    return clients, sites


def _decode(problem: "CapacitatedLocation", values: Mapping[str, Floats]) -> Allocation:
    is_open = values["open"] > 0.5
    clients, sites = _pairs(problem)
    shares = np.where(is_open[sites], values["assign"], 0.0)
    shares /= np.bincount(clients, shares)[clients]
    service = service_of(np.flatnonzero(is_open), clients, sites, shares)

    instance = problem.instance
    if problem.split and (instance.loads(service) > instance.limits).any():
        service = relieved(instance, service)
    return service.allocation()


def _encode(problem: "CapacitatedLocation", solution: Allocation) -> dict[str, Floats]:
    service = problem.service(solution)
    is_open = np.zeros(problem.shape[1])
    is_open[service.opened] = 1.0
    shares = np.zeros(problem.shape)
    shares[service.clients, service.sites] = service.shares
    return {"open": is_open, "assign": shares[_pairs(problem)]}
