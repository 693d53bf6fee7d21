"""Models that were written in OR-Tools."""

from contextlib import nullcontext
from math import inf

import pytest
from ortools.linear_solver import linear_solver_pb2, pywraplp
from ortools.linear_solver.python import model_builder
from ortools.math_opt.python import mathopt
from ortools.sat.python import cp_model

import nearopt as no
from nearopt.modeling.ortools_bridge import read_ortools
from tests.formats.model_arrays import described, of_text

THIRD = 1 / 3
MEANING = {
    "objective": ("max", 10),
    "variables": {"cake": (0, 3, True, 5), "dough[1]": (-inf, inf, False, THIRD)},
    "rows": {
        "oven": (-inf, {"cake": 2, "dough[1]": 1}, 9),
        "band": (-1, {"cake": THIRD, "dough[1]": -1}, 4),
    },
}
OPTIMUM = 10 + 15 + 2 / 3


def in_mathopt():
    model = mathopt.Model()
    deleted = model.add_variable(name="deleted")
    cake = model.add_integer_variable(lb=0, ub=3, name="cake")
    dough = model.add_variable(name="dough[1]")
    model.delete_linear_constraint(model.add_linear_constraint(cake <= 0))
    model.add_linear_constraint(2 * cake + dough + deleted <= 9, name="oven")
    model.add_linear_constraint(lb=-1, ub=4, expr=THIRD * cake - dough, name="band")
    model.maximize(5 * cake + THIRD * dough + 10)
    model.delete_variable(deleted)
    return model


def in_model_builder():
    model = model_builder.Model()
    cake, dough = model.new_int_var(0, 3, "cake"), model.new_num_var(-inf, inf, "dough[1]")
    model.add(2 * cake + dough <= 9, name="oven")
    model.add_linear_constraint(THIRD * cake - dough, -1, 4, name="band")
    model.maximize(5 * cake + THIRD * dough + 10)
    return model


def in_pywraplp():
    solver = pywraplp.Solver.CreateSolver("SCIP")
    cake, dough = solver.IntVar(0, 3, "cake"), solver.NumVar(-inf, inf, "dough[1]")
    solver.Add(2 * cake + dough <= 9, "oven")
    band = solver.Constraint(-1, 4, "band")
    band.SetCoefficient(cake, THIRD)
    band.SetCoefficient(dough, -1)
    solver.Maximize(5 * cake + THIRD * dough + 10)
    return solver


@pytest.mark.parametrize("make", [in_mathopt, in_model_builder, in_pywraplp])
def test_every_name_and_digit_is_kept(make):
    assert described(read_ortools(make())) == MEANING
    result = no.Model.from_ortools(make()).solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(OPTIMUM))
    assert result.values["variables"]["dough[1]"] == pytest.approx(2)


@pytest.mark.parametrize("method", ["export_to_lp_string", "export_to_mps_string"])
def test_files_as_or_tools_writes_them(method):
    model = model_builder.Model()
    x, y = model.new_int_var(0, inf, "x"), model.new_num_var(-inf, 2, "y")
    model.new_num_var(1, 2, "unused")
    model.add(x + y <= 4.5, name="cap")
    model.maximize(2 * x - y + 10)
    with pytest.warns(no.InputWarning) if "lp" in method else nullcontext():
        read = of_text(getattr(model, method)())
    assert read["objective"] == ("max", 10)
    assert read["variables"]["x"] == (0, inf, True, 2)
    assert read["variables"]["y"] == (-inf, 2, False, -1)
    assert read["rows"] == {"cap": (-inf, {"x": 1, "y": 1}, 4.5)}


def test_missing_and_repeated_names_are_made_distinct():
    model = mathopt.Model()
    for name in ("x", "", "x", "x_2"):
        model.add_linear_constraint(model.add_variable(name=name) <= 1)
    arrays = read_ortools(model)
    assert arrays.names == ["x", "_V2", "x_3", "x_2"]
    assert arrays.row_names == ["_C1", "_C2", "_C3", "_C4"]


def test_a_linear_cp_sat_model_has_the_optimum_that_cp_sat_finds():
    model = cp_model.CpModel()
    a, b, c = (model.new_bool_var(name) for name in "abc")
    count = model.new_int_var(-2, 9, "count")
    model.add_at_most_one(a, ~b)
    model.add_bool_or(~a, ~c)
    model.add_exactly_one(b, c)
    model.add(2 * count + 3 * a <= 8)
    model.maximize(4 * a - b + 2 * ~c + count + 7)
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    assert solver.solve(model) == cp_model.OPTIMAL
    assert no.Model.from_ortools(model).solve().objective == solver.objective_value == 14


@pytest.mark.parametrize(
    ("change", "part"),
    [
        (lambda model, x, z: model.maximize(x * x), "quadratic terms"),
        (lambda model, x, z: model.add_quadratic_constraint(x * z <= 1), "quadratic constraints"),
        (lambda model, x, z: model.add_maximization_objective(x, priority=1), "multiple obj"),
        (
            lambda model, x, z: model.add_indicator_constraint(
                indicator=z, implied_constraint=x <= 1, name="if"
            ),
            "at 'if': indicator constraints",
        ),
    ],
)
def test_mathopts_other_parts_are_refused_by_name(change, part):
    model = mathopt.Model()
    change(model, model.add_variable(), model.add_binary_variable())
    with pytest.raises(no.InputError, match=f"{part}.* not supported"):
        no.Model.from_ortools(model)


def test_the_other_parts_of_model_builder_and_cp_sat_are_refused_by_name():
    enforced = in_model_builder()
    enforced.add_enforced(enforced.var_from_index(0) <= 1, enforced.new_bool_var("z"), True)
    ordered = linear_solver_pb2.MPModelProto()
    ordered.general_constraint.add().sos_constraint.var_index.append(0)
    different, unequal = cp_model.CpModel(), cp_model.CpModel()
    different.add_all_different(different.new_int_var(0, 3, name) for name in "ab")
    unequal.add(unequal.new_int_var(0, 3, "a") != 1)
    parts = {"indicator": enforced, "SOS": ordered, "all_diff": different, "holes": unequal}
    for part, model in parts.items():
        with pytest.raises(no.InputError, match=f"{part}.* not supported"):
            no.Model.from_ortools(model)


@pytest.mark.parametrize("thing", ["plan.mps", None, mathopt.Model])
def test_other_things_are_refused(thing):
    with pytest.raises(no.InputError, match="expected a model of OR-Tools"):
        no.Model.from_ortools(thing)
