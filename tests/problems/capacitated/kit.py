"""What the conformance suite needs to know about capacitated location."""

import math

import numpy as np

from tests.soak.families.capacitated import optimum


def _costs(rng, clients, sites):
    kind = rng.integers(5)
    if kind == 0:
        return rng.integers(0, 4, (clients, sites)).astype(float)
    if kind == 1:
        costs = rng.random((clients, sites))
        return np.where(rng.random(costs.shape) < 0.25, np.inf, costs)
    if kind == 2:
        return 10.0 ** rng.uniform(-2, 2, (clients, sites))
    here, there = rng.random((clients, 1, 2)), rng.random((1, sites, 2))
    return np.linalg.norm(here - there, axis=2)


def instance(kind, rng, scale, clients=None, sites=None, split=None):
    """A random instance, at times with barred pairs, k, and required or forbidden sites."""
    clients = clients or int(rng.integers(1, 7))
    sites = sites or int(rng.integers(1, 5))
    costs = _costs(rng, clients, sites) * scale
    demands = rng.integers(0, 7, clients)
    usual = 1 + math.ceil(demands.sum() * rng.uniform(1 / sites, 1))
    capacities = usual if rng.random() < 0.5 else rng.integers(usual // 2, 2 * usual, sites)
    opening = [0, rng.integers(0, 4, sites), 2 * rng.random(sites)][rng.integers(3)]

    options = {"weights": demands}
    if rng.random() < 0.4:
        options = {"weights": [None, rng.random(clients)][rng.integers(2)], "demands": demands}
    if rng.random() < 0.3:
        options["k"] = int(rng.integers(sites // 2, sites)) + 1
    if rng.random() < 0.3:
        order = rng.permutation(sites).tolist()
        options |= {"required": order[:1], "forbidden": order[1:2]}
    split = rng.random() < 0.6 if split is None else split
    return kind(costs, capacities, opening * scale, split=split, **options)


def brute_force(problem):
    """The optimum by trying every choice of sites, or None if there is no solution."""
    found = optimum(problem)
    return None if found is None else float(found)


def spoiled(problem, solution):
    """Changes of a valid solution that each break a rule."""
    sites, shares = solution
    (client, site), share = next(iter(shares.items()))
    yield from (None, 3, [], ((), shares), (sites, {}), ([*sites, sites[0]], shares))
    yield [other for other in sites if other != site], shares
    for wrong in (share / 2, share + 1e-6, -share, math.nan, "1"):
        yield sites, {**shares, (client, site): wrong}
    yield sites, {**shares, (problem.shape[0], site): 1.0}
    yield [site] * (problem.shape[0] + 1)
    if problem.demands.sum() > problem.capacities[site]:
        yield sites, [site] * problem.shape[0]
    if problem.forbidden:
        yield [*sites, problem.forbidden[0]], shares
