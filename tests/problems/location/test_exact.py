import csv

import numpy as np
import pytest

import nearopt as no
from nearopt.problems.location.exact import incumbent, neighbours, root, search, tree
from tests.problems.location import kit
from tests.support import near

pytestmark = pytest.mark.usefixtures("no_enumeration")


def medium(seed):
    rng = np.random.default_rng(seed)
    kind = no.KMedian if seed % 2 else no.FacilityLocation
    problem = kit.instance(kind, rng, [1, 1e-7, 1e9][seed % 3], clients=26, sites=22)
    return problem.replace(k=int(rng.integers(2, 7))) if seed % 2 else problem


@pytest.fixture(scope="module")
def solved_by_highs():
    return [(medium(seed), no.solve(medium(seed), "mip")) for seed in range(70)]


@pytest.mark.parametrize(
    "handicap", [None, "no heuristic", "short lists", "depth first", "core", "smooth"]
)
def test_exact_agrees_with_the_plain_model(handicap, solved_by_highs, monkeypatch):
    """A good incumbent hides a wrong bound or fixing, so most runs here must do without."""
    if handicap:
        monkeypatch.setattr(search, "descend", lambda *_: True)
        monkeypatch.setattr(incumbent.Incumbent, "improve_from", lambda *_: False)
        monkeypatch.setattr(search, "dive_repeatedly", lambda *_: None)
    if handicap == "smooth":
        monkeypatch.setattr(root, "_LARGE_LISTS", 0)
    if handicap == "short lists":
        monkeypatch.setattr(neighbours, "_MOST_ENTRIES", 0)
    if handicap == "depth first":
        monkeypatch.setattr(tree, "_QUEUE_BYTES", 0)
    if handicap == "core":
        monkeypatch.setattr(search, "_FIRST_NODES", 0)
        monkeypatch.setattr(search, "_MOST_FRACTIONS", -1)
        monkeypatch.setattr(search, "_NODES_BEFORE_MIP", 0)
        monkeypatch.setattr(search, "_GAP_FOR_MIP", 2)
    branched = 0
    for problem, expected in solved_by_highs:
        result = no.solve(problem)
        assert result.status == expected.status
        assert expected.objective is None or result.objective == near(expected.objective)
        branched += "nodes" in result.details
    assert branched > 5


@pytest.mark.parametrize("smooth", [False, True])
def test_a_gap_or_more_threads_keep_the_bound_true(smooth, solved_by_highs, monkeypatch):
    monkeypatch.setattr(root, "_LARGE_LISTS", 0 if smooth else np.inf)
    for problem, expected in solved_by_highs:
        if (optimum := expected.objective) is not None:
            rough = no.solve(problem, gap=0.05)
            assert 0.95 * rough.objective * (1 - 1e-8) <= rough.bound <= optimum * (1 + 1e-9)
            assert rough.status == "feasible" or rough.objective == near(optimum)
    hard = no.KMedian.random(70, kind="uniform", k=5)
    one, two = (no.solve(hard, threads=threads) for threads in (1, 2))
    assert (one.solution, one.details) == (two.solution, two.details)
    assert one.details["nodes"] > 8


@pytest.mark.parametrize("distance", ["euclidean", "manhattan", "floor", "ceil", "great-circle"])
def test_lists_from_the_tree_are_those_of_the_table(distance, monkeypatch):
    rng = np.random.default_rng(0)
    points, weights = rng.integers(0, 40, (400, 2)), rng.random(400)
    stored = no.KMedian.from_points(points, 40, weights, distance=distance).instance
    monkeypatch.setattr("nearopt.problems.location.instance._LARGEST_STORED", 0)
    lean = no.KMedian.from_points(points, 40, weights, distance=distance).instance
    assert neighbours._suits_a_tree(lean, 12)
    ours, true = (neighbours.nearest_sites(instance, 12, no.Run()) for instance in (lean, stored))
    for low, high in ((ours.costs, true.costs), (ours.beyond, true.beyond)):
        assert (low <= high * (1 + 1e-13)).all()
        assert np.isclose(low, high, rtol=1e-9).mean() > 0.7


def test_the_lp_bound_on_short_lists_is_that_of_the_whole_model():
    fractional = 0
    for seed in range(6):
        for kind in (no.KMedian, no.FacilityLocation):
            problem = kind.random(40, seed, kind="uniform")
            expected = problem.model().relax().solve().objective
            assert problem.lp_bound(no.Run()) == near(expected)
            fractional += abs(expected - round(expected)) > 1e-3
    assert fractional > 3


def test_large_whole_costs_are_proven_to_the_unit():
    for seed in range(10):
        rng = np.random.default_rng(seed)
        small = rng.integers(0, 30, (10, 9))
        for problem in (
            no.KMedian(small + 10**13, 3),
            no.FacilityLocation(small, 10**13 + rng.integers(0, 30, 9)),
        ):
            assert no.solve(problem).objective == kit.brute_force(problem)
            plain = no.solve(problem, "mip")
            assert plain.status != "optimal" or plain.objective == kit.brute_force(problem)


def test_many_equal_optima_with_real_costs():
    # On a ring, every turn of an optimal solution is optimal too.
    angles = np.arange(60) * np.pi / 30
    result = no.solve(no.KMedian.from_points(np.column_stack([np.cos(angles), np.sin(angles)]), 20))
    assert (result.status, result.objective) == ("optimal", near(40 * 2 * np.sin(np.pi / 60)))


def test_a_stopped_search_gives_its_solution_and_bound():
    rng = np.random.default_rng(0)
    problem = no.FacilityLocation(
        rng.integers(1000, 2000, (400, 400)), rng.integers(1000, 2000, 400)
    )
    result = no.solve(problem, time_limit=0.5)
    assert result.status == "feasible"
    assert 0 <= result.bound < result.objective == problem.evaluate(result.solution)


def test_published_optima(data):
    with (data / "optima.csv").open() as file:
        rows = list(csv.DictReader(file))
    folders = ("orlib_pmed", "orlib_uncap", "ufllib_euclid", "kratica_m/Kcapmo")
    rows = [row for row in rows if row["file"].startswith(folders)]
    assert len(rows) > 50
    for row in rows:
        kind = no.KMedian if row["problem"] == "k-median" else no.FacilityLocation
        result = no.solve(kind.read(data / row["file"]))
        assert result.status == "optimal", row
        assert result.objective == pytest.approx(float(row["objective"]), abs=0.002), row


def test_a_published_tsplib_optimum(data):
    for k, optimum in ((10, 2134295), (500, 97024)):
        result = no.solve(no.KMedian.read(data / "tsplib/rl1304.tsp", k, distance="floor"))
        assert (result.status, result.objective) == ("optimal", optimum)
