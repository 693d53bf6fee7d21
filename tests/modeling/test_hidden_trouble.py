"""Models whose trouble lies in chains of modest numbers, or in rounding errors of the data."""

import math

import pytest

import nearopt as no
from nearopt.modeling import attempts, confirming
from tests.modeling.test_doubtful_models import assert_proves
from tests.soak.models import Dense

INF = math.inf


def with_a_big_m(dense):
    """The model with an unrelated big-M row, which sends it to the exact search."""
    dense.costs += [0, 0]
    dense.lower += [0, 0]
    dense.upper += [INF, 1]
    dense.integer += [False, True]
    dense.rows = [([*row, 0, 0], lower, upper) for row, lower, upper in dense.rows]
    last = len(dense.costs) - 1
    dense.add_row({last - 1: 1, last: -1e12}, upper=0)
    return dense.model("min")


@pytest.mark.parametrize("solver", ["highs", "scip"])
@pytest.mark.parametrize("links", [2, 3, 4, 6])
def test_a_chain_does_not_turn_a_trace_into_a_solution(links, solver):
    count = links + 2
    dense = Dense(
        [5] + [0] * (count - 1),
        [0] * count,
        [1] + [INF] * (count - 1),
        [True] + [False] * (count - 1),
    )
    dense.add_row({1: 1, 0: -1}, upper=0)
    for link in range(1, count - 1):
        dense.add_row({link + 1: 1, link: -1000}, upper=0)
    dense.add_row({count - 1: 1}, lower=1)
    assert_proves(dense.model("min").solve(solver), 5)


@pytest.mark.parametrize("solver", ["highs", "scip"])
def test_a_chain_that_forces_a_huge_value_is_not_infeasible(solver):
    dense = Dense([0] * 7 + [1], [1] + [0] * 7, [1] + [INF] * 7, [True] + [False] * 7)
    for link in range(7):
        dense.add_row({link + 1: 1, link: -1000}, lower=0)
    assert_proves(dense.model("min").solve(solver), 1e21)


def test_a_third_of_a_fixed_variable():
    dense = Dense([0, 0, -1, 1000], [300, 99, 0, 0], [300, 99, 5, 1], [True] * 4)
    dense.add_row({0: 1 / 3, 1: -1, 2: -1, 3: 1e6}, lower=0)
    assert_proves(dense.model("min").solve(), -1)


@pytest.mark.parametrize("reach", [5, INF])
def test_thirds_of_variables_that_may_be_negative(reach):
    dense = Dense([1, 1], [-reach] * 2, [reach] * 2, [True, True])
    dense.add_row({0: 1 / 3, 1: 1 / 3}, lower=1)
    assert_proves(with_a_big_m(dense).solve(), 3)


def test_three_thirds_of_a_billion():
    dense = Dense([0, 1], [1e9, 0], [INF, 9], [False, True])
    dense.add_row({0: 1, 1: -1e9 / 3}, upper=0)
    assert_proves(with_a_big_m(dense).solve(), 3)


def test_bounds_that_cross_by_a_rounding_error_meet():
    dense = Dense([1, 1], [0.1 + 0.2, 0], [0.3, 1], [False, False])
    dense.add_row({1: 1}, 0.1 + 0.2, 0.3)
    assert_proves(dense.model("min").solve(), 0.6)


def test_a_direction_that_breaks_even_is_not_unbounded():
    dense = Dense([-3, 1], [0, 0], [INF, INF], [False, False])
    dense.add_row({0: 1, 1: -1 / 3}, upper=2)
    assert_proves(with_a_big_m(dense).solve(), -6)


def test_a_capped_cost_does_not_make_a_model_unbounded(monkeypatch):
    """Buying costs 1e9 a unit, and lets one sell for 1e4 a unit."""
    monkeypatch.setattr(confirming, "_SMALL", 0)
    dense = Dense([1e9, -1e4, -2], [0, 0, 0], [INF, INF, 1], [False, False, True])
    dense.add_row({1: 1, 0: -1}, upper=0)
    assert_proves(dense.model("min").solve(), -2)


def test_a_gain_of_one_in_1e11_is_still_unbounded():
    dense = Dense([-(1e11 + 1), 1e11], [0, 0], [INF, INF], [False, False])
    dense.add_row({0: 1, 1: -1}, upper=0)
    with pytest.raises(no.SolverError, match="unbounded"):
        dense.model("min").solve()


def test_an_interrupt_before_the_solver_speaks_keeps_the_start(monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(attempts, "ask", interrupt)
    dense = Dense([1, 2], [0, 0], [1, 1], [True, True])
    dense.add_row({0: 1, 1: 1}, lower=1)
    with pytest.raises(no.Interrupted) as stop:
        dense.model("min").solve(start={"x": [0, 1]})
    assert stop.value.result.objective == 2
