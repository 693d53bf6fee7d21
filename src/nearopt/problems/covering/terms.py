"""The covering problems as siting problems: the sets are sites, and the elements clients."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.errors import InputError
from nearopt.base.typing import Ints
from nearopt.problems.covering.data import SetProblem, is_counted, times_covered
from nearopt.siting.terms import SiteTerms, Trips, nearest_trips

if TYPE_CHECKING:
    from nearopt.problems.covering.max_coverage import MaxCoverage
    from nearopt.problems.covering.set_multicover import SetMulticover


def site_terms(problem: MaxCoverage) -> SiteTerms:
    """What the planner's questions need to know of the `problem`."""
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
        remark=_remark(problem),
    )


def cover_terms(problem: SetMulticover) -> SiteTerms:
    """The same for a `problem` in which each site is simply open or not."""
    most = problem.instance.most
    if (most != 1).any():
        name = problem.set_index.name(np.argmax(most != 1))
        cause = f"{name} can be of no use"
        if most.max() > 1:
            name = problem.set_index.name(np.argmax(most))
            cause = f"{name} may be taken several times; give --max-copies 1"
        raise InputError(f"this question needs sets that are either open or not, but {cause}")
    return SiteTerms(
        problem.element_index,
        problem.set_index,
        (problem.demands > 0).astype(float),
        problem.distances,
        block="copies",
        trips=partial(_cover_trips, problem),
        remark=_remark(problem),
    )


def _remark(problem: SetProblem[Any]) -> str:
    if problem.distances is None:
        return "The problem has sets and no distances, so a client is only covered or not."
    return "A client that is not covered has its trip to the nearest open site."


def _nearest(problem: SetProblem[Any], chosen: Ints) -> Trips:
    """Each element goes to the nearest chosen set, or with no distances the first that holds it."""
    trips = nearest_trips(problem.distances, chosen, len(problem.element_index))
    if problem.distances is None:
        for position in chosen[::-1].tolist():
            trips.sites[problem.members.at(position)] = position
    return trips


def _trips(problem: MaxCoverage, chosen: Ints) -> Trips:
    times = times_covered(problem, dict.fromkeys(chosen.tolist(), 1))
    is_served = np.asarray(is_counted(times, unique=problem.unique))
    return _nearest(problem, chosen)._replace(is_served=is_served)


def _cover_trips(problem: SetMulticover, chosen: Ints) -> Trips:
    times = times_covered(problem, dict.fromkeys(chosen.tolist(), 1))
    return _nearest(problem, chosen)._replace(is_served=times >= problem.demands)


def _remainder(problem: MaxCoverage, chosen: Ints, candidates: Ints, count: int) -> MaxCoverage:
    """The problem of adding `count` of the `candidates`, for what the `chosen` sets leave."""
    is_left = times_covered(problem, dict.fromkeys(chosen.tolist(), 1)) == 0
    sets = problem.members.only(candidates)
    return type(problem)(sets, count, weights=problem.weights * is_left)
