"""Medians on a line as a siting problem, in which every point is a client and a site."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Ints
from nearopt.problems.location.k_median import KMedian
from nearopt.siting.distances import Distances
from nearopt.siting.terms import SiteTerms, Trips

if TYPE_CHECKING:
    from nearopt.problems.line_median.problem import LineMedian

_BYTES_PER_PAIR = 32.0
"""For the table of costs, and the copies that are made of it."""


def site_terms(problem: LineMedian) -> SiteTerms:
    """What the planner's questions need to know of the `problem`."""
    return SiteTerms(
        problem.point_ids,
        problem.point_ids,
        problem.weights,
        costs=None,
        trips=partial(trips_to, problem),
        generalized=partial(as_k_median, problem),
    )


def trips_to(problem: LineMedian, servers: Ints) -> Trips:
    """Send each point of the `problem` to the nearest of the `servers` that may serve it.

    Of two that are equally near, the left one does.
    """
    positions = problem.positions
    servers = servers[np.argsort(positions[servers], kind="stable")]
    # A stop at each infinity gives every point one to its left and one to its right.
    stops = np.concatenate([[-np.inf], positions[servers], [np.inf]])
    nearest = np.searchsorted(stops, positions, side="right") - 1
    if not problem.directed:
        nearest += stops[nearest + 1] - positions < positions - stops[nearest]
    return Trips.whole(np.pad(servers, 1)[nearest], np.abs(positions - stops[nearest]))


def as_k_median(problem: LineMedian) -> KMedian:
    """The k-median instance with the same solutions and objectives as the `problem`."""
    positions, ids = problem.positions, problem.points
    if not problem.directed:
        points = Distances(positions, positions, "manhattan")
        return KMedian(points, problem.k, problem.weights, clients=ids, sites=ids)

    count = len(positions)
    require_memory(
        _BYTES_PER_PAIR * count**2, f"the distances between {count:,} points", "use fewer points"
    )
    costs = positions[:, None] - positions
    costs[costs < 0] = np.inf
    return KMedian(costs, problem.k, problem.weights, clients=ids, sites=ids)
