"""`value`, reduced costs and slacks, also after saving and pickling."""

import copy
import json
import pickle
from dataclasses import replace

import numpy as np
import pulp
import pytest

import nearopt as no


def plant(sense="max"):
    """Hillier and Lieberman's first example, with a third product that does not pay.

    Its duals are 0, 1.5 and 1, so a gate is charged 2 * 1.5 + 3 * 1 and earns 4.
    """
    sign = 1 if sense == "max" else -1
    model = no.Model(sense)
    model.add_variables("make", ["doors", "windows", "gates"], cost=sign * np.array([3, 5, 4]))
    make = model.variables("make")
    model += make["doors"] <= 4, "metal"
    model += 2 * make["windows"] + 2 * make["gates"] <= 12, "wood"
    model += -3 * make["doors"] - 2 * make["windows"] - 3 * make["gates"] >= -18, "glass"
    return model, make


def test_value_takes_variables_expressions_and_collections_of_them():
    model, make = plant()
    result = model.solve()
    doors, windows = make["doors"], make["windows"]
    assert result.value(doors) == 2
    assert result.value(10 * doors - windows + 0.5) == 14.5
    assert result.value(model.objective) == 36
    assert result.value(make) == {"doors": 2, "windows": 6, "gates": 0}
    assert result.value({"a": [doors, (windows, 7)]}) == {"a": [2, [6, 7]]}
    assert result.value(x for x in make.values()) == [2, 6, 0]
    grid = np.empty((1, 2), dtype=object)
    grid[0, 0], grid[0, 1] = doors, windows
    assert result.value(grid).tolist() == [[2, 6]]
    assert doors.varValue is None


def test_each_result_keeps_its_own_values():
    model, make = plant()
    first = model.solve()
    twin = model.copy()
    twin += make["doors"] >= 4
    assert twin.solve().value(make["doors"]) == 4
    assert first.value(make["doors"]) == copy.deepcopy(first).value(make["doors"]) == 2


def test_value_refuses_what_it_cannot_know():
    model, make = plant()
    result = model.solve()
    mistakes = {
        "not part of this model": plant()[1]["doors"],
        "added after this solve": model.add_variable("late"),
        "gives column numbers": model.columns("make"),
        "takes a variable or an expression": make["doors"] <= 1,
        "not doors": "doors",
    }
    for message, mistake in mistakes.items():
        with pytest.raises(no.InputError, match=message):
            result.value(mistake)
    model += make["doors"] >= 5
    with pytest.raises(no.InputError, match="it is infeasible"):
        model.solve().value(make["doors"])
    with pytest.raises(no.InputError, match="not the result of a model"):
        no.solve(no.KMedian.example()).value(make["doors"])


def test_value_reads_only_the_blocks_that_it_is_asked_about():
    model, make = plant()
    model.add_variables("large", 3)
    result = replace(model.solve(), values={"make": {"doors": 7.0}, "large": None})
    assert result.value(make["doors"]) == 7
    assert pickle.loads(pickle.dumps(result)).value(make["doors"]) == 7


def test_value_reads_the_variables_of_a_pulp_problem():
    lp = pulp.LpProblem("p", pulp.LpMaximize)
    x = lp.add_variable("x", 0, 3)
    lp += 2 * x
    result = no.Model.from_pulp(lp).solve()
    assert result.value(x + 1) == pickle.loads(pickle.dumps(result)).value(x + 1) == 4


@pytest.mark.parametrize("solver", ["highs", "glop"])
@pytest.mark.parametrize(("sense", "sign"), [("max", 1), ("min", -1)])
def test_signs_of_reduced_costs_and_slacks(sense, sign, solver):
    model, make = plant(sense)
    result = model.solve(solver)
    expected = {"doors": 0, "windows": 0, "gates": -2 * sign}
    assert dict(result.reduced_costs["make"]) == pytest.approx(expected)
    assert dict(result.slacks["side"]) == pytest.approx({"metal": 2, "wood": 0, "glass": 0})
    make["gates"].lowBound = 1
    assert model.solve(solver).objective == pytest.approx(result.objective - 2 * sign)


def test_a_mip_has_slacks_to_the_nearer_side_and_no_reduced_costs():
    model = no.Model()
    x = model.add_variables("x", 1, lower=3, integer=True, cost=1)
    model.add_rows("range", 2, [([0, 1], x, 1)], lower=[1, -9], upper=[9, 4])
    result = model.solve()
    assert (dict(result.slacks["range"]), result.reduced_costs) == ({0: 2, 1: 1}, None)


def test_a_result_is_saved_and_pickled_whole(tmp_path):
    model, make = plant()
    result = model.solve()
    path = tmp_path / "result.json"
    no.save(result, path)
    assert json.loads(path.read_text())["format_version"] == 1
    for twin in (no.load(path), pickle.loads(pickle.dumps(result))):
        assert twin == result
        assert twin.slacks["side"]["metal"] == 2
        assert twin.value(make["doors"] + make["windows"]) == 8


def test_a_loaded_result_does_not_guess_between_keys_with_one_plain_name():
    model = no.Model()
    model.add_variables("x", ["a-b", "a b"], lower=[1, 2], cost=1)
    result = model.solve()
    assert result.value(model.variables("x")) == {"a-b": 1, "a b": 2}
    for variable in model.variables("x").values():
        with pytest.raises(no.InputError, match="only by name"):
            pickle.loads(pickle.dumps(result)).value(variable)
