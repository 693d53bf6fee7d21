"""The model of the k-center problem."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.modeling.blocks import Keys
from nearopt.modeling.builder import Deferred
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term

if TYPE_CHECKING:
    from nearopt.problems.k_center.problem import KCenter

_BYTES_PER_PAIR = 1200
"""For the model, and the copies of it that a solver makes."""
FEW_PAIRS = 2_500
"""With more pairs of a client and a site, their blocks are built only when they are needed."""


def assignment(problem: "KCenter") -> Model:
    """Build the textbook model: each client is assigned to an open site within the radius.

    Args:
        problem: The instance.

    Returns:
        A model with the variables "open", "assign" and "radius", and the rows "count", "serve",
        "link" and "within".
    """
    pairs = math.prod(problem.shape)
    if pairs <= FEW_PAIRS:
        return _whole_assignment(problem)

    # Rules about the sites alone go to the exact method, which has no use for the large blocks.
    outline, _ = problem.choices.model("min", problem.sites)
    rest = Deferred(
        partial(_whole_assignment, problem),
        variables=["assign", "radius"],
        rows=["serve", "link", "within"],
        size=2 * pairs,
    )
    return outline.bind(problem, whole=_whole_blocks(problem))._defer(rest)


def _whole_assignment(problem: "KCenter") -> Model:
    client_count, site_count = problem.shape
    require_memory(
        _BYTES_PER_PAIR * client_count * site_count,
        f"a model of {client_count:,} clients and {site_count:,} sites",
        'the algorithm "exact" does without one',
    )
    model, opened = problem.choices.model("min", problem.sites)
    clients, sites = np.nonzero(np.isfinite(problem.costs))
    pairs = np.arange(len(clients))
    keys = Keys((problem.clients, clients), (problem.sites, sites))

    # Were these continuous, an added row could split a client, and count its mean trip.
    assigned = model.add_variables("assign", keys, binary=True)
    model.add_rows("serve", problem.clients, [(clients, assigned, 1)], lower=1, upper=1)
    model.add_rows("link", keys, [(pairs, assigned, 1), (pairs, opened[sites], -1)], upper=0)

    costs = problem.weights[clients] * problem.costs[clients, sites]
    largest = costs.max(initial=0.0)
    radius = model.add_variables("radius", ["radius"], upper=largest, cost=1)
    terms: list[Term] = [
        (clients, assigned, costs),
        (np.arange(client_count), radius, -1),
    ]
    model.add_rows("within", problem.clients, terms, upper=0)
    return model.bind(problem, whole=_whole_blocks(problem))


def _whole_blocks(problem: "KCenter") -> list[str]:
    return ["radius"] if problem.objective_step else []
