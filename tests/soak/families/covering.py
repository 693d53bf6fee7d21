"""Set multicover and maximum coverage, against every choice of sets."""

from fractions import Fraction
from itertools import product

import numpy as np

import nearopt as no
from tests.soak.subject import Subject, limit_near, numbers, typed


def _sets(rng, count):
    """A matrix of sets by elements. Mostly every element is in a set, and some sets are twins."""
    elements = int(rng.integers(2, 11))
    holds = rng.random((count, elements)) < rng.uniform(0.15, 0.55)
    if rng.random() < 0.9:
        holds[rng.integers(count, size=elements), np.arange(elements)] = True
    if rng.random() < 0.3:
        holds[-1] = holds[0]
    return holds


def _times_covered(problem, copies):
    times = [0] * len(problem.elements)
    for members, count in zip(problem.sets, copies, strict=True):
        for element in members:
            times[element] += count
    return times


def draw_multicover(rng):
    is_plain = rng.random() < 0.5
    holds = _sets(rng, int(rng.integers(2, 10 if is_plain else 6)))
    count, elements = holds.shape
    if is_plain:
        return no.SetMulticover(holds, 1, numbers(rng, count))
    most = [None, None, 2, rng.integers(0, 4, count)][rng.integers(4)]
    return no.SetMulticover(
        holds, rng.integers(0, 4, elements), numbers(rng, count), max_copies=most
    )


def is_multicover(problem, copies):
    if problem.max_copies is not None and (np.array(copies) > problem.max_copies).any():
        return False
    times = _times_covered(problem, copies)
    return all(got >= demand for got, demand in zip(times, problem.demands.tolist(), strict=True))


def _price(problem, copies):
    return sum(Fraction(cost) * n for cost, n in zip(problem.costs.tolist(), copies, strict=True))


def _multicover_optimum(problem):
    choices = product(range(int(problem.demands.max()) + 1), repeat=len(problem.sets))
    covers = [copies for copies in choices if is_multicover(problem, copies)]
    return min((_price(problem, copies) for copies in covers), default=None)


def _multicover_value(problem, solution):
    copies = [solution.get(position, 0) for position in range(len(problem.sets))]
    assert min(copies) >= 0, "negative copies"
    assert is_multicover(problem, copies), "a demand or a limit on copies is broken"
    return _price(problem, copies)


def _draw_coverage(rng):
    holds = _sets(rng, int(rng.integers(2, 9)))
    costs, weights = numbers(rng, holds.shape[0]), numbers(rng, holds.shape[1])
    return no.MaxCoverage(holds, limit_near(rng, costs), costs, weights, unique=rng.random() < 0.3)


def _is_affordable(problem, costs, taken):
    """The manual forgives 1e-12 of a budget, but never more than a quarter of a unit."""
    budget = typed(problem.budget)
    spent = sum(cost for cost, is_taken in zip(costs, taken, strict=True) if is_taken)
    return spent <= budget + min(budget / 10**12, Fraction(1, 4))


def _weight(problem, taken):
    most = 1 if problem.unique else len(taken)
    pairs = zip(problem.weights.tolist(), _times_covered(problem, taken), strict=True)
    return sum((Fraction(weight) for weight, times in pairs if 1 <= times <= most), Fraction(0))


def _coverage_optimum(problem):
    costs = [typed(cost) for cost in problem.costs]
    choices = product([0, 1], repeat=len(costs))
    return max(
        _weight(problem, taken) for taken in choices if _is_affordable(problem, costs, taken)
    )


def _coverage_value(problem, solution):
    taken = [int(position in solution) for position in range(len(problem.sets))]
    assert sum(taken) == len(solution), "a set is repeated or unknown"
    assert _is_affordable(problem, [typed(cost) for cost in problem.costs], taken), "over budget"
    return _weight(problem, taken)


_COVERING = "nearopt.problems.covering"

# Without the heuristics that mostly find the optimum, a bound that prunes too much shows.
_NO_LOCAL_SEARCH = {f"{_COVERING}.lagrangian.Search.improve_cover": lambda *_, **__: None}
_NO_BRANCHING = {f"{_COVERING}.exact.branching.LARGEST_CORE": 0}
_NO_SWAPS = {f"{_COVERING}.exact.coverage.swapped": lambda coverage, chosen, run: chosen}

_MULTICOVER = draw_multicover, _multicover_optimum, _multicover_value

SUBJECTS = [
    Subject("set-multicover", *_MULTICOVER, _NO_LOCAL_SEARCH),
    Subject("set-multicover-core", *_MULTICOVER, _NO_LOCAL_SEARCH | _NO_BRANCHING, share=0.3),
    Subject("max-coverage", _draw_coverage, _coverage_optimum, _coverage_value, _NO_SWAPS),
]
