"""What the conformance suite needs to know about capacitated location."""

import math
from fractions import Fraction
from itertools import combinations, product

import networkx as nx
import numpy as np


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


def choices(problem):
    """Every set of sites that keeps the rules on sites."""
    sites = [site for site in range(problem.shape[1]) if site not in problem.forbidden]
    for size in [problem.k] if problem.k else range(1, len(sites) + 1):
        for chosen in combinations(sites, size):
            if set(problem.required) <= set(chosen):
                yield chosen


def cost_of_choice(problem, chosen):
    """The least cost with these sites open, or None if they cannot serve everyone."""
    connection = (_least_split if problem.split else _least_whole)(problem, chosen)
    if connection is None:
        return None
    return float(connection + sum(Fraction(problem.opening_costs[site]) for site in chosen))


def brute_force(problem):
    """The optimum by trying every choice of sites, or None if there is no solution."""
    totals = [cost_of_choice(problem, chosen) for chosen in choices(problem)]
    return min((total for total in totals if total is not None), default=None)


def _whole_costs(problem, chosen):
    """For each client, its exact weighted cost at each chosen site that may serve it."""
    return [
        {site: Fraction(weight) * Fraction(row[site]) for site in chosen if row[site] < math.inf}
        for weight, row in zip(problem.weights.tolist(), problem.costs.tolist(), strict=True)
    ]


def _least_whole(problem, chosen):
    costs = _whole_costs(problem, chosen)
    demands, capacities = problem.demands.tolist(), problem.capacities.tolist()
    totals = []
    for served_by in product(*costs):
        loads = dict.fromkeys(chosen, 0)
        for site, demand in zip(served_by, demands, strict=True):
            loads[site] += demand
        if all(loads[site] <= capacities[site] for site in chosen):
            totals.append(sum(row[site] for row, site in zip(costs, served_by, strict=True)))
    return min(totals, default=None)


def _least_split(problem, chosen):
    """A minimum-cost flow in rational arithmetic."""
    costs = _whole_costs(problem, chosen)
    if not all(costs):
        return None
    demands = [Fraction(demand) for demand in problem.demands.tolist()]
    free = sum(min(row.values()) for row, demand in zip(costs, demands, strict=True) if not demand)

    network = nx.DiGraph()
    network.add_node("sink", demand=sum(demands))
    for site in chosen:
        capacity = problem.capacities[site]
        limit = {"capacity": Fraction(capacity)} if capacity < math.inf else {}
        network.add_edge(site, "sink", weight=0, **limit)
    for client, (row, demand) in enumerate(zip(costs, demands, strict=True)):
        if demand:
            network.add_node(("client", client), demand=-demand)
            for site, cost in row.items():
                network.add_edge(("client", client), site, weight=cost / demand)
    try:
        return free + nx.network_simplex(network)[0]
    except nx.NetworkXUnfeasible:
        return None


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
