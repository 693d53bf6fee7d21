"""The exact method under a user's rows, bounds and costs on the sites."""

import math
import tracemalloc
from functools import cache
from itertools import combinations

import numpy as np
import pytest

import nearopt as no
from benchmarks import rules
from nearopt.base.run import Run
from nearopt.problems.location.exact import incumbent, presolve, root, search
from nearopt.problems.location.exact.cliques import covering_cliques
from nearopt.problems.location.exact.states import CLOSED, FREE, OPEN
from tests.soak.families.location import STRAIGHT_TO_CORE
from tests.soak.location_rows import Changes, Row
from tests.support import near

pytestmark = pytest.mark.usefixtures("no_enumeration")

ROAD = [0, 1, 2, 10, 11, 12]
"""Two villages of three houses. The best two sites are the middle ones, at the cost 4."""

HANDICAPS = {
    "no heuristic": None,
    "core": (search, "TUNING", STRAIGHT_TO_CORE),
    "primal-dual": (root, "LISTS", root.LISTS._replace(large=0)),
}
"""What to patch, besides the heuristics, so that one part of the search has to do the work."""


def search_under(problem, changes, gap=0.0, seconds=60, threads=1):
    amendment = changes.amendment(problem)
    return problem._search_amended(amendment, run=Run(seconds), seed=0, gap=gap, threads=threads)


def row(coefficients, **sides):
    return Row(np.array(coefficients, dtype=float), **sides)


@pytest.mark.parametrize(
    ("rows", "optimum"),
    [
        ([], 4),
        ([row([0, 1, 0, 0, 1, 0], upper=1)], 5),
        ([row([1, 1, 1, 0, 0, 0], lower=2, upper=2)], 28),
        ([row([0, 1, 0, 0, -1, 0], lower=0, upper=0), row([0, 1, 0, 0, 0, 0], upper=0.5)], 6),
        ([row([0.1, 1, 1, 1, 1, 0.2], lower=0.3, upper=0.3)], 6),
        ([row([0, 1e12, 0, 0, 1, 0], upper=1e12)], 5),
        ([row([0, 1e-12, 0, 0, 1e-12, 0], upper=1.5e-12)], 5),
    ],
)
def test_rows_on_a_road(rows, optimum):
    problem = no.KMedian.from_points(ROAD, k=2)
    changes = Changes.of(problem, rows)
    outcome = search_under(problem, changes)
    assert changes.allow(outcome.solution)
    assert problem.evaluate(outcome.solution) == outcome.bound == optimum


def test_a_subsidy_can_make_the_optimum_negative():
    problem = no.KMedian.from_points(ROAD, k=2)
    changes = Changes.of(problem)
    changes.cost[0] = -100
    outcome = search_under(problem, changes)
    assert (list(outcome.solution), outcome.bound) == ([0, 4], -95)


@pytest.mark.parametrize("gap", [0, math.inf])
@pytest.mark.parametrize(
    "rows",
    [
        [row([2, 2, 2, 4, 4, 4], lower=5, upper=5)],
        [row([1, 1, 1, 0, 0, 0], lower=2), row([0, 0, 0, 1, 1, 1], lower=1)],
        [row([0, 0, 0, 0, 0, 0], lower=1)],
    ],
)
def test_rows_that_leave_no_solution(rows, gap):
    problem = no.KMedian.from_points(ROAD, k=2)
    assert search_under(problem, Changes.of(problem, rows), gap).infeasible


@pytest.mark.parametrize("limits", [{"gap": math.inf}, {"seconds": 0}])
def test_a_search_that_is_cut_short_still_keeps_the_rows(limits):
    problem, changes, optimum = solved_by_highs(1)
    outcome = search_under(problem, changes, **limits)
    assert changes.allow(outcome.solution)
    assert outcome.bound is None or outcome.bound <= optimum


@cache
def solved_by_highs(seed):
    """An instance of medium size, rules that cut off its optimum, and the plain model's value."""
    rng = np.random.default_rng(seed)
    costs = rng.integers(1, 100, (16, 30))
    if seed % 2:
        problem = no.KMedian(costs, k=int(rng.integers(4, 9)))
    else:
        problem = no.FacilityLocation(costs, rng.integers(10, 40, 30))
    chosen = np.isin(np.arange(30), no.solve(problem).solution)

    added = list(rules.KINDS.values())[seed % 3](chosen, rng)
    if seed % 5 >= 3:
        signed = rng.integers(-9, 10, 30).astype(float)
        added.append(rules.Row(np.arange(30), signed, lower=7, upper=7))
    model = problem.model()
    rules.add_rules(model, "open", added)

    rows = [Row(np.bincount(at, values, 30), *sides) for at, values, *sides in added]
    return problem, Changes.of(problem, rows), model.solve().objective


@pytest.mark.parametrize("seeds", [4, pytest.param(45, marks=pytest.mark.long)])
@pytest.mark.parametrize("handicap", [None, *HANDICAPS])
def test_the_search_agrees_with_the_plain_model(handicap, seeds, monkeypatch):
    """A good incumbent hides a wrong bound or fixing, so most runs here must do without."""
    cases = [solved_by_highs(seed) for seed in range(seeds)]
    if handicap:
        monkeypatch.setattr(search, "descend", lambda *_: True)
        monkeypatch.setattr(incumbent.Incumbent, "improve_from", lambda *_: False)
        monkeypatch.setattr(search, "dive_repeatedly", lambda *_: None)
    if HANDICAPS.get(handicap):
        monkeypatch.setattr(*HANDICAPS[handicap])

    for problem, changes, optimum in cases:
        outcome = search_under(problem, changes)
        assert changes.allow(outcome.solution)
        assert problem.evaluate(outcome.solution) == near(optimum)
        assert math.ceil(outcome.bound - 1e-6) == near(optimum)


def test_threads_do_not_change_the_answer():
    problem, changes, _ = solved_by_highs(3)
    alone, together = (search_under(problem, changes, threads=threads) for threads in (1, 2))
    assert alone.details["nodes"] > 8
    assert (alone.solution, alone.details) == (together.solution, together.details)


@pytest.mark.long
def test_many_points_need_no_matrix():
    points = np.random.default_rng(0).random((20_000, 2))
    problem = no.KMedian.from_points(points, k=200)
    changes = Changes.of(problem, [row(points[:, 0] < 0.5, lower=110)])

    tracemalloc.start()
    outcome = search_under(problem, changes, gap=0.05, seconds=120)
    _, peak_bytes = tracemalloc.get_traced_memory()
    tracemalloc.stop()

    assert changes.allow(outcome.solution)
    assert outcome.bound >= 0.95 * problem.evaluate(outcome.solution)
    assert peak_bytes < len(points) ** 2, "that is a byte for each pair"


@pytest.mark.parametrize(("in_the_west", "is_possible"), [(2, False), (3, True), (4, True)])
def test_counts_by_region_respect_required_and_forbidden_sites(in_the_west, is_possible):
    problem = no.KMedian.from_points(range(12), k=5, required=[5], forbidden=[0, 1, 6, 7, 8, 9])
    count = row(np.arange(12) < 6, lower=in_the_west, upper=in_the_west)
    changes = Changes.of(problem, [count])
    outcome = search_under(problem, changes, gap=math.inf)
    assert outcome.infeasible != is_possible
    if is_possible:
        assert len(outcome.solution) == 5
        assert changes.allow(outcome.solution)


def test_the_presolve_fixes_what_a_budget_settles():
    problem = no.KMedian.from_points(ROAD, k=2)
    budget = row([1, 6, 7, 7, 10, 12], upper=8.5)
    states = np.full(6, FREE, dtype=np.int8)
    presolve.presolve(Changes.of(problem, [budget]).amendment(problem).program, 2, states)
    assert states.tolist() == [OPEN, FREE, FREE, FREE, CLOSED, CLOSED]


def test_cliques_forbid_the_same_pairs():
    rng = np.random.default_rng(0)
    pairs = {pair for pair in combinations(range(20), 2) if rng.random() < 0.5}
    cliques = covering_cliques([list(pair) for pair in sorted(pairs)])
    assert {pair for clique in cliques for pair in combinations(sorted(clique), 2)} == pairs
    assert len(cliques) < len(pairs) / 2
