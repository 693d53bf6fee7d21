"""The exact method for one site a client. The soak holds it against a brute force on tiny cases."""

import math
from itertools import product

import numpy as np
import pytest

import nearopt as no
from nearopt.problems.capacitated.single import enumeration, search
from nearopt.problems.capacitated.single.knapsack import Knapsack, pack


@pytest.fixture
def tree_alone(monkeypatch):
    """No enumeration and no MIP solver, however small the instance."""
    monkeypatch.setattr("nearopt.toolbox.subsets.MOST_TRIED", 0)
    monkeypatch.setattr(enumeration, "MOST_ENTRIES", 0)
    monkeypatch.setattr(search, "TUNING", search.TUNING._replace(most_solver_pairs=0))


def packed(profits, weights, capacity):
    sack = Knapsack.for_items(len(profits))
    sack.profits[:], sack.weights[:] = profits, weights
    bound, _ = pack(sack, len(profits), float(capacity))
    return bound, sack.taken


def towns(seed, clients=30, sites=8, **options):
    rng = np.random.default_rng(seed)
    demands = rng.uniform(1, 20, clients)
    return no.CapacitatedLocation.from_points(
        100 * rng.random((clients, 2)),
        capacities=demands.sum() / sites * rng.uniform(1.5, 2.5, sites),
        opening_costs=rng.uniform(500, 1500, sites),
        weights=demands,
        site_points=100 * rng.random((sites, 2)),
        **options,
    )


def test_a_knapsack_is_solved_with_weights_of_any_size():
    rng = np.random.default_rng(0)
    subsets = np.array(list(product([0, 1], repeat=10)))
    for _ in range(200):
        weights = 10 ** rng.uniform(0, rng.choice([1, 9]), 10) * (rng.random(10) < 0.9)
        profits = rng.random(10) + weights * rng.choice([0, 1])
        capacity = weights.sum() * rng.random()
        best = (subsets @ profits)[subsets @ weights <= capacity].max()

        bound, taken = packed(profits, weights, capacity)
        assert bound == pytest.approx(best, rel=1e-12)
        assert profits[taken].sum() == pytest.approx(best, rel=1e-12)
        assert weights[taken].sum() <= capacity


def test_a_knapsack_that_is_given_up_still_gives_a_bound():
    rng = np.random.default_rng(0)
    weights = rng.uniform(1, 2, 80)
    capacity = weights[::2].sum()  # these items fill it, so no packing is worth more
    bound, taken = packed(weights, weights, capacity)
    assert weights[taken].sum() < capacity * (1 - 1e-12) < bound


@pytest.mark.parametrize("options", [{}, {"k": 6}, {"required": [0], "forbidden": [1]}])
def test_the_optimum_is_a_mip_solvers(tree_alone, options):
    problem = towns(1, clients=20, **options)
    result, plain = no.solve(problem), no.solve(problem, "mip")
    assert result.status == plain.status == "optimal"
    assert result.objective == pytest.approx(plain.objective, rel=1e-7)


@pytest.mark.parametrize(
    ("demands", "capacity", "sites_needed"),
    [
        ([0.1, 0.2], 0.3, 1),
        ([0.1, 0.2 + 1e-10], 0.3, 2),
        ([1e12, 1], 1e12, 2),
        ([1e12 - 1, 1], 1e12, 1),
        ([1e-200, 2e-200, 3e-200], 3e-200, 2),
        ([0, 0], 0, 1),
    ],
)
def test_no_demand_is_rounded(tree_alone, demands, capacity, sites_needed):
    costs = np.zeros((len(demands), 3))
    result = no.solve(no.CapacitatedLocation(costs, capacity, 1, demands=demands))
    assert (result.status, result.objective) == ("optimal", sites_needed)


def test_clients_that_fit_in_total_but_not_whole_are_infeasible(tree_alone):
    costs = np.random.default_rng(0).random((21, 10))
    result = no.solve(no.CapacitatedLocation(costs, capacities=11, demands=4))  # two to a site
    assert result.status == "infeasible"
    assert "whole" in result.reason or "split" in result.reason


def test_a_gap_is_kept_and_its_bound_is_true():
    problem = towns(2)
    optimum = no.solve(problem).objective
    result = no.solve(problem, gap=0.1)
    assert result.status == "feasible"
    assert result.bound <= optimum <= result.objective <= 1.1 * result.bound


def test_progress_only_closes_in_and_a_seed_repeats():
    problem, reports = towns(3), []
    result = no.solve(problem, seed=5, progress=reports.append)
    bounds = [report.bound for report in reports if report.bound is not None]
    objectives = [report.objective for report in reports if report.objective is not None]
    assert bounds == sorted(bounds) and bounds[-1] <= result.objective
    assert objectives == sorted(objectives, reverse=True)
    assert objectives[-1] == pytest.approx(result.objective)

    again = no.solve(problem.replace(), seed=5)
    assert (again.solution, again.details) == (result.solution, result.details)


def test_no_time_still_leaves_a_plan_and_a_bound():
    result = no.solve(towns(4, clients=200, sites=30), time_limit=0)
    assert 0 < result.bound <= result.objective < math.inf


def test_rows_on_the_sites_stay_on_this_method():
    problem = towns(5)
    first, second = no.solve(problem).solution.sites[:2]
    model = problem.model()
    opened = model.variables("open")
    model += opened[first] + opened[second] <= 1

    result = no.solve(model)
    without_one = [no.solve(problem.replace(forbidden=[site])) for site in (first, second)]
    assert result.status == "optimal" and "root_bound" in result.details
    assert result.objective == pytest.approx(min(other.objective for other in without_one))


@pytest.mark.long
@pytest.mark.parametrize("seed", range(10))
def test_larger_instances_against_a_mip_solver(tree_alone, seed):
    problem = towns(seed, clients=40, sites=10, k=[None, 7][seed % 2])
    result, plain = no.solve(problem), no.solve(problem, "mip")
    assert result.status == plain.status == "optimal"
    assert result.objective == pytest.approx(plain.objective, rel=1e-7)
