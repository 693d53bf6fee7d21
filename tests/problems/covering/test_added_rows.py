"""The exact method of set multicover under a user's rows, bounds and costs."""

import math
from contextlib import ExitStack
from unittest import mock

import numpy as np
import pytest

import nearopt as no
from nearopt.base.run import Run
from nearopt.problems.covering.exact.amended import method
from tests.problems.covering.test_branching import medium
from tests.soak import covering_rows
from tests.soak.covering_rows import Changes, copies_in, draw_changes
from tests.soak.location_rows import FORGIVEN, Row
from tests.support import near


@pytest.fixture
def no_mip(monkeypatch):
    monkeypatch.setattr(method, "_solve_model", lambda *_: pytest.fail("a MIP solver was asked"))


def triangle():
    """Any two of the three sets cover it. The fourth covers it alone."""
    sets = {"a": "xy", "b": "yz", "c": "xz", "all": "xyz"}
    by_id = {name: list(members) for name, members in sets.items()}
    model = no.SetMulticover(by_id, costs=[1, 2, 4, 9]).model()
    return model, model.variables("copies")


@pytest.mark.parametrize(
    ("rule", "solution", "objective"),
    [
        (lambda x: x["a"] + x["b"] <= 1, {0: 1, 2: 1}, 5),
        (lambda x: x["a"] + x["b"] + x["c"] <= 1, {3: 1}, 9),
        # The plain problem has no use for a spare set.
        (lambda x: x["a"] + x["b"] + x["c"] == 3, {0: 1, 1: 1, 2: 1}, 7),
        (lambda x: x["c"] - x["a"] >= 0, {0: 1, 2: 1}, 5),
        (lambda x: 0.1 * x["b"] + 0.2 * x["c"] == 0.3, {1: 1, 2: 1}, 6),
        (lambda x: (10**10 + 1) * x["a"] + 10**10 * x["b"] <= 2 * 10**10, {0: 1, 2: 1}, 5),
    ],
)
def test_a_row_gives_the_optimum_worked_out_by_hand(rule, solution, objective, no_mip):
    model, copies = triangle()
    model += rule(copies)
    result = no.solve(model)
    assert (result.status, result.solution, result.objective) == ("optimal", solution, objective)


def test_a_set_with_a_negative_cost_is_bought_though_it_is_spare(no_mip):
    model, copies = triangle()
    model.add_to_objective(-10 * copies["all"] - 3 * copies["b"])
    result = no.solve(model)
    assert (result.status, result.solution, result.objective) == ("optimal", {1: 1, 3: 1}, -2)


def test_rows_that_leave_no_cover_are_named(no_mip):
    model, copies = triangle()
    model.add(copies["all"] <= 0, "not all")
    model.add(copies["a"] + copies["all"] <= 1, "harmless")
    model.add(copies["a"] + copies["b"] + copies["c"] <= 1, "one small")
    result = no.solve(model)
    assert result.status == "infeasible"
    assert "not all" in result.reason
    assert "one small" in result.reason
    assert "harmless" not in result.reason


def test_counts_that_miss_each_other_by_one_are_refuted_by_multipliers(no_mip):
    problem = no.SetMulticover.random(200, sets=600)
    is_first = 1.0 * (np.arange(600) < 300)
    rows = [Row(is_first, lower=90), Row(1 - is_first, lower=90), Row(np.ones(600), upper=179)]
    assert Changes.of(problem, rows).search(problem, Run(), gap=math.inf).infeasible


@pytest.mark.parametrize("count", [2, pytest.param(60, marks=pytest.mark.long)])
@pytest.mark.parametrize("kind", covering_rows.SUBJECTS)
def test_it_agrees_with_the_plain_model(kind, count):
    """The instances are too large to enumerate, and each kind leaves the work to another step."""
    for seed in range(count):
        problem = medium(seed)
        rng = np.random.default_rng(seed)
        witness = copies_in(problem, no.solve(problem.replace(costs=rng.random(35))).solution)
        changes = draw_changes(rng, problem, witness)
        with ExitStack() as stack:
            for constant, value in covering_rows.SUBJECTS[kind][0].items():
                stack.enter_context(mock.patch(constant, value))
            ours = changes.search(problem, Run(), seed)

        plain = changes.model(problem).solve("scip")
        assert ours.infeasible == (plain.status == "infeasible"), seed
        if not ours.infeasible:
            copies = copies_in(problem, ours.solution)
            problem.evaluate(ours.solution)
            assert changes.allow(copies, FORGIVEN), seed
            assert not ours.unfinished, seed
            assert float(changes.price(copies)) == near(plain.objective), seed


def test_no_time_still_gives_a_cover_that_keeps_the_rows():
    problem = no.SetMulticover.random(300, sets=900)
    first = no.solve(problem, "greedy").solution
    model = problem.model()
    terms = [(0, list(first), 1)]
    model.add_rows("fewer", 1, terms, upper=len(first) // 2)

    result = no.solve(model, time_limit=0)
    problem.evaluate(result.solution)
    assert len(result.solution.keys() & first.keys()) <= len(first) // 2
    assert result.bound <= result.objective


def test_a_billion_copies_are_not_counted_one_by_one():
    problem = no.SetMulticover([[0, 1], [1, 2], [0, 2]], demands=10**9, costs=[1, 2, 2])
    model = problem.model()
    model += model.variables("copies")[0] <= 7
    result = no.solve(model)
    # Each of the other two sets must make up for what the first may not give.
    assert (result.status, result.objective) == ("optimal", 7 + 4 * (10**9 - 7))
