"""A model that came from no problem, whose solution is its variables' values."""

import numpy as np
import pandas as pd
import pulp
import pytest

import nearopt as no
from tests.core.planner import triangle_cover


@pytest.mark.parametrize(
    "solution",
    [
        [1, 0, 1],
        np.array([True, False, True]),
        [1 - 1e-9, 1e-9, 1.0],
        {"a": 1, "c": 1},
        {"pick[a]": 1, "pick_c": 1, ("pick", "b"): 0},
        {"pick": [1, 0, 1]},
        {"pick": {"c": 1, "a": 1}},
        pd.Series({"c": 1, "b": 0, "a": 1}),
        ["c", "a"],
        {"a", "c"},
    ],
)
def test_values_come_in_order_or_by_name(solution):
    result = no.solve(triangle_cover(), lambda problem: solution)
    assert (result.status, result.objective) == ("feasible", 2)
    assert dict(result.solution["pick"]) == {"a": 1, "b": 0, "c": 1}
    assert result.solution["c"] == 1
    assert result.slacks["side"]["ac"] == 1


def test_values_may_be_keyed_by_the_variables_themselves():
    def by_variable(problem):
        pick = problem.variables("pick")
        return {pick["a"]: 1, pick["b"]: 1}

    assert no.solve(triangle_cover(), by_variable).objective == 2


@pytest.mark.parametrize(
    ("solution", "message"),
    [
        ([1, 0, 0], r"breaks the row 'bc' \(pick\[b\] \+ pick\[c\] >= 1\) by 1"),
        ([0.5, 0.5, 0.5], r"pick\[a\] is 0.5, but must be a whole number"),
        ([2, 1, 1], r"pick\[a\] is 2, which breaks 0 <= pick\[a\] <= 1"),
        ([1, 1], "has 3 variables"),
        ([1, 1, np.nan], "finite numbers"),
        (["1", "1", "1"], "finite numbers"),
        ({"a": 1, "d": 1}, "unknown variable 'd'"),
        ({"pick": {"z": 1}}, "unknown key 'z'"),
        ({"a": 1, "pick[a]": 0}, "second value"),
    ],
)
def test_what_is_wrong_with_values_is_named(solution, message):
    with pytest.raises(no.InvalidSolution, match=message):
        triangle_cover().evaluate(solution)


def test_a_key_in_two_blocks_needs_its_block():
    model = no.Model()
    model.add_variables("x", ["a"], cost=1)
    model.add_variables("y", ["a"], cost=2)
    assert model.evaluate({"y[a]": 3}) == 6
    with pytest.raises(no.InvalidSolution, match="more than one"):
        model.evaluate({"a": 3})


def test_a_grid_takes_an_array_or_a_table_with_its_labels():
    model = no.Model()
    model.add_variables("ship", shape=(["p", "q"], ["r", "s"]), cost=[[1, 2], [3, 4]])
    assert model.evaluate([[0, 1], [0, 0]]) == 2
    table = pd.DataFrame([[0, 1], [0, 0]], index=["q", "p"], columns=["s", "r"])
    assert model.evaluate({"ship": table}) == 3


def test_solve_keeps_an_lps_duals_and_values():
    model = no.Model("max")
    x = model.add_variable("x", cost=3)
    model += 2 * x <= 4, "room"
    result = no.solve(model)
    assert (result.status, result.objective, result.value(x)) == ("optimal", 6, 2)
    assert result.duals["side"]["room"] == 1.5


def test_an_algorithm_may_change_and_solve_its_own_copy():
    def dive(problem):
        problem.variables("pick")["a"].upBound = 0
        return no.solve(problem)

    model = triangle_cover()
    assert dict(no.solve(model, dive).solution["pick"]) == {"a": 0, "b": 1, "c": 1}
    assert model.evaluate([1, 1, 0]) == 2


def test_an_algorithm_cannot_loosen_the_model_that_judges_it():
    def cheat(problem):
        problem.variables("pick")["a"].upBound = 5
        return [5, 1, 1]

    with pytest.raises(no.InvalidSolution):
        no.solve(triangle_cover(), cheat)


def test_evaluate_asks_the_lazy_rows():
    model = triangle_cover()
    pick = model.variables("pick")
    model.add_lazy(lambda values: [pick["a"] <= 0] if values["pick"]["a"] else [])
    assert model.evaluate([0, 1, 1]) == 2
    with pytest.raises(no.InvalidSolution, match="lazy row"):
        model.evaluate([1, 1, 0])
    assert no.solve(model).solution["a"] == 0


@pytest.mark.parametrize("sense", ["minimize", pulp.LpMinimize, None])
def test_a_sense_that_is_misspelt_later_is_refused(sense):
    model = triangle_cover()
    with pytest.raises(no.InputError, match="sense"):
        model.sense = sense
    assert model.solve().objective == 2


def test_labels_count_wherever_pandas_has_them():
    model = no.Model()
    model.add_variables("x", shape=(["a", "b"], ["u", "v"]), cost=[[1, 2], [4, 8]])
    assert model.evaluate(pd.DataFrame([[1, 0], [0, 0]], ["b", "a"], ["v", "u"])) == 8

    model = no.Model()
    model.add_variables("x", 3, cost=[1, 2, 4])
    assert model.evaluate(pd.Series([1, 0, 0]).iloc[::-1]) == 1


def test_a_result_counts_by_its_values_and_not_by_what_decode_made_of_them():
    model = no.Model("max", decode=lambda values: np.argsort(-values["x"]).tolist())
    model.add_variables("x", 2, upper=[5, 1], cost=[1, 2])
    assert no.solve(model, lambda problem: problem.solve()).objective == 7


def test_an_algorithm_may_assign_to_the_objective_of_its_own_copy():
    def take_all(problem):
        problem.objective = -problem.objective
        return problem.solve()

    assert no.solve(triangle_cover(), take_all).objective == 3


def test_a_solvers_name_is_an_algorithm():
    result = no.solve(triangle_cover(), "scip")
    assert (result.algorithm, result.details["solver"], result.objective) == ("scip", "scip", 2)


def test_a_models_only_block_needs_no_name():
    model = triangle_cover()
    assert list(model.variables()) == ["a", "b", "c"]
    model.add_variable("other")
    with pytest.raises(no.InputError, match="'pick', 'other'"):
        model.variables()


@pytest.mark.parametrize("start", [[1, 1, 1], {"a": 1, "b": 1, "c": 1}, ["a", "b", "c"]])
def test_a_start_may_have_any_form_of_a_solution(start):
    assert triangle_cover().solve(time_limit=0, start=start).objective == 3
