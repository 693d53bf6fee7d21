"""The dispersion problem, through each stage of the exact method."""

from fractions import Fraction
from itertools import combinations, permutations

import nearopt as no
from tests.soak.subject import Subject, numbers

_EXACT = "nearopt.problems.dispersion.exact"

CLUSTERS = {f"{_EXACT}.packer.FEW_SITES": 0, f"{_EXACT}.clusters.FEWEST_FOR_HULL": 4}
# A good local search hides a wrong proof, so the tree must also do without it.
TREE = CLUSTERS | {
    f"{_EXACT}.swaps.Swaps.search": lambda *_: None,
    f"{_EXACT}.amended.QUICK_SWAPS": 0,
    f"{_EXACT}.amended.PATIENT_SWAPS": 0,
}


def _rules(rng, size):
    marked = rng.permutation(size).tolist()
    return {
        "required": marked[1 : rng.choice([1, 1, 2, 3])],
        "forbidden": marked[: rng.integers(2)],
    }


def draw_tiny(rng):
    """Up to nine sites: a table that need not be symmetric, or points under any distance."""
    size = int(rng.integers(3, 10))
    k = int(rng.integers(2, min(size, 6)))
    if rng.random() < 0.4:
        return no.Dispersion(numbers(rng, (size, size)), k, **_rules(rng, size))

    distance = str(rng.choice(["euclidean", "manhattan", "round", "floor", "att", "great-circle"]))
    points = numbers(rng, (size, rng.integers(1, 4)))
    if distance == "great-circle":
        points = rng.integers(-2, 3, (size, 2)) * [45, 90]
    return no.Dispersion.from_points(points, k, distance=distance, **_rules(rng, size))


def draw_with_gap(rng):
    """Independent costs, on which little is dominated, or points in a square."""
    size = int(rng.integers(12, 17))
    k = int(rng.integers(3, 7))
    if rng.random() < 0.7:
        return no.Dispersion(rng.integers(0, 100, (size, size)), k, **_rules(rng, size))
    return no.Dispersion.from_points(rng.integers(0, 9, (size, 2)), k, distance="round")


def _spacing(rows, sites):
    return Fraction(min(rows[one][other] for one, other in permutations(sites, 2)))


def every_solution(problem):
    """Each valid set of sites with its objective."""
    allowed = [site for site in range(problem.shape[1]) if site not in problem.forbidden]
    rows = problem.costs.tolist()
    for sites in combinations(allowed, problem.k):
        if set(problem.required) <= set(sites):
            yield sites, _spacing(rows, sites)


def optimum(problem):
    """The greatest objective of any set of sites, or None if none is valid."""
    return max((spacing for _, spacing in every_solution(problem)), default=None)


def value(problem, solution):
    """The objective of a solution in exact arithmetic, after checking its rules."""
    assert len(set(solution)) == len(solution) == problem.k
    assert set(problem.required) <= set(solution)
    assert not set(problem.forbidden) & set(solution)
    return _spacing(problem.costs.tolist(), solution)


SUBJECTS = [
    Subject("dispersion", draw_tiny, optimum, value, CLUSTERS),
    Subject("dispersion-tree", draw_with_gap, optimum, value, TREE, share=0.3, with_models=False),
]
