"""Capacitated location, against every choice of sites with a flow or every assignment."""

import math
from collections import Counter
from fractions import Fraction
from functools import partial
from itertools import combinations, product

import networkx as nx
import numpy as np

import nearopt as no
from tests.soak.subject import Subject, limit_near, numbers, typed

FORGIVEN = 1 + Fraction(4, 10**12)
"""A little more than `evaluate` forgives in a capacity and in a client's shares together."""


def every_solution(problem, stretch=1):
    """Each choice of sites that can serve everyone, with its least cost."""
    sites = [site for site in range(problem.shape[1]) if site not in problem.forbidden]
    least_connection = _least_split if problem.split else _least_whole
    for size in [problem.k] if problem.k else range(1, len(sites) + 1):
        for chosen in combinations(sites, size):
            if not set(problem.required) <= set(chosen):
                continue
            capacities = {site: _capacity(problem, site) * stretch for site in chosen}
            demands = [typed(demand) for demand in problem.demands]
            connection = least_connection(_whole_costs(problem, chosen), demands, capacities)
            if connection is not None:
                yield chosen, connection + sum(map(Fraction, problem.opening_costs[list(chosen)]))


def optimum(problem, stretch=1):
    return min((cost for _, cost in every_solution(problem, stretch)), default=None)


def _capacity(problem, site):
    capacity = problem.capacities[site]
    return typed(capacity) if capacity < math.inf else sum(map(typed, problem.demands))


def _whole_costs(problem, chosen):
    """For each client, its weighted cost at each chosen site that may serve it."""
    return [
        {site: Fraction(weight) * Fraction(row[site]) for site in chosen if row[site] < math.inf}
        for weight, row in zip(problem.weights.tolist(), problem.costs.tolist(), strict=True)
    ]


def _least_whole(costs, demands, capacities):
    totals = []
    for served_by in product(*costs):
        loads = Counter()
        for site, demand in zip(served_by, demands, strict=True):
            loads[site] += demand
        if all(load <= capacities[site] for site, load in loads.items()):
            totals.append(sum(row[site] for row, site in zip(costs, served_by, strict=True)))
    return min(totals, default=None)


def _least_split(costs, demands, capacities):
    """A minimum-cost flow, in whole numbers of any size."""
    if not all(costs):
        return None
    free = sum(min(row.values()) for row, demand in zip(costs, demands, strict=True) if not demand)
    unit_costs = {
        (("client", client), site): cost / demand
        for client, (row, demand) in enumerate(zip(costs, demands, strict=True))
        for site, cost in row.items()
        if demand
    }
    units = math.lcm(*(amount.denominator for amount in [*demands, *capacities.values()]))
    cents = math.lcm(*(cost.denominator for cost in unit_costs.values()))

    network = nx.DiGraph()
    total = int(sum(demands) * units)
    network.add_node("sink", demand=total)
    for site, capacity in capacities.items():
        network.add_edge(site, "sink", weight=0, capacity=int(capacity * units))
    for client, demand in enumerate(demands):
        network.add_node(("client", client), demand=-int(demand * units))
    for pair, cost in unit_costs.items():
        network.add_edge(*pair, weight=int(cost * cents), capacity=total)
    try:
        return free + Fraction(nx.network_simplex(network)[0], units * cents)
    except nx.NetworkXUnfeasible:
        return None


def value(problem, solution):
    sites, shares = solution
    assert problem.k in (None, len(sites)), "the number of sites is wrong"
    assert set(problem.required) <= set(sites), "a required site is closed"
    assert not set(problem.forbidden) & set(sites), "a forbidden site is open"

    costs = _whole_costs(problem, sites)
    served, loads = Counter(), Counter()
    total = sum(map(Fraction, problem.opening_costs[list(sites)]))
    for (client, site), share in shares.items():
        assert site in costs[client], "a site is closed, or may not serve its client"
        assert share == 1 or (problem.split and share > 0), "a share is not allowed"
        served[client] += Fraction(share)
        loads[site] += Fraction(share) * typed(problem.demands[client])
        total += Fraction(share) * costs[client][site]
    for client in range(len(costs)):
        assert 1 / FORGIVEN <= served[client] <= FORGIVEN, "a client is not served in full"
    for site, load in loads.items():
        assert load <= FORGIVEN * _capacity(problem, site), "a site is overloaded"
    return total


def draw(rng, split):
    """Draws again where the optimum turns on a miss that `evaluate` forgives."""
    while True:
        problem = _instance(rng, split)
        strict, lenient = optimum(problem), optimum(problem, FORGIVEN)
        if lenient is None or (strict is not None and strict - lenient <= strict / 10**10):
            return problem


def _instance(rng, split):
    clients = int(rng.integers(1, 8 if split else 6))
    sites = int(rng.integers(1, 6 if split else 4))
    table = numbers(rng, (clients + 1, sites))
    costs = table[1:]
    if rng.random() < 0.25:
        costs[rng.random(costs.shape) < 0.3] = math.inf
    opening_costs = [table[0], numbers(rng, sites), 0][rng.integers(3)]

    demands = numbers(rng, clients) if rng.random() < 0.6 else rng.integers(0, 9, clients)
    capacities = np.array([limit_near(rng, demands) for _ in range(sites)])
    if rng.random() < 0.3:
        capacities[:] = capacities.max()
    if rng.random() < 0.1:
        capacities[0] = math.inf

    options = {"weights": [None, demands, rng.integers(0, 4, clients)][rng.integers(3)]}
    if rng.random() < 0.3:
        options["k"] = int(rng.integers(sites // 2, sites)) + 1
    if rng.random() < 0.2:
        order = rng.permutation(sites).tolist()
        options |= {"required": order[:1], "forbidden": order[1:2]}
    return no.CapacitatedLocation(
        costs, capacities, opening_costs, demands=demands, split=split, **options
    )


SUBJECTS = [
    Subject("capacitated-location", partial(draw, split=False), optimum, value, share=0.6),
    Subject("capacitated-location-split", partial(draw, split=True), optimum, value),
]
