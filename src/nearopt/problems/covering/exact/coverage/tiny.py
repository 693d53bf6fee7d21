"""Tiny instances, which need no compiled code."""

import math

import numpy as np

from nearopt.core.algorithm import Outcome
from nearopt.problems.covering.data import FREE, TAKEN, Coverage, is_counted
from nearopt.toolbox.subsets import every_choice, is_tiny

_FAR_TOO_MANY_SETS = 99
"""Caps the exponent in the count of subsets, which would otherwise be a huge number."""

_NEAR_THE_LIMIT = 1e-14
"""So near the limit, only the exact sum that `evaluate` takes can tell whether a choice fits."""


def can_enumerate(coverage: Coverage) -> bool:
    """Whether trying every choice for `coverage` is quicker than starting a search."""
    choices = 2 ** min(len(coverage.costs), _FAR_TOO_MANY_SETS)
    return is_tiny(choices, work=len(coverage.weights))


def solve_by_enumeration(coverage: Coverage) -> Outcome:
    """Try every choice for `coverage`, whose required sets must fit the budget."""
    costs = coverage.costs
    limit = coverage.limit
    choices = every_choice((2,) * len(costs))
    decided = np.flatnonzero(coverage.states != FREE)
    if len(decided):
        is_required = coverage.states[decided] == TAKEN
        choices = choices[(choices[:, decided] == is_required).all(axis=1)]

    spent = choices @ costs
    for row in np.flatnonzero(np.abs(spent - limit) < _NEAR_THE_LIMIT * limit):
        spent[row] = math.fsum(choices[row] * costs)
    choices = choices[spent <= limit]

    times = choices @ coverage.members.incidence(len(coverage.weights))
    covered = is_counted(times, unique=coverage.unique) @ coverage.weights
    return Outcome(np.flatnonzero(choices[np.argmax(covered)]), bound=float(covered.max()))
