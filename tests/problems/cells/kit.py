"""What the conformance suite needs to know about the cell planning problems."""

import math
from itertools import combinations, product

import numpy as np
from scipy.optimize import linprog

import nearopt as no

MODELS = ["first-order", "product", "participation"]


def instance(kind, rng, scale, stations=None, clients=None):
    stations, clients = stations or int(rng.integers(1, 5)), clients or int(rng.integers(1, 5))
    coverage = rng.random((stations, clients)) < 0.65
    coverage[rng.integers(stations, size=clients), np.arange(clients)] = True
    is_whole, roomy = rng.random() < 0.6, 2 if kind is no.MinCostCellPlanning else 1
    capacities = rng.integers(roomy, 6 * roomy, stations) + (
        0 if is_whole else rng.random(stations)
    )
    demands = rng.integers(0, 5, clients) * (1 if is_whole else rng.random(clients))
    costs = rng.integers(0, 4, stations) * (1 if rng.random() < 0.7 else rng.random(stations))
    shape = stations, stations, clients
    interference = [None, rng.choice([0, 0.25, 0.5, 1], shape), 0.7 * rng.random(shape[:2])]
    options = {
        "interference": interference[rng.integers(3)],
        "interference_model": MODELS[rng.integers(3)],
        "required": [0] if rng.random() < 0.15 else [],
    }
    data = capacities * scale, costs * scale, demands * scale, coverage
    if kind is no.MinCostCellPlanning:
        return kind(*data, **options)
    profits = [None, None, rng.integers(0, 4, clients), rng.random(clients) * scale][
        rng.integers(4)
    ]
    return kind(*data, int(rng.integers(1, 7)) * scale, profits=profits, **options)


def subsets(items):
    return [s for size in range(len(items) + 1) for s in combinations(items, size)]


def factors(problem, active, client):
    """What is left of each active station's supply, straight from the paper's formulas."""
    shares, left = problem.interference or {}, {}
    for station in active:
        taken = [shares.get((station, other, client), 0) for other in active]
        is_product = problem.interference_model == "product"
        left[station] = math.prod(1 - p for p in taken) if is_product else max(0, 1 - sum(taken))
    return left


def can_serve(problem, opened, served):
    options = []
    for client in (client for client in served if problem.demands[client]):
        near = [station for station in opened if client in problem.coverage[station]]
        chooses = problem.interference_model == "participation" and problem.interference
        each = [
            factors(problem, active, client) for active in (subsets(near) if chooses else [near])
        ]
        demand = problem.demands[client]
        options.append(
            [
                (demand, left)
                for left in each
                if sum(f * problem.capacities[s] for s, f in left.items()) >= demand * (1 - 1e-9)
            ]
        )
    return any(_fits(problem.capacities, choice) for choice in product(*options))


def _fits(capacities, wants):
    """An LP in the shares of each station's capacity."""
    if len(wants) < 2:
        return True
    gains = np.zeros((len(wants), len(wants), len(capacities)))
    for row, (demand, left) in enumerate(wants):
        for station, factor in left.items():
            gains[row, row, station] = factor * capacities[station] / demand
    rows = np.vstack([-gains.reshape(len(wants), -1), np.tile(np.eye(len(capacities)), len(wants))])
    sides = [-1] * len(wants) + [1] * len(capacities)
    return linprog(np.zeros(rows.shape[1]), rows, sides).status == 0


def brute_force(problem):
    everyone = range(len(problem.clients))
    choices = [
        (math.fsum(problem.costs[list(opened)]), opened)
        for opened in subsets(range(len(problem.stations)))
        if set(problem.required) <= set(opened)
    ]
    if isinstance(problem, no.MinCostCellPlanning):
        return next(
            (c for c, opened in sorted(choices) if can_serve(problem, opened, everyone)), None
        )
    affordable = [opened for cost, opened in choices if cost <= problem.budget * (1 + 1e-13)]
    groups = sorted(((problem.profits[list(s)].sum(), s) for s in subsets(everyone)), reverse=True)
    return next((p for p, s in groups if any(can_serve(problem, o, s) for o in affordable)), None)


def spoiled(problem, solution):
    (opened, supply), (stations, clients) = solution, map(len, (problem.stations, problem.clients))
    yield from (None, 3, [0], ([*opened, stations], supply), (opened, {0: 1}), (opened, [[[1]]]))
    for key, amount in [((0, clients), 1), ((0, 0), -1), ((0, 0), math.nan), ((0, 0), "1")]:
        yield opened, {**supply, key: amount}
    for station, client in supply:
        yield [other for other in opened if other != station], supply
        yield opened, {**supply, (station, client): 1.0001 * problem.capacities[station]}
    for station, client in product(opened, range(clients)):
        if client not in problem.coverage[station]:
            yield opened, {(station, client): problem.capacities[station] / 2}
    if problem.required:
        yield (), {}
    if isinstance(problem, no.CellPlanning):
        if problem.costs.sum() > 1.001 * problem.budget:
            yield range(stations), {}
    elif supply:
        yield opened, {pair: 0.999 * amount for pair, amount in supply.items()}
