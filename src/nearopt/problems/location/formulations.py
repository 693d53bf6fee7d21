"""The two models of both location problems. They have the same LP bound."""

from collections.abc import Mapping

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.problems.location.data import SiteProblem
from nearopt.problems.location.radius import SortedPairs, add_radius_rows

_BYTES_PER_PAIR = 900
"""For the model, and the copies of it that a solver makes."""


def assignment(problem: SiteProblem) -> Model:
    """The textbook model: `assign[client, site] <= open[site]`, and each client assigned once."""
    model, opened = _with_sites(problem)
    clients, sites = np.nonzero(np.isfinite(problem.costs))
    keys, pairs = Keys((problem.clients, clients), (problem.sites, sites)), np.arange(len(clients))
    # These stay continuous: they come out whole anyway, and solvers are far slower otherwise.
    costs = problem.weights[clients] * problem.costs[clients, sites]
    assigned = model.add_variables("assign", keys, upper=1, cost=costs)
    model.add_rows("serve", problem.clients, [(clients, assigned, 1)], lower=1, upper=1)
    model.add_rows("link", keys, [(pairs, assigned, 1), (pairs, opened[sites], -1)], upper=0)
    return model.bind(problem, whole=["assign"])


def radius(problem: SiteProblem) -> Model:
    """A variable for each client and distinct cost, which is far fewer where costs repeat."""
    model, opened = _with_sites(problem)
    order = np.argsort(problem.costs, axis=1, kind="stable")
    costs = np.take_along_axis(problem.costs, order, axis=1)
    clients, ranks = np.nonzero(np.isfinite(costs))
    nowhere = np.full(len(costs), np.inf)
    pairs = SortedPairs(clients, opened[order[clients, ranks]], costs[clients, ranks], nowhere)

    def keys(owners: Ints, radii: Floats) -> Keys:
        return Keys((problem.clients, owners), (radii.tolist(), np.arange(len(radii))))

    add_radius_rows(model, pairs, problem.weights, keys)
    return model.bind(problem, whole=["farther"])


def _with_sites(problem: SiteProblem) -> tuple[Model, Ints]:
    clients, sites = problem.shape
    require_memory(
        _BYTES_PER_PAIR * clients * sites,
        f"a model of {clients:,} clients and {sites:,} sites",
        'the algorithm "exact" does without one',
    )
    data, model = problem.siting, Model(decode=_open_sites)
    opened = model.add_variables(
        "open",
        problem.sites,
        lower=data.required,
        upper=data.allowed,
        integer=True,
        cost=data.opening_costs,
    )
    if data.k:
        model.add_rows("count", ["k"], [(0, opened, 1)], lower=data.k, upper=data.k)
    return model, opened


def _open_sites(values: Mapping[str, Floats]) -> tuple[int, ...]:
    return tuple(np.flatnonzero(values["open"] > 0.5).tolist())


FORMULATIONS = {"assignment": assignment, "radius": radius}
