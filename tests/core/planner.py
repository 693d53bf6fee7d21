"""A small siting problem, and its optimum under any rule by brute force."""

from itertools import combinations

import numpy as np

import nearopt as no

TOWNS = ["Soho", "Bow", "Kew", "Ham", "Lee", "Elm", "Oak", "Ash"]
POINTS = np.array([[0, 0], [1, 0], [0, 2], [9, 9], [8, 9], [9, 7], [4, 5], [0, 9]])
COSTS = np.abs(POINTS[:, None] - POINTS[None]).sum(axis=2)
K = 2


def towns():
    return no.KMedian(COSTS, k=K, clients=TOWNS, sites=TOWNS)


def best_by_brute_force(allows=lambda chosen: True, fee=lambda chosen: 0):
    """The least cost of K towns that a rule about their names allows."""
    totals = []
    for sites in combinations(range(len(TOWNS)), K):
        chosen = {TOWNS[site] for site in sites}
        if allows(chosen):
            totals.append(COSTS[:, sites].min(axis=1).sum() + fee(chosen))
    return min(totals)


def without_soho():
    """The model of `towns` with a row that cuts off its optimum."""
    model = towns().model()
    opened = model.variables("open")
    model += opened["Soho"] + opened["Bow"] + opened["Kew"] <= 0, "not in the west"
    return model


BEST_WITHOUT_SOHO = best_by_brute_force(lambda chosen: not chosen & {"Soho", "Bow", "Kew"})


def triangle_cover():
    """Vertex cover of a triangle: the LP gives 1.5, and the optimum is 2."""
    model = no.Model()
    model.add_variables("pick", ["a", "b", "c"], binary=True, cost=1)
    pick = model.variables("pick")
    model += {one + other: pick[one] + pick[other] >= 1 for one, other in ("ab", "bc", "ac")}
    return model


def rounding(problem):
    shares = problem.relax().solve().values["pick"]
    return {name: share >= 0.5 for name, share in shares.items()}
