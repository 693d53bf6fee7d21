"""The two models of both location problems. They have the same LP bound."""

import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.builder import Deferred
from nearopt.modeling.model import Model
from nearopt.problems.location.radius import SortedPairs, add_radius_rows

if TYPE_CHECKING:
    from nearopt.problems.location.data import SiteProblem

_BYTES_PER_PAIR = 900
"""For the model, and the copies of it that a solver makes."""
_FEW_PAIRS = 600
"""With more pairs of a client and a site, their blocks are built only when they are needed."""


def assignment(problem: "SiteProblem") -> Model:
    """Build the textbook model: each client is assigned once, and only to an open site.

    Args:
        problem: A k-median or facility location instance.

    Returns:
        A model with the variables "open" and "assign", and the rows "serve" and "link".
    """
    pairs = math.prod(problem.shape)
    if pairs <= _FEW_PAIRS:
        return _whole_assignment(problem)

    # Rules about the sites alone go to the exact method, which has no use for the large blocks.
    outline, _ = _model_of_sites(problem)
    build = partial(_whole_assignment, problem)
    rest = Deferred(build, variables=["assign"], rows=["serve", "link"], size=2 * pairs)
    return outline.bind(problem, whole=["assign"])._defer(rest)


def _whole_assignment(problem: "SiteProblem") -> Model:
    _require_room(problem)
    model, opened = _model_of_sites(problem)
    clients, sites = np.nonzero(np.isfinite(problem.costs))
    pairs = np.arange(len(clients))
    keys = Keys((problem.clients, clients), (problem.sites, sites))

    # These stay continuous: they come out whole anyway, and solvers are far slower otherwise.
    costs = problem.weights[clients] * problem.costs[clients, sites]
    assigned = model.add_variables("assign", keys, upper=1, cost=costs)

    model.add_rows("serve", problem.clients, [(clients, assigned, 1)], lower=1, upper=1)
    model.add_rows("link", keys, [(pairs, assigned, 1), (pairs, opened[sites], -1)], upper=0)
    return model.bind(problem, whole=["assign"])


def radius(problem: "SiteProblem") -> Model:
    """Build Elloumi's model, which is far smaller than the textbook's where costs repeat.

    Args:
        problem: A k-median or facility location instance.

    Returns:
        A model with the variables "open" and "farther", and the rows "radius".
    """
    _require_room(problem)
    model, opened = _model_of_sites(problem)

    sites_by_cost = np.argsort(problem.costs, axis=1, kind="stable")
    sorted_costs = np.take_along_axis(problem.costs, sites_by_cost, axis=1)
    clients, ranks = np.nonzero(np.isfinite(sorted_costs))
    pairs = SortedPairs(
        clients=clients,
        columns=opened[sites_by_cost[clients, ranks]],
        costs=sorted_costs[clients, ranks],
        beyond=np.full(len(sorted_costs), np.inf),
    )

    def keys(owners: Ints, radii: Floats) -> Keys:
        return Keys((problem.clients, owners), (radii.tolist(), np.arange(len(radii))))

    add_radius_rows(model, pairs, problem.weights, keys)
    return model.bind(problem, whole=["farther"])


def _require_room(problem: "SiteProblem") -> None:
    clients, sites = problem.shape
    require_memory(
        _BYTES_PER_PAIR * clients * sites,
        f"a model of {clients:,} clients and {sites:,} sites",
        'the algorithm "exact" does without one',
    )


def _model_of_sites(problem: "SiteProblem") -> tuple[Model, Ints]:
    """What both models start from: the variables "open", and for k-median the row "count"."""
    siting = problem.siting
    model = Model(decode=_open_sites, encode=partial(_open_values, len(problem.sites)))
    opened = model.add_variables(
        "open",
        problem.sites,
        lower=siting.required,
        upper=siting.allowed,
        integer=True,
        cost=siting.opening_costs,
    )
    if siting.k is not None:
        model.add_rows("count", ["k"], [(0, opened, 1)], lower=siting.k, upper=siting.k)
    return model, opened


def _open_sites(values: Mapping[str, Floats]) -> tuple[int, ...]:
    return tuple(np.flatnonzero(values["open"] > 0.5).tolist())


def _open_values(sites: int, solution: Iterable[int]) -> dict[str, Floats]:
    values = np.zeros(sites)
    values[list(solution)] = 1.0
    return {"open": values}
