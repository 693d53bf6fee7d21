"""k-median and facility location, through each stage of the exact method."""

import math
from fractions import Fraction
from functools import partial

import numpy as np

import nearopt as no
from nearopt.problems.location.exact import root, search
from tests.soak.subject import Subject, numbers

_EXACT = "nearopt.problems.location.exact"

# A good incumbent hides a wrong bound or fixing, so the search mostly has to do without one.
_NO_LOCAL_SEARCH = {
    f"{_EXACT}.search.descend": lambda *_: True,
    f"{_EXACT}.incumbent.Incumbent.improve_from": lambda *_: False,
}
_TREE = _NO_LOCAL_SEARCH | {f"{_EXACT}.search.dive_repeatedly": lambda *_, **__: None}
_SADDLE = _NO_LOCAL_SEARCH | {f"{_EXACT}.root.LISTS": root.LISTS._replace(large=0)}

STRAIGHT_TO_CORE = search.TUNING._replace(
    first_nodes=0, nodes_before_core=0, most_fractions_for_tree=-1, gap_for_core=math.inf
)
"""With this tuning, any gap that the root leaves goes to the core model."""

_CORE = _TREE | {f"{_EXACT}.search.TUNING": STRAIGHT_TO_CORE}


def _problem(kind, rng, costs):
    clients, sites = costs.shape
    weights = numbers(rng, clients) if rng.random() < 0.5 else None
    marked = rng.permutation(sites).tolist()
    rules = {}
    if rng.random() < 0.2:
        rules["required"] = marked[:1]
    if rng.random() < 0.2:
        rules["forbidden"] = marked[1:2]
    if kind is no.KMedian:
        return kind(costs, int(rng.integers(1, min(sites, 5) + 1)), weights, **rules)
    return kind(costs, numbers(rng, sites), weights, **rules)


def draw_tiny(kind, rng):
    """Up to seven clients and sites, at times with barred pairs or with repeats."""
    clients, sites = rng.integers(1, 8, 2)
    costs = numbers(rng, (clients, sites))
    if rng.random() < 0.25:  # points on a line are metric, so that the guarantees are judged
        offset = rng.choice([0, 1_700_000_000])
        places = offset + numbers(rng, clients + sites)
        costs = np.abs(places[:clients, None] - places[clients:])
    elif rng.random() < 0.3:
        costs[rng.random(costs.shape) < 0.3] = np.inf
    if rng.random() < 0.2:
        costs[-1] = costs[0]
        costs[:, -1] = costs[:, 0]
    return _problem(kind, rng, costs)


def draw_with_gap(rng):
    """Each client has a few cheap sites, as in set cover, so that the LP is fractional."""
    kind = (no.KMedian, no.FacilityLocation)[rng.integers(2)]
    clients = int(rng.integers(16, 25))
    sites = int(rng.integers(12, 17 if kind is no.KMedian else 14))
    cheap = rng.integers(0, 300, (clients, sites)) / rng.choice([1, 100])
    dear = rng.choice([1e3, 1e6, 1e9, 1e12, np.inf]) + cheap
    is_cheap = rng.random((clients, sites)).argsort(axis=1) < rng.integers(3, 7)
    costs = np.where(is_cheap, cheap, dear) + rng.choice([0, 0, 1e6, 1e10])
    weights = numbers(rng, clients) if rng.random() < 0.25 else None
    if kind is no.KMedian:
        return kind(costs, int(rng.integers(3, 6)), weights)
    opening_costs = rng.choice([3, 300, 1e6, 1e9]) + rng.integers(0, 3, sites)
    if rng.random() < 0.3:
        opening_costs[rng.integers(sites)] = 1e12
    return kind(costs, opening_costs, weights)


def _exact_costs(problem):
    """For each site, its opening cost and every client's weighted cost; None if not allowed."""
    opening = getattr(problem, "opening_costs", np.zeros(problem.shape[1]))
    columns = [
        [
            Fraction(cost) * Fraction(weight) if cost < math.inf else None
            for cost, weight in zip(column, problem.weights.tolist(), strict=True)
        ]
        for column in problem.costs.T.tolist()
    ]
    return [Fraction(cost) for cost in opening.tolist()], columns


def every_solution(problem):
    """Each valid set of sites with its cost, summed in multiples of the common denominator."""
    opening, columns = _exact_costs(problem)
    amounts = [*opening, *(cost for column in columns for cost in column if cost is not None)]
    scale = math.lcm(*(amount.denominator for amount in amounts))
    never = int(sum(amounts) * scale) + 1
    columns = [[never if cost is None else int(cost * scale) for cost in own] for own in columns]
    k = getattr(problem, "k", None)

    # A choice is its sites, their opening cost, and each client's least cost.
    choices = [((), 0, [never] * problem.shape[0])]
    for site, column in enumerate(columns):
        if site in problem.forbidden:
            continue
        price = int(opening[site] * scale)
        with_site = [
            ((*sites, site), paid + price, list(map(min, nearest, column)))
            for sites, paid, nearest in choices
            if len(sites) != k
        ]
        choices = with_site if site in problem.required else choices + with_site

    for sites, paid, nearest in choices:
        total = paid + sum(nearest)
        if k in (None, len(sites)) and total < never:
            yield sites, Fraction(total, scale)


def optimum(problem):
    """The least cost of any set of sites, or None if none is valid."""
    return min((cost for _, cost in every_solution(problem)), default=None)


def value(problem, solution):
    """The cost of a solution in exact arithmetic, after checking its rules."""
    opening, columns = _exact_costs(problem)
    assert len(set(solution)) == len(solution) == getattr(problem, "k", len(solution))
    assert set(problem.required) <= set(solution)
    assert not set(problem.forbidden) & set(solution)
    total = sum(opening[site] for site in solution)
    for costs in zip(*(columns[site] for site in solution), strict=True):
        allowed = [cost for cost in costs if cost is not None]
        assert allowed, "a client is not reached"
        total += min(allowed)
    return total


SUBJECTS = [
    Subject("k-median", partial(draw_tiny, no.KMedian), optimum, value, _TREE, share=2),
    Subject(
        "facility-location", partial(draw_tiny, no.FacilityLocation), optimum, value, _TREE, share=2
    ),
    Subject("location-gap", draw_with_gap, optimum, value, share=0.1),
    Subject("location-gap-tree", draw_with_gap, optimum, value, _TREE, share=0.1),
    Subject("location-gap-saddle", draw_with_gap, optimum, value, _SADDLE, share=0.1),
    Subject("location-gap-core", draw_with_gap, optimum, value, _CORE, share=0.1),
]
