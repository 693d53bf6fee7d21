"""The k-center problem: its heuristics' own steps, their conditions, and the published optima."""

import csv
import math

import networkx as nx
import numpy as np
import pytest

import nearopt as no
from nearopt.problems.k_center.exact import bracket
from tests.problems.k_center.kit import brute_force

ROAD = [0, 1, 4, 10, 11, 19]


def promised(problem, algorithm):
    promise = problem.algorithms[algorithm].guarantee.on(problem)
    return None if isinstance(promise, str) else promise.ratio


@pytest.mark.parametrize(
    ("data", "sites"),
    [
        ({}, (0, 3, 5)),  # 0, then 19, then 10, which is 9 from 19
        ({"required": [2]}, (2, 4, 5)),
        ({"forbidden": [5]}, (0, 3, 4)),  # 19 stays the worst served, and gets both its nearest
        ({"weights": [1, 1, 9, 1, 1, 1]}, (2, 4, 5)),
    ],
)
def test_farthest_first_serves_the_worst_served_client_next(data, sites):
    assert no.solve(no.KCenter.from_points(ROAD, 3, **data), "farthest-first").solution == sites


def test_the_threshold_method_ends_at_the_least_threshold_that_k_sites_keep():
    # Below 8, the walk from the left opens 0, 10 and 19. At 9 it opens 0 and 10.
    result = no.solve(no.KCenter.from_points(ROAD, 2), "threshold")
    assert (result.solution, result.objective) == ((0, 3), 9)


@pytest.mark.parametrize(
    ("data", "farthest_first", "threshold"),
    [
        ({}, 2, 2),
        ({"required": [1]}, 2, 2),
        ({"forbidden": [1]}, 3, 3),
        ({"site_points": [2, 9, 15]}, 3, 3),
        ({"weights": [2, 3, 2, 2, 0, 2]}, 2.5, 2),
        ({"weights": [1, 9, 1, 1, 1, 1]}, 3, 2),
        ({"weights": [1, 9, 1, 1, 1, 1], "forbidden": [0]}, 2 + math.sqrt(5), 3),
    ],
)
def test_the_ratios_follow_the_sites_and_the_weights(data, farthest_first, threshold):
    problem = no.KCenter.from_points(ROAD, 2, **data)
    assert promised(problem, "farthest-first") == farthest_first
    assert promised(problem, "threshold") == threshold


@pytest.mark.parametrize("far", [9, math.inf])
def test_costs_that_are_not_metric_get_no_guarantee(far):
    problem = no.KCenter([[0, 1, far], [1, 0, 1], [far, 1, 0]], 1)
    assert promised(problem, "farthest-first") is promised(problem, "threshold") is None


def test_the_ratios_hold_with_weights_and_rules():
    rng = np.random.default_rng(0)
    for _ in range(150):
        points = rng.integers(0, 12, (7, 2))
        problem = no.KCenter.from_points(
            points,
            int(rng.integers(1, 4)),
            rng.choice([0, 1, 1.6, 2, 5], 7),
            site_points=rng.integers(0, 12, (6, 2)) if rng.random() < 0.5 else None,
            required=[0][: rng.integers(2)],
            distance="manhattan",
        )
        optimum = brute_force(problem)
        for name in ("farthest-first", "threshold"):
            assert no.solve(problem, name).objective <= promised(problem, name) * optimum + 1e-9


def test_a_client_of_no_weight_must_still_be_reached():
    problem = no.KCenter([[0, 5], [math.inf, 9]], 1, weights=[1, 0])
    assert no.solve(problem).objective == 5


def test_each_part_of_a_network_needs_a_site():
    graph = nx.disjoint_union_all([nx.path_graph(3)] * 3)
    assert no.solve(no.KCenter.from_graph(graph, 2, length=None)).status == "infeasible"
    assert no.solve(no.KCenter.from_graph(graph, 3, length=None)).solution == (1, 4, 7)


def test_a_files_weights_count_with_a_warning(write):
    path = write("id,x,y,population\na,0,0,10\nb,4,0,1\nc,8,0,1\n")
    with pytest.warns(no.InputWarning, match="--ignore weight"):
        assert no.solve(no.KCenter.read(path, 1)).objective == 8
    tables = no.solve(no.KCenter.read(path, 1, ignore="weight")).tables()
    assert tables["sites"] == [{"site": "b", "clients": 3, "weight": 3, "radius": 4}]


def test_the_tables_show_an_assignment_that_a_row_has_forced():
    model = no.KCenter.from_points([0, 1, 10], 2, required=[0, 2]).model()
    model += model.variables("assign")[1, 0] == 0
    result = no.solve(model)
    assert result.objective == pytest.approx(9)
    assert [row["site"] for row in result.tables()["clients"]][1] == 2


def test_a_search_that_would_not_fit_in_memory_keeps_a_solution_and_a_bound(monkeypatch):
    monkeypatch.setattr(bracket, "MOST_COSTS", 1_000)
    result = no.solve(no.KCenter.random(400, k=6))
    assert result.status == "feasible"
    assert "costs at a time" in result.reason
    assert 0 < result.objective <= 4 * result.bound


@pytest.mark.long
def test_the_published_optima(data):
    with (data / "more-optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"].startswith("k-center")]
    rows = [row for row in rows if row["kind"] == "optimal"]
    assert rows
    for row in rows:
        result = no.solve(no.KCenter.read(data / row["file"], int(row["k"])))
        assert (result.status, result.objective) == ("optimal", float(row["objective"])), row


def test_clients_go_to_their_nearest_site_whatever_the_solver_chose():
    model = no.KCenter.from_points([0, 1, 2, 3, 50, 90], 3, required=[0, 3, 4]).model()
    model += model.variables("radius")["radius"] >= 55
    assert [row["site"] for row in no.solve(model).tables()["clients"]] == [0, 0, 3, 3, 4, 4]
