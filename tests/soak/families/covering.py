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


def draw_coverage(rng):
    holds = _sets(rng, int(rng.integers(2, 9)))
    costs, weights = numbers(rng, holds.shape[0]), numbers(rng, holds.shape[1])
    if rng.random() < 0.3:
        costs[:] = costs[0]
    rules = rng.integers(rng.choice([6, 100]), size=len(costs))
    return no.MaxCoverage(
        holds,
        limit_near(rng, costs),
        costs,
        weights,
        unique=rng.random() < 0.3,
        required=np.flatnonzero(rules == 0),
        forbidden=np.flatnonzero(rules == 1),
    )


def _keeps_rules(problem, taken):
    has_required = all(taken[position] for position in problem.required)
    return has_required and not any(taken[position] for position in problem.forbidden)


def _is_affordable(problem, costs, taken):
    """The manual forgives 1e-12 of a budget, but never more than a quarter of a unit."""
    budget = typed(problem.budget)
    spent = sum(cost for cost, is_taken in zip(costs, taken, strict=True) if is_taken)
    return spent <= budget + min(budget / 10**12, Fraction(1, 4))


def is_valid_choice(problem, taken):
    costs = [typed(cost) for cost in problem.costs]
    return _keeps_rules(problem, taken) and _is_affordable(problem, costs, taken)


def covered_weight(problem, taken):
    most = 1 if problem.unique else len(taken)
    pairs = zip(problem.weights.tolist(), _times_covered(problem, taken), strict=True)
    return sum((Fraction(weight) for weight, times in pairs if 1 <= times <= most), Fraction(0))


def _coverage_optimum(problem):
    costs = [typed(cost) for cost in problem.costs]
    choices = product([0, 1], repeat=len(costs))
    allowed = [taken for taken in choices if _keeps_rules(problem, taken)]
    affordable = [taken for taken in allowed if _is_affordable(problem, costs, taken)]
    return max((covered_weight(problem, taken) for taken in affordable), default=None)


def _coverage_value(problem, solution):
    taken = [int(position in solution) for position in range(len(problem.sets))]
    assert sum(taken) == len(solution), "a set is repeated or unknown"
    assert _is_affordable(problem, [typed(cost) for cost in problem.costs], taken), "over budget"
    assert _keeps_rules(problem, taken), "a required set is missing, or a forbidden one is chosen"
    return covered_weight(problem, taken)


_COVERING = "nearopt.problems.covering"

# Without the heuristics that mostly find the optimum, a bound that prunes too much shows.
_NO_LOCAL_SEARCH = {f"{_COVERING}.lagrangian.Search.improve_cover": lambda *_, **__: None}
_NO_BRANCHING = {f"{_COVERING}.exact.branching.LARGEST_CORE": 0}
_COVERAGE = f"{_COVERING}.exact.coverage"
NO_HEURISTICS = {
    f"{_COVERAGE}.search.greedy_choice": lambda coverage, run: ([], True),
    f"{_COVERAGE}.search.Search.offer_from_core": lambda search, is_chosen: None,
}
_ONLY_BRANCHING = {f"{_COVERAGE}.method._FEW_HOLDERS": -1}
ONLY_THE_MODEL = {f"{_COVERAGE}.method._FIRST_PASSES": 0, f"{_COVERAGE}.method._FEW_HOLDERS": 99}

_MULTICOVER = draw_multicover, _multicover_optimum, _multicover_value
_MAX_COVERAGE = draw_coverage, _coverage_optimum, _coverage_value

SUBJECTS = [
    Subject("set-multicover", *_MULTICOVER, _NO_LOCAL_SEARCH),
    Subject("set-multicover-core", *_MULTICOVER, _NO_LOCAL_SEARCH | _NO_BRANCHING, share=0.3),
    Subject("max-coverage", *_MAX_COVERAGE, NO_HEURISTICS | _ONLY_BRANCHING),
    Subject("max-coverage-core", *_MAX_COVERAGE, ONLY_THE_MODEL, share=0.3),
]
