"""What the conformance suite needs to know about budgeted facility location."""

import math
from itertools import product

import numpy as np


def instance(kind, rng, scale):
    shape = int(rng.integers(1, 7)), int(rng.integers(1, 4))
    costs = rng.integers(0, 5, shape) if rng.random() < 0.5 else 4 * rng.random(shape)
    costs = np.where(rng.random(shape) < 0.15, np.inf, costs)
    return kind(costs * scale, rng.integers(0, 5, shape[1]) * scale, int(rng.integers(12)) * scale)


def brute_force(problem):
    rows, best = problem.costs.tolist(), 0
    for choice in product([None, *range(len(problem.sites))], repeat=len(rows)):
        paid = [row[site] for row, site in zip(rows, choice, strict=True) if site is not None]
        opening = [problem.opening_costs[site] for site in set(choice) - {None}]
        if math.fsum(paid + opening) <= problem.budget * (1 + 1e-13):
            best = max(best, len(paid))
    return best


def spoiled(problem, solution):
    clients, sites = problem.costs.shape
    yield from ({**solution, clients: 0}, {**solution, 0: sites}, {0: -1}, {0: 0.5}, None, 3)
    for client in set(range(clients)) - set(solution):
        yield {**solution, client: 0}
