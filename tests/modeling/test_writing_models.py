"""A model is written with PuLP's habits, and PuLP's silent mistakes are errors."""

import numpy as np
import pandas as pd
import pulp
import pytest

import nearopt as no


def doors_and_windows():
    """Hillier and Lieberman's first example, whose optimum is 36 with 2 doors and 6 windows."""
    model = no.Model("max")
    doors = model.add_variable("doors", integer=True)
    windows = model.add_variable("windows", upper=6)
    model += 3 * doors + 5 * windows
    model += doors <= 4, "metal"
    model += [3 * doors + 2 * windows <= 18]
    return model, doors, windows


def test_plus_equals_takes_an_objective_constraints_and_names():
    model, _, _ = doors_and_windows()
    result = model.solve()
    assert result.objective == 36
    assert result.values["doors"]["doors"] == 2
    assert "metal" in model.relax().solve().duals["side"]


def test_a_constraint_with_no_comparison_does_not_replace_the_objective():
    model, doors, windows = doors_and_windows()
    with pytest.raises(no.InputError, match="has an objective already"):
        model += doors + windows
    assert model.solve().objective == 36


def test_set_objective_replaces_every_cost_the_constant_and_the_sense():
    model, doors, windows = doors_and_windows()
    model.set_objective(doors + 7)
    assert model.solve().objective == 11
    model.set_objective(doors - windows, "min")
    assert model.solve().objective == -6
    model.objective += 2 * windows + 1
    assert model.solve().objective == 1
    model.add_to_objective(-3 * doors)
    assert model.solve().objective == -7


def test_a_copy_keeps_its_objective():
    model, doors, _ = doors_and_windows()
    twin = model.copy()
    model.set_objective(doors)
    assert (model.solve().objective, twin.solve().objective) == (4, 36)


def test_a_new_objective_is_not_taken_for_the_problems_own():
    problem = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], k=1)
    model = problem.model()
    model.add_to_objective(0.5 * model.variables("open")[1])
    assert model.solve().objective == 4.5


def test_several_constraints_get_keys_and_come_all_or_not_at_all():
    model = no.Model("max")
    model.add_variables("x", ["a", "b"], cost=1)
    x = model.variables("x")
    model.add((x[key] <= 5 for key in x), name="cap")
    model.add({key: x[key] <= 4 for key in x}, name="limit")
    model += [(x["a"] <= 3, "mine")]
    with pytest.raises(no.InputError, match="expected a PuLP constraint"):
        model.add([x["a"] <= 1, "b <= 1"])

    result = model.solve()
    assert result.objective == 7
    assert list(result.duals["side"]) == ["cap[0]", "cap[1]", "limit[a]", "limit[b]", "mine"]


@pytest.mark.parametrize("mistake", [lambda x: x[0] + x[1] <= 1, lambda x: x[0] + x[1]])
def test_column_numbers_are_not_taken_for_variables(mistake):
    model = no.Model()
    columns = model.add_variables("x", 2)
    with pytest.raises(no.InputError, match="column numbers"):
        model += mistake(columns)


def test_a_grid_takes_arrays_slices_and_nested_keys():
    costs = np.array([[4, 1, 3], [2, 0, 5], [3, 2, 2]])
    model = no.Model()
    columns = model.add_variables("x", shape=(3, 3), binary=True, cost=costs)
    x = model.variables("x")
    model += [pulp.lpSum(x[i, :]) == 1 for i in range(3)]
    model += [pulp.lpSum(x[i][j] for i in range(3)) == 1 for j in range(3)]

    result = model.solve()
    assert columns.shape == result.values["x"].array.shape == (3, 3)
    assert result.objective == 5
    assert [key for key, value in result.values["x"].items() if value] == [(0, 1), (1, 0), (2, 2)]


def test_a_grid_of_labels_takes_tables_and_mappings_in_any_order():
    costs = pd.DataFrame([[1, 2], [3, 4]], index=["b", "a"], columns=["y", "x"])
    upper = {(row, column): 1 + (column == "x") for row in "ba" for column in "yx"}
    model = no.Model("max")
    model.add_variables("v", shape=(["a", "b"], ["x", "y"]), cost=costs, upper=upper)
    assert model.program()[0].cost.tolist() == [4, 3, 2, 1]
    assert model.solve().objective == 16


def test_a_tuple_of_keys_is_no_shape_and_a_wrong_shape_is_refused():
    model = no.Model()
    model.add_variables("x", (8, 4))
    assert list(model.variables("x")) == [8, 4]
    with pytest.raises(no.InputError, match=r"shape \(2, 3\), but its costs have \(3, 2\)"):
        model.add_variables("y", shape=(2, 3), cost=np.ones((3, 2)))
    with pytest.raises(no.InputError, match="either keys or a shape"):
        model.add_variables("y")


def test_a_copy_knows_the_originals_variables_but_not_those_of_later_blocks():
    model = no.Model("max")
    model.add_variables("x", 2, upper=5, cost=1)
    twin = model.copy()
    twin.add_variables("own", 1)
    later = model.add_variable("later")

    twin += model.variables("x")[1] <= 2
    assert twin.solve().objective == 7
    with pytest.raises(no.InputError, match="not part of this model"):
        twin += later <= 1


def test_a_model_prints_as_algebra_in_the_users_ids():
    problem = no.KMedian([[0, 2], [3, 0]], k=1, clients=["a b", "c"], sites=["Soho", "Bow"])
    model = problem.model()
    opened = model.variables("open")
    model += opened["Soho"] - 2.5 * opened["Bow"] >= -1
    model += opened["Bow"] <= 0, "not Bow"

    lines = [line.strip() for line in str(model).splitlines()]
    assert lines[:2] == ["minimize", "2 assign[a b, Bow] + 3 assign[c, Soho]"]
    assert "serve[c]: assign[c, Soho] + assign[c, Bow] = 1" in lines
    assert "open[Soho] - 2.5 open[Bow] >= -1" in lines
    assert "not Bow: open[Bow] <= 0" in lines
    assert "open[...] binary (2 variables)" in lines


def test_large_blocks_are_built_only_when_needed_and_then_keep_every_change():
    problem = no.KMedian.from_points(np.arange(60.0) ** 2, k=1)
    model = problem.model()
    opened = model.variables("open")
    model.add_rows("early", 1, [(0, model.columns("open")[:40], 1)], upper=0)
    model.add_to_objective(1e6 * opened[40])
    model += opened[41] <= 0
    assert model.blocks == ["open", "assign"]
    assert "built when they are needed" in str(model)

    assert model.solve().solution == (42,)
    assert model.shape == (1 + 60 + 3600 + 2, 60 + 3600)
    with pytest.raises(no.InputError, match="not yet in use"):
        problem.model().add_rows("serve", 1, [])
