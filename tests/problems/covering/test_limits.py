"""Costs far apart, and what `exact` gives when it has no time or no memory."""

from dataclasses import replace

import numpy as np
import pytest

import nearopt as no
from nearopt.base import limits
from nearopt.problems.covering.exact import branching
from nearopt.problems.covering.exact.coverage.core import core_of
from nearopt.problems.covering.exact.coverage.nodes import Node, bound_node
from nearopt.problems.covering.exact.coverage.rules import Rules
from tests.problems.covering import kit
from tests.soak.subject import numbers


@pytest.fixture
def no_grace(monkeypatch):
    monkeypatch.setattr("nearopt.toolbox.overtime.OVERTIME", 0)


@pytest.mark.parametrize("huge", [1e9, 1e14, 1e18, 1e30])
@pytest.mark.parametrize("name", ["lp-rounding", "bucket"])
def test_a_huge_cost_is_paid_only_where_it_must_be(huge, name):
    needed = no.SetMulticover([[1], [0, 1, 2], [0, 1]], costs=[29, huge, 14])
    check = no.verify(needed, name).checks[0]
    assert check.verdict == "holds"
    assert check.result.solution[1] >= 1

    avoidable = no.SetMulticover([[1, 2], [0, 1, 2], [0, 1]], costs=[0.29, huge, 0.14])
    assert set(no.solve(avoidable, name).solution) == {0, 2}


def test_lp_rounding_with_no_time_still_covers():
    result = no.solve(no.SetMulticover.random(3000), "lp-rounding", time_limit=0)
    assert result.status == "feasible"


def test_bucket_is_judged_on_the_best_single_cover():
    """The optimum is 30 single covers, so a verdict against it would allow 30 times as much."""
    problem = no.SetMulticover([range(8), [0]], demands=30, costs=[2, 5])
    bucket = problem.algorithms["bucket"]
    honest = no.verify(problem, bucket).checks[0]
    assert (honest.verdict, honest.ratio) == ("holds", 1)
    assert honest.result.details["ratio_to_single_cover"] == 30

    most = int(honest.additive / 2)
    for copies, verdict in [(most, "holds"), (most + 1, "violated")]:
        wasteful = replace(bucket, function=lambda _, share=0.539, growth=0.05, n=copies: {0: n})
        report = no.verify(problem, wasteful)
        assert report.checks[0].verdict == verdict
        assert no.recheck(report).ok


@pytest.mark.parametrize("size", [60, pytest.param(20_000, marks=pytest.mark.long)])
def test_multicover_with_no_time(size, no_grace):
    problem = no.SetMulticover.random(size, demands=2)
    result = no.solve(problem, time_limit=0)
    assert result.objective <= no.solve(problem, "greedy").objective
    assert result.gap < 0.15


def test_multicover_without_room_for_its_mip_is_as_good_as_lagrangian(monkeypatch):
    problem = no.SetMulticover(np.random.default_rng(0).random((120, 90)) < 0.08)
    monkeypatch.setattr(branching, "LARGEST_CORE", 0)
    monkeypatch.setattr(limits, "memory_budget", lambda: 1e4)
    result, quick = no.solve(problem), no.solve(problem, "lagrangian")
    assert "memory" in result.reason
    assert quick.bound <= result.bound < result.objective <= quick.objective


def scattered(points, sites, budget, **more):
    rng = np.random.default_rng(1)
    places = rng.random((sites, 2))
    return no.MaxCoverage.from_points(
        rng.random((points, 2)), 0.08, budget, site_points=places, **more
    )


@pytest.mark.parametrize("unique", [False, True])
def test_coverage_with_no_time(unique, no_grace):
    problem = scattered(20_000, 500, 25, unique=unique)
    result = no.solve(problem, time_limit=0)
    assert result.objective >= no.solve(problem, "greedy").objective
    assert result.gap < 0.1


def test_coverage_with_little_memory_is_still_proven(monkeypatch):
    problem = no.MaxCoverage(np.random.default_rng(0).random((40, 120)) < 0.07, 8)
    optimum = no.solve(problem, "mip").objective
    monkeypatch.setattr("nearopt.problems.covering.exact.coverage.method._FIRST_PASSES", 0)
    monkeypatch.setattr(limits, "memory_budget", lambda: 1e4)
    result = no.solve(problem)
    assert (result.status, result.objective) == ("optimal", optimum)
    assert result.details["nodes"] > 1


def test_elements_that_the_same_sets_hold_become_one():
    problem = no.MaxCoverage([[0, 1, 2, 4], [2, 3]], 1, weights=[1, 2, 4, 0, 8, 16])
    assert problem.coverage.weights.sum() == 31
    assert core_of(problem.coverage, np.arange(2)).weights.tolist() == [11, 4]


@pytest.mark.parametrize("seed", range(40))
def test_the_coverage_bound_lies_between_the_optimum_and_near_the_lp(seed):
    rng = np.random.default_rng(seed)
    costs = rng.random(9)
    problem = no.MaxCoverage(rng.random((9, 25)) < 0.25, 1.5, costs, numbers(rng, 25))
    optimum = kit.brute_force(problem)
    core = core_of(problem.coverage, np.arange(9))
    rules = Rules.none(9)
    bound, *_ = bound_node(core, rules, Node.root(core, rules), -np.inf, 2000, 1)
    assert optimum <= bound <= 1.001 * problem.model().relax().solve().bound


def test_coverage_is_proven_to_the_unit_among_huge_weights():
    """Sets that are over budget make it too large to enumerate before they are dropped."""
    sets = [[0], [3, 4], [2], [1, 3, 4, 5], [2, 4, 6], [0, 1, 4]]
    weights = 10**9 + np.array([6, 7, 5, 2, 1, 1, 1])
    small = no.MaxCoverage(sets, 8.5, [2.1, 2.2, 3.3, 1.4, 1.5, 3.6], weights, unique=True)
    padded = no.MaxCoverage(
        sets + [[0]] * 20, 8.5, [*small.costs] + [1e9] * 20, weights, unique=True
    )
    result = no.solve(padded)
    assert (result.status, result.objective) == ("optimal", kit.brute_force(small))
