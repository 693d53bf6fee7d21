"""What the conformance suite needs to know about the paging problems."""

from itertools import product

import numpy as np

import nearopt as no


def _amounts(rng, shape):
    kind = rng.integers(4)
    if kind == 0:
        return rng.integers(0, 4, shape).astype(float)
    return rng.integers(1, 10, shape) if kind == 1 else rng.random(shape) ** (1 if kind == 2 else 3)


def instance(kind, rng, scale, cells=None):
    cells, users = (
        cells or int(rng.integers(1, 7 if kind is no.Paging else 6)),
        int(rng.integers(1, 4)),
    )
    counts, rounds = _amounts(rng, (users, cells)), int(rng.choice([1, 2, 2, 3, 3, 4]))
    counts[np.arange(users), rng.integers(cells, size=users)] += 1
    costs = [np.ones(cells), counts[0], _amounts(rng, cells), _amounts(rng, cells)][rng.integers(4)]
    if kind is no.Paging:
        return kind(counts[0], rounds, costs * scale)
    return kind(counts, rounds, ["any", "all", (users + 1) // 2][rng.integers(3)], costs * scale)


def expected_costs(problem, rounds_of):
    """For each row of rounds: over all places of the users, the cost until enough are found."""
    shares = np.atleast_2d(problem.probabilities)
    need = getattr(problem, "need", 1)
    need = {"any": 1, "all": len(shares)}.get(need, need)
    total = np.zeros(len(rounds_of))
    for places in product(range(shares.shape[1]), repeat=len(shares)):
        last = np.sort(rounds_of[:, places], axis=1)[:, [need - 1]]
        total += shares[np.arange(len(shares)), places].prod() * (
            (rounds_of <= last) @ problem.costs
        )
    return total


def brute_force(problem):
    cells = len(problem.costs)
    return expected_costs(
        problem, np.indices([min(problem.rounds, cells)] * cells).reshape(cells, -1).T
    ).min()


def spoiled(problem, solution):
    first, rest, cells = solution[0], solution[1:], len(problem.costs)
    yield from (None, 3, [], list(range(cells)), (first[1:], *rest), ((*first, first[0]), *rest))
    yield from (((*first, cells), *rest), ((*first[1:], 0.5), *rest), ((*first[1:], -1), *rest))
    if cells > problem.rounds:
        yield [[cell] for cell in range(cells)]
