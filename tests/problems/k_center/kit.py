"""What the conformance suite needs to know about the k-center problem."""

import math
from itertools import combinations

import nearopt as no
from tests.problems.location import kit

spoiled = kit.spoiled


def instance(kind, rng, scale):
    """The data of a random k-median instance, or else points that are both clients and sites."""
    if rng.random() < 0.7:
        return kind(**kit.instance(no.KMedian, rng, scale).arguments())
    size = int(rng.integers(2, 9))
    weights = rng.integers(0, 4, size) if rng.random() < 0.5 else None
    points = scale * rng.random((size, 2))
    return kind.from_points(points, int(rng.integers(1, size)), weights, distance="euclidean")


def every_solution(problem):
    """Each valid set of sites, with its objective."""
    sites = [site for site in range(problem.shape[1]) if site not in problem.forbidden]
    rows = problem.costs.tolist()
    for chosen in combinations(sites, problem.k):
        nearest = [min(row[site] for site in chosen) for row in rows]
        if set(problem.required) <= set(chosen) and math.inf not in nearest:
            yield chosen, max(w * cost for w, cost in zip(problem.weights, nearest, strict=True))


def brute_force(problem):
    """The optimum by trying every choice of sites, or None if there is no solution."""
    return min((radius for _, radius in every_solution(problem)), default=None)
