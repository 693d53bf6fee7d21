"""Maximum coverage's exact method, its required and forbidden sets, and added rows."""

import networkx as nx
import numpy as np
import pytest

import nearopt as no
from nearopt.base.run import Run
from nearopt.problems.covering import max_coverage
from nearopt.problems.covering.exact.coverage import method
from tests.problems.covering import kit
from tests.support import near

KINDS = ["equal costs", "whole costs", "fractions", "rules"]


def scattered(kind, seed, points=300, sites=60):
    """Overlapping circles, for which the LP's bound is mostly not the optimum."""
    rng = np.random.default_rng(seed)
    options = {
        "equal costs": {"budget": 7},
        "whole costs": {"budget": 70, "costs": rng.integers(7, 14, sites)},
        "fractions": {
            "budget": 7e9,
            "costs": rng.uniform(0.7e9, 1.3e9, sites),
            "weights": rng.lognormal(-20, 1, points),
        },
        "rules": {"budget": 7, "required": [3], "forbidden": range(10, 20)},
    }[kind]
    places = rng.random((sites, 2))
    return no.MaxCoverage.from_points(rng.random((points, 2)), 0.24, site_points=places, **options)


@pytest.fixture
def no_mip(monkeypatch):
    monkeypatch.setattr(method, "_suits_a_solver", lambda _: False)


def seeds(count):
    return [0, *(pytest.param(seed, marks=pytest.mark.long) for seed in range(1, count))]


@pytest.mark.parametrize("seed", seeds(8))
@pytest.mark.parametrize("kind", KINDS)
def test_branching_alone_finds_the_models_optimum(kind, seed, no_mip, monkeypatch):
    problem = scattered(kind, seed, points=150, sites=40)
    monkeypatch.setattr(method.Search, "offer_from_core", lambda *_: None)
    result = no.solve(problem)
    assert result.status == "optimal"
    assert result.details["nodes"] > 0
    assert result.objective == pytest.approx(no.solve(problem, "mip").objective, rel=1e-7, abs=0)


@pytest.mark.parametrize("kind", KINDS)
def test_a_gap_stops_the_search_with_a_bound_that_holds(kind):
    problem = scattered(kind, 0, points=1000, sites=120)
    best = no.solve(problem)
    reports = []
    rough = no.solve(problem, gap=0.05, progress=reports.append)
    assert rough.reason == "stopped within the gap"
    assert best.objective <= rough.bound <= 1.05 * rough.objective * (1 + 1e-12)
    assert min(now.bound for now in reports if now.bound is not None) >= best.objective
    assert no.solve(problem, gap=0.05).solution == rough.solution


@pytest.mark.long
@pytest.mark.parametrize("radius", [0.06, 0.1, 0.12, 0.15])
def test_twenty_thousand_points_are_proven_within_two_percent(radius):
    rng = np.random.default_rng(0)
    points, sites = rng.random((20_000, 2)), rng.random((500, 2))
    problem = no.MaxCoverage.from_points(points, radius, 25, site_points=sites)
    result = no.solve(problem, gap=0.02)
    assert result.gap <= 0.02
    assert result.objective >= no.solve(problem, "greedy").objective


@pytest.mark.parametrize("algorithm", no.MaxCoverage.algorithms)
def test_required_sets_are_paid_for_and_forbidden_ones_left(algorithm):
    sets = {"wide": [1, 2, 3, 4], "pair": [1, 2], "own": [5], "other": [3, 4, 6]}
    problem = no.MaxCoverage(sets, 2, required=["own"], forbidden=["wide"])
    result = no.solve(problem, algorithm)
    assert (result.solution, result.objective) == ((2, 3), 4)

    too_dear = no.solve(problem.replace(budget=0.5), algorithm)
    assert too_dear.status == "infeasible"
    assert too_dear.reason == "the required sets cost 1, and the budget is 0.5"


def test_rules_about_sets_are_checked():
    with pytest.raises(no.InputError, match="both required and forbidden"):
        no.MaxCoverage({"a": [1]}, 1, required=["a"], forbidden=["a"])
    with pytest.raises(no.InputError, match="required"):
        no.MaxCoverage({"a": [1]}, 1, required=["b"])
    with pytest.raises(no.InputError, match="budget"):
        no.MaxCoverage({"a": [1]}, 1).replace(buget=2)


def test_tables_name_the_nearest_site_that_covers():
    points = [(0, 0), (2, 0), (3, 0), (5, 0), (20, 0)]
    problem = no.MaxCoverage.from_points(
        points, 3, 2, weights=[1, 2, 4, 8, 16], elements=["a", "b", "c", "d", "e"]
    )
    tables = problem.tables([0, 3])
    assert [row["set"] for row in tables["elements"]] == ["a", "a", "d", "d", None]
    assert [(row["weight"], row["alone"]) for row in tables["sets"]] == [(7, 1), (14, 8)]


def test_a_graph_gives_the_sets_within_a_radius():
    road = nx.path_graph("abcdef")
    nx.set_node_attributes(road, dict(zip("abcdef", [9, 1, 1, 1, 2, 4], strict=True)), "people")
    problem = no.MaxCoverage.from_graph(road, 1, 1, weights="people", length=None, forbidden=["b"])
    result = no.solve(problem)
    assert (result.solution, result.objective) == ((0,), 10)


def test_an_element_is_listed_with_the_set_that_is_nearest_by_road():
    roads = nx.Graph()
    roads.add_weighted_edges_from([("home", "west", 9), ("home", "east", 2)])
    sites = ["west", "east"]
    problem = no.MaxCoverage.from_graph(roads, 10, 2, clients=["home"], sites=sites)
    assert problem.tables([0, 1])["elements"][0]["set"] == "east"


@pytest.mark.parametrize("kind", KINDS)
def test_multipliers_certify_a_bound_near_the_lps(kind, monkeypatch):
    problem = scattered(kind, 1)
    optimum = problem.relaxation(Run()).optimum
    monkeypatch.setattr(max_coverage, "_MOST_ENTRIES_FOR_LP", 0)
    report = no.verify(problem, "greedy")
    assert optimum * (1 - 1e-9) <= report.certificate.bound <= optimum * 1.001
    assert no.recheck(report).ok


def test_a_certificate_allows_for_a_set_that_only_fits_without_the_required(monkeypatch):
    problem = no.MaxCoverage([[0], [1, 2, 3], [4]], 3, [2, 3, 1], required=[0])
    monkeypatch.setattr(max_coverage, "_MOST_ENTRIES_FOR_LP", 0)
    report = no.verify(problem, "greedy")
    assert report.certificate.bound >= kit.brute_force(problem)
    assert no.recheck(report).ok


def count_in_the_west(model, take, west):
    model += sum(take[site] for site in west) == 2


def keep_apart(model, take, west):
    model.add(
        [take[first] + take[second] <= 1 for first in west for second in west if first < second]
    )


def pay_for_sites(model, take, west):
    model.add_to_objective(sum((3 if site in west else -9.5) * take[site] for site in take))
    model += sum((site % 5 + 1) * take[site] for site in take) <= 14


@pytest.mark.parametrize("seed", seeds(6))
@pytest.mark.parametrize("change", [count_in_the_west, keep_apart, pay_for_sites])
def test_added_rows_give_a_solvers_optimum(change, seed, no_mip):
    problem = scattered("whole costs", seed, points=150, sites=40)
    model = problem.model()
    west = np.flatnonzero(problem.positions.targets[:, 0] < 0.5).tolist()
    change(model, model.variables("take"), west)

    result = no.solve(model)
    assert result.status == "optimal"
    assert "solver" not in result.details
    assert result.objective == near(no.solve(model, solver="highs").objective)


def test_rows_that_leave_no_choice_are_named(no_mip):
    model = scattered("equal costs", 0).model()
    take = model.variables("take")
    model.add(take[0] + take[1] <= 1, "harmless")
    model.add(sum(take[site] for site in range(20)) >= 4, "west")
    model.add(sum(take[site] for site in range(20, 60)) >= 4, "east")
    result = no.solve(model)
    assert result.status == "infeasible"
    assert "west" in result.reason
    assert "east" in result.reason
    assert "harmless" not in result.reason
