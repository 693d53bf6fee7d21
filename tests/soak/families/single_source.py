"""Capacitated location with one site a client, judged by a dynamic program over sets of clients."""

import math
from fractions import Fraction
from functools import lru_cache

import numpy as np

import nearopt as no
from nearopt.problems.capacitated.single import bounding, branching, search
from tests.soak.subject import Subject, limit_near, numbers, typed

_PACKAGE = "nearopt.problems.capacitated.single"
_ALLOWANCE = Fraction(1, 10**12)


def _fits(load, capacity):
    """The stated rule: a load may pass by 1e-12 of the capacity, but never by over a quarter."""
    if capacity == math.inf:
        return True
    return load <= typed(capacity) + min(_ALLOWANCE * typed(capacity), Fraction(1, 4))


def _capacities(rng, demands, sites):
    style = rng.integers(4)
    if style == 0:
        return [limit_near(rng, demands) for _ in range(sites)]
    if style == 1:  # one plan fills its sites to the brim
        home = rng.integers(rng.integers(1, sites + 1), size=len(demands))
        loads = [float(sum(map(typed, demands[home == site]))) for site in range(sites)]
        return rng.permutation([load or max(loads) for load in loads])
    usual = max(demands.sum() * rng.uniform(1, 2.5) / sites, demands.max())
    if style == 2:
        return usual
    return np.where(rng.random(sites) < 0.1, np.inf, usual * rng.uniform(0.6, 1.6, sites))


def draw(rng):
    clients, sites = int(rng.integers(1, 10)), int(rng.integers(1, 6))
    if rng.random() < 0.6:
        clients, sites = int(rng.integers(7, 10)), int(rng.integers(3, 6))
    costs = numbers(rng, (clients, sites))
    if rng.random() < 0.3:
        costs[rng.random(costs.shape) < 0.25] = np.inf
    demands = numbers(rng, clients)

    options = {"demands": demands}
    if rng.random() < 0.4:
        options["weights"] = demands if rng.random() < 0.5 else numbers(rng, clients)
    if rng.random() < 0.6:
        options["opening_costs"] = numbers(rng, sites)
    if rng.random() < 0.4:
        options["k"] = int(rng.integers(sites // 2, sites)) + 1
    if rng.random() < 0.3:
        order = rng.permutation(sites).tolist()
        options |= {"required": order[: rng.integers(2)], "forbidden": order[1 : rng.integers(3)]}
    return no.CapacitatedLocation(costs, _capacities(rng, demands, sites), **options)


def _groups(problem, site):
    """The cost of opening a site for each set of clients, as bits, that it can serve."""
    groups = [(0, Fraction(0), Fraction(problem.opening_costs[site]))]
    for client, cost in enumerate(problem.costs[:, site].tolist()):
        if cost == math.inf:
            continue
        demand = typed(problem.demands[client])
        price = Fraction(problem.weights[client]) * Fraction(cost)
        groups += [
            (bits | 1 << client, load + demand, total + price)
            for bits, load, total in groups
            if _fits(load + demand, problem.capacities[site])
        ]
    return {bits: total for bits, _, total in groups}


@lru_cache(maxsize=1)
def _least_costs(problem):
    clients, sites = problem.shape
    groups = {site: _groups(problem, site) for site in range(sites)}
    unit = max(total.denominator for totals in groups.values() for total in totals.values())

    # For each choice of sites, the least cost of serving each set of clients, in whole units.
    tables = {(): {0: 0}}
    for site in range(sites):
        if site in problem.forbidden:
            continue
        prices = [(bits, int(total * unit)) for bits, total in groups[site].items()]
        for chosen, table in list(tables.items()):
            extended = tables[(*chosen, site)] = {}
            for served, total in table.items():
                for bits, price in prices:
                    if not served & bits and total + price < extended.get(served | bits, math.inf):
                        extended[served | bits] = total + price

    everyone = 2**clients - 1
    return [
        (chosen, Fraction(table[everyone], unit))
        for chosen, table in tables.items()
        if everyone in table
        and problem.k in (None, len(chosen))
        and set(problem.required) <= set(chosen)
    ]


def every_solution(problem):
    """Each valid choice of sites that can serve everyone, with its least cost."""
    return _least_costs(problem)


def optimum(problem):
    return min((cost for _, cost in every_solution(problem)), default=None)


def value(problem, solution):
    opened, shares = solution
    assert problem.k in (None, len(set(opened)))
    assert set(problem.required) <= set(opened) and not set(problem.forbidden) & set(opened)
    assert sorted(client for client, _ in shares) == list(range(problem.shape[0]))

    total = sum(Fraction(problem.opening_costs[site]) for site in opened)
    loads = dict.fromkeys(opened, Fraction(0))
    for (client, site), share in shares.items():
        assert share == 1 and site in loads and problem.costs[client, site] < math.inf
        loads[site] += typed(problem.demands[client])
        total += Fraction(problem.weights[client]) * Fraction(problem.costs[client, site])
    assert all(_fits(load, problem.capacities[site]) for site, load in loads.items())
    return total


_NO_ENUMERATION = {f"{_PACKAGE}.enumeration.MOST_ENTRIES": 0}
_FEW_STEPS = bounding.TUNING.node_pace._replace(steps=3)
_WEAK_BOUNDS = {
    f"{_PACKAGE}.bounding.TUNING": bounding.TUNING._replace(
        root_pace=_FEW_STEPS, root_rounds=2, node_pace=_FEW_STEPS, probe_pace=_FEW_STEPS
    )
}

# Without rounding, the optimum is found only if no bound or fixing has cut it off.
_TREE_ALONE = {
    f"{_PACKAGE}.bounding.Bounder.round": lambda *_: None,
    f"{_PACKAGE}.search.TUNING": search.TUNING._replace(first_tree=math.inf, most_solver_pairs=0),
}
_DEPTH_FIRST = {
    f"{_PACKAGE}.tree._MOST_BYTES": 0,
    f"{_PACKAGE}.branching.TUNING": branching.TUNING._replace(most_probes=0),
}
_EARLY_NEIGHBOURHOODS = {
    f"{_PACKAGE}.bounding.TUNING": bounding.TUNING._replace(root_pace=_FEW_STEPS, root_rounds=2),
    f"{_PACKAGE}.search.TUNING": search.TUNING._replace(first_tree=0, restart_gap=0.99),
    f"{_PACKAGE}.neighbourhoods._FIRST_SIZE": 2,
}
_EARLY_SOLVER = {
    f"{_PACKAGE}.search.TUNING": search.TUNING._replace(
        first_checkpoint=1, checkpoint_per_pair=0, stalled_rise=1e9
    )
}

_STAGES = {
    "": {},
    "-fixing": _TREE_ALONE,
    "-tree": _TREE_ALONE | _WEAK_BOUNDS,
    "-depth-first": _TREE_ALONE | _WEAK_BOUNDS | _DEPTH_FIRST,
    "-solver": _WEAK_BOUNDS | _EARLY_SOLVER,
    "-neighbourhoods": _EARLY_NEIGHBOURHOODS,
}

SUBJECTS = [
    Subject(
        f"single-source{suffix}",
        draw,
        optimum,
        value,
        shortcuts=_NO_ENUMERATION | settings,
        share=0.3,
        with_models=not suffix,
    )
    for suffix, settings in _STAGES.items()
]
