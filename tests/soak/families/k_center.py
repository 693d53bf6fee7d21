"""The k-center problem, through each stage of the exact method."""

import math
from fractions import Fraction
from itertools import combinations

import numpy as np

import nearopt as no
from tests.soak.families import location
from tests.soak.subject import Subject, numbers

_COVERER = "nearopt.problems.k_center.exact.coverer"

GROWING = {
    "nearopt.problems.k_center.exact.search.MANY_PAIRS": 0,
    f"{_COVERER}.FEW_PAIRS": 0,
    "nearopt.problems.k_center.exact.cover._MANY_SITES": 5,
}
# A good local search hides a wrong proof, so the tree and the solver must also do without it.
TREE = GROWING | {
    "nearopt.problems.k_center.exact.search.MANY_PAIRS": math.inf,
    f"{_COVERER}.QUICK_SWAPS": 0,
    "nearopt.problems.k_center.exact.amended.QUICK_SWAPS": 0,
    "nearopt.problems.k_center.exact.amended.PATIENT_SWAPS": 0,
}
SOLVER = TREE | {f"{_COVERER}.TURNS": 0}


def draw_tiny(rng):
    """The data of a tiny k-median instance, or points on a line that are clients and sites."""
    if rng.random() < 0.75:
        return no.KCenter(**location.draw_tiny(no.KMedian, rng).arguments())
    size = int(rng.integers(2, 9))
    weights = numbers(rng, size) if rng.random() < 0.5 else None
    required = [0] if rng.random() < 0.2 else []
    k = int(rng.integers(1, size))
    return no.KCenter.from_points(numbers(rng, size), k, weights, required=required)


def draw_with_gap(rng):
    """Independent costs, on which little is dominated and the LP is fractional."""
    costs = rng.integers(0, rng.choice([12, 1000]), (rng.integers(15, 40), rng.integers(10, 15)))
    costs = np.where(rng.random(costs.shape) < rng.choice([0, 0, 0.6]), np.inf, costs)
    required = [0] if rng.random() < 0.2 else []
    return no.KCenter(costs, int(rng.integers(2, 6)), required=required)


def _radius(rows, weights, sites):
    nearest = [min(row[site] for site in sites) for row in rows]
    if math.inf in nearest:
        return None
    if set(weights) == {1}:
        return Fraction(max(nearest))
    return max(Fraction(w) * Fraction(cost) for w, cost in zip(weights, nearest, strict=True))


def every_solution(problem):
    """Each valid set of sites with its objective."""
    allowed = [site for site in range(problem.shape[1]) if site not in problem.forbidden]
    rows, weights = problem.costs.tolist(), problem.weights.tolist()
    for sites in combinations(allowed, problem.k):
        radius = _radius(rows, weights, sites)
        if set(problem.required) <= set(sites) and radius is not None:
            yield sites, radius


def optimum(problem):
    """The least objective of any set of sites, or None if none is valid."""
    return min((radius for _, radius in every_solution(problem)), default=None)


def value(problem, solution):
    """The objective of a solution in exact arithmetic, after checking its rules."""
    assert len(set(solution)) == len(solution) == problem.k
    assert set(problem.required) <= set(solution)
    assert not set(problem.forbidden) & set(solution)
    radius = _radius(problem.costs.tolist(), problem.weights.tolist(), solution)
    assert radius is not None, "a client is not reached"
    return radius


SUBJECTS = [
    Subject("k-center", draw_tiny, optimum, value, GROWING),
    Subject("k-center-tree", draw_with_gap, optimum, value, TREE, share=0.3, with_models=False),
    Subject("k-center-solver", draw_with_gap, optimum, value, SOLVER, share=0.1, with_models=False),
]
