"""The steps of the methods for split demand, on instances too large for brute force."""

from itertools import product

import numpy as np
import pytest
from scipy.optimize import linprog

import nearopt as no
from nearopt import CapacitatedLocation
from nearopt.problems.capacitated.split.choosing import Chooser, choose
from nearopt.problems.capacitated.split.knapsacks import CLOSED, OPEN
from nearopt.problems.capacitated.split.transport import Shortage, transport
from tests.support import near


def lp_cost(problem, opened):
    """The total cost with these sites, by SciPy. Infinite if they cannot serve everyone."""
    costs = (problem.weights[:, None] * problem.costs)[:, opened]
    clients, sites = costs.shape
    if not sites:
        return np.inf
    found = linprog(
        np.where(np.isinf(costs), 0, costs).ravel(),
        A_ub=np.kron(problem.demands, np.eye(sites)),
        b_ub=problem.capacities[opened],
        A_eq=np.kron(np.eye(clients), np.ones(sites)),
        b_eq=np.ones(clients),
        bounds=[(0, float(is_allowed)) for is_allowed in np.isfinite(costs).ravel()],
    )
    return found.fun + problem.opening_costs[opened].sum() if found.success else np.inf


def awkward(rng, clients, sites, spare):
    """An instance with fractional amounts, idle clients, and at times barred pairs or k."""
    costs = (
        rng.random((clients, sites)) if rng.random() < 0.5 else rng.integers(1, 5, (clients, sites))
    )
    costs = np.where(rng.random(costs.shape) < rng.choice([0, 0.6]), np.inf, costs)
    demands = rng.random(clients) * (rng.random(clients) < 0.9)
    capacities = rng.dirichlet(np.full(sites, 5)) * demands.sum() * spare
    weights = rng.uniform(0.5, 2, clients)
    return CapacitatedLocation(
        costs, capacities, 3 * rng.random(sites), weights, demands=demands, split=True
    )


def test_transport_is_optimal_from_any_prices():
    rng = np.random.default_rng(0)
    opened = np.arange(8)
    kinds = set()
    for _ in range(30):
        problem = awkward(rng, 30, 8, rng.choice([1.001, 1.3]))
        expected = lp_cost(problem, opened)
        for prices in (None, 3 * rng.random(8)):
            found = transport(problem.instance, opened, no.Run(), prices)
            kinds.add(type(found))
            if isinstance(found, Shortage):
                assert expected == np.inf
            else:
                assert problem.evaluate(found.service.allocation()) == near(expected)
    assert len(kinds) == 2


def test_the_relaxation_chooses_the_cheapest_sites_with_enough_room():
    rng = np.random.default_rng(1)
    choices = np.array(list(product([0, 1], repeat=8)))
    for _ in range(200):
        room = rng.integers(1, rng.choice([2, 9]), 8).astype(float)
        values = rng.uniform(-1, 5, 8)
        states = rng.choice(3, 8, p=[0.8, 0.1, 0.1]).astype(np.int8)
        needed = rng.random() * room.sum()

        is_valid = choices[:, states == OPEN].all(axis=1) & ~choices[:, states == CLOSED].any(
            axis=1
        )
        expected = (choices @ values).min(
            where=is_valid & (choices @ room >= needed), initial=np.inf
        )
        assert choose(Chooser.of(room, needed, None), values, states) == pytest.approx(expected)


@pytest.mark.parametrize("k", [None, 4])
def test_local_search_ends_where_no_single_move_helps(k):
    problem = CapacitatedLocation.random(20, 2, sites=8, split=True, k=k, equal=False)
    result = no.solve(problem, "local-search", seed=1)
    opened = set(result.solution.sites)
    assert result.objective == near(lp_cost(problem, sorted(opened)))

    for dropped, added in product([None, *opened], [None, *set(range(8)) - opened]):
        neighbour = sorted((opened | {added}) - {dropped, None})
        if k in (None, len(neighbour)):
            assert lp_cost(problem, neighbour) >= result.objective * (1 - 1e-9)


@pytest.mark.parametrize(
    ("changes", "lacking"),
    [
        ({}, None),
        ({"weights": [2, 4, 6], "demands": [1, 2, 3]}, None),
        ({"capacities": [6, 7, np.inf]}, None),
        ({"split": False}, "split demand"),
        ({"k": 2}, "no k"),
        ({"capacities": [4, 4, 5]}, "equal capacities"),
        ({"costs": [[0, 1, 9], [1, 0, 1], [9, 1, 0]]}, "metric costs"),
        ({"weights": [1, 2, 300], "demands": [1, 2, 3]}, "metric costs"),
        ({"demands": [0, 2, 3]}, "metric costs"),
    ],
)
def test_the_ratio_is_promised_only_under_its_conditions(changes, lacking):
    problem = CapacitatedLocation.from_points([0, 1, 3], 4, 1, [1, 2, 3], split=True)
    [check] = no.verify(problem.replace(**changes), "local-search").checks
    if lacking is None:
        assert (check.verdict, check.guarantee) == ("holds", 3)
    else:
        assert check.verdict == "no-guarantee"
        assert lacking in check.note


@pytest.mark.long
@pytest.mark.parametrize("seed", range(24))
def test_the_tree_agrees_with_a_solver(seed, no_enumeration):
    rng = np.random.default_rng(seed)
    problem = awkward(rng, 30, 16, rng.choice([1.5, 4]))
    if seed % 3 == 0:
        problem = problem.replace(k=10)
    model = problem.model()
    if seed % 2:
        opened = model.columns("open")
        model.add_rows("budget", 1, [(0, opened, rng.random(16))], upper=5)
        model.add_rows("pairs", 4, [(np.arange(8) // 2, opened[:8], 1)], lower=1, upper=1)

    ours, theirs = no.solve(model), no.solve(model, solver="scip")
    assert ours.status == theirs.status
    if ours.status != "infeasible":
        assert ours.objective == pytest.approx(theirs.objective, rel=1e-6)


@pytest.mark.long
@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("k", [None, 40])
def test_the_lagrangian_heuristic_comes_close_on_a_larger_instance(split, k):
    problem = CapacitatedLocation.random(1500, sites=120, split=split, k=k, equal=False)
    result = no.solve(problem, "lagrangian")
    assert result.gap < 0.02
    assert result.objective == problem.evaluate(result.solution)
