"""What the conformance suite needs to know about the covering problems."""

import math
from itertools import product

import numpy as np

import nearopt as no


def _amounts(rng, count):
    """Small whole numbers, all ones, fractions, or numbers that lie far apart."""
    kind = rng.integers(4)
    if kind == 0:
        return rng.integers(0, 5, count).astype(float)
    if kind == 1:
        return np.ones(count)
    if kind == 2:
        return rng.random(count)
    return 10.0 ** rng.uniform(-4, 4, count)


def instance(kind, rng, scale):
    count, elements = int(rng.integers(1, 7)), int(rng.integers(1, 9))
    sets = rng.random((count, elements)) < rng.uniform(0.2, 0.7)
    if rng.random() < 0.85:
        sets[rng.integers(count, size=elements), np.arange(elements)] = True
    costs = _amounts(rng, count) * scale
    if kind is no.MaxCoverage:
        budget = math.fsum(costs[rng.random(count) < 0.6])
        weights = _amounts(rng, elements) * scale
        unique = rng.random() < 0.3
        rules = rng.integers(12, size=count)
        required, forbidden = np.flatnonzero(rules == 0), np.flatnonzero(rules == 1)
        return kind(
            sets, budget, costs, weights, unique=unique, required=required, forbidden=forbidden
        )
    demands = [1, 2, rng.integers(0, 4, elements)][rng.integers(3)]
    most = [None, None, 2, rng.integers(0, 4, count)][rng.integers(4)]
    return kind(sets, demands, costs, max_copies=most)


def brute_force(problem):
    elements = range(len(problem.elements))
    holds = np.array([[element in members for element in elements] for members in problem.sets])
    if isinstance(problem, no.MaxCoverage):
        return _most_weight(problem, holds)
    return _least_cost(problem, holds)


def _most_weight(problem, holds):
    choices = np.array(list(product([0, 1], repeat=len(holds))))
    choices = choices[choices[:, list(problem.required)].all(axis=1)]
    choices = choices[~choices[:, list(problem.forbidden)].any(axis=1)]
    affordable = choices[choices @ problem.costs <= problem.budget * (1 + 1e-13)]
    times = affordable @ holds
    is_counted = times == 1 if problem.unique else times > 0
    return max(is_counted @ problem.weights, default=None)


def _least_cost(problem, holds):
    choices = np.array(list(product(range(problem.demands.max() + 1), repeat=len(holds))))
    is_valid = (choices @ holds >= problem.demands).all(axis=1)
    if problem.max_copies is not None:
        is_valid &= (choices <= problem.max_copies).all(axis=1)
    return (choices[is_valid] @ problem.costs).min() if is_valid.any() else None


def spoiled(problem, solution):
    count = problem.shape[0]
    yield from ([*solution, count], [*solution, -1], [*solution, 0.5], None, "0")
    if isinstance(problem, no.MaxCoverage):
        yield [0, 0]
        yield from ([*solution, position] for position in problem.forbidden)
        yield from (set(solution) - {position} for position in problem.required)
        if problem.costs.sum() > 1.001 * problem.budget:
            yield range(count)
        return
    yield from ({**solution, 0: -1}, {**solution, 0: 9.5})
    for position, copies in solution.items():
        if problem.costs[position] > 0:
            yield {**solution, position: copies - 1}
    if problem.max_copies is not None:
        yield {**solution, 0: problem.max_copies[0] + 1}
