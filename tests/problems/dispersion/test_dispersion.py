"""The dispersion problem: its data, the greedy rule's own steps, and the published optima."""

import csv
import math

import networkx as nx
import numpy as np
import pytest

import nearopt as no
from nearopt.problems.dispersion.exact import packer
from nearopt.siting.distances import DISTANCES

ROAD = [7, 0, 3, 12, 20, 16]


@pytest.mark.parametrize(
    ("rules", "sites"),
    [
        ({}, (1, 3, 4)),  # 0 and 20, and then 12, which is 8 from the nearer
        ({"forbidden": [4]}, (0, 1, 5)),
        ({"required": [2]}, (2, 3, 4)),
    ],
)
def test_greedy_adds_the_site_farthest_from_the_open_ones(rules, sites):
    assert no.solve(no.Dispersion.from_points(ROAD, 3, **rules), "greedy").solution == sites


@pytest.mark.parametrize("distance", DISTANCES)
def test_greedy_finds_the_farthest_pair_among_many_points(distance):
    points = np.random.default_rng(0).uniform(1, 7, (600, 2))
    problem = no.Dispersion.from_points(points, 2, distance=distance)
    assert no.solve(problem, "greedy").objective == problem.costs.max()


def test_the_lesser_way_counts_and_the_diagonal_does_not():
    assert no.Dispersion([[1, 5, 9], [4, 1, 9], [math.inf, 9, 1]], 3).evaluate([0, 1, 2]) == 4


def test_rows_are_matched_to_columns_by_their_ids(write):
    problem = no.Dispersion.read(write(",a,b,c\nc,4,2,0\na,0,1,4\nb,1,0,2\n"), 2)
    assert no.solve(problem).tables()["sites"] == [
        {"site": "a", "nearest": "c", "cost": 4},
        {"site": "c", "nearest": "a", "cost": 4},
    ]


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: no.Dispersion([[0, 1, 2], [1, 0, 2]], 2), "2 rows and 3 columns"),
        (lambda: no.Dispersion(np.ones((2, 2)), 1), "at least 2"),
        (lambda: no.Dispersion(np.ones((2, 2)), 3), "more than the number of sites"),
        (
            lambda: no.Dispersion(np.ones((2, 2)), 2, clients=["a", "b"], sites=["a", "c"]),
            "no row for site 'c'",
        ),
        (
            lambda: no.Dispersion.from_graph(nx.Graph([(0, 1), (2, 3)]), 2, length=None),
            "no finite cost between site 0 and site 2",
        ),
    ],
)
def test_data_that_does_not_fit_is_refused(make, cause):
    with pytest.raises(no.InputError, match=cause):
        make()


def test_the_model_keeps_a_tiny_cost_beside_large_ones():
    result = no.solve(no.Dispersion.from_points([0, 1e-9, 1e7, 1e7], 3), "mip")
    assert result.objective == 1e-9
    assert result.bound >= 1e-9


@pytest.mark.long
@pytest.mark.parametrize("distance", DISTANCES)
def test_clusters_of_points_give_the_optimum_of_the_full_table(distance, monkeypatch):
    points = np.random.default_rng(1).uniform(0, 40, (250, 2)).round(1)
    problem = no.Dispersion.from_points(points, 7, distance=distance, required=[3])
    optimum = no.solve(problem.replace(costs=problem.costs)).objective
    monkeypatch.setattr(packer, "FEW_SITES", 0)
    result = no.solve(problem)
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.long
def test_the_published_optima(data):
    with (data / "more-optima.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["problem"] == "dispersion"]
    rows = [row for row in rows if row["k"] in ("5", "10") or "pmed" in row["file"]]
    assert rows
    for row in rows:
        result = no.solve(no.Dispersion.read(data / row["file"], int(row["k"])))
        assert (result.status, result.objective) == ("optimal", float(row["objective"])), row
