"""Maximum coverage as a siting problem: the sets are the sites, and the elements the clients."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.typing import Ints
from nearopt.problems.covering.data import is_counted, times_covered
from nearopt.siting.terms import SiteTerms, Trips, nearest_trips

if TYPE_CHECKING:
    from nearopt.problems.covering.max_coverage import MaxCoverage


def site_terms(problem: MaxCoverage) -> SiteTerms:
    """What the planner's questions need to know of the `problem`."""
    remark = "A client that is not covered has its trip to the nearest open site."
    if problem.distances is None:
        remark = "The problem has sets and no distances, so a client is only covered or not."
    return SiteTerms(
        problem.element_index,
        problem.set_index,
        problem.weights,
        problem.distances,
        block="take",
        least_k=0,
        prices=problem.costs,
        trips=partial(_trips, problem),
        remainder=None if problem.unique else partial(_remainder, problem),
        remark=remark,
    )


def _trips(problem: MaxCoverage, chosen: Ints) -> Trips:
    """Each element goes to the nearest chosen set, or with no distances the first that holds it."""
    trips = nearest_trips(problem.distances, chosen, len(problem.element_index))
    if problem.distances is None:
        for position in chosen[::-1].tolist():
            trips.sites[problem.members.at(position)] = position

    times = times_covered(problem, dict.fromkeys(chosen.tolist(), 1))
    return trips._replace(is_served=np.asarray(is_counted(times, unique=problem.unique)))


def _remainder(problem: MaxCoverage, chosen: Ints, candidates: Ints, count: int) -> MaxCoverage:
    """The problem of adding `count` of the `candidates`, for what the `chosen` sets leave."""
    is_left = times_covered(problem, dict.fromkeys(chosen.tolist(), 1)) == 0
    sets = problem.members.only(candidates)
    return type(problem)(sets, count, weights=problem.weights * is_left)
