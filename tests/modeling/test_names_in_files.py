"""The names of an imported model stay when it, or its solution, is written."""

import io

import highspy
import numpy as np
import pytest

import nearopt as no
from nearopt.formats.models.files import open_source, read_arrays
from nearopt.formats.models.solutions import read_solution
from nearopt.output.files import write_result
from tests.modeling.other_solvers import SOLVERS, optimum_of, read_by_highs

each_ending = pytest.mark.parametrize("ending", ["lp", "mps"])

KEPT = ["x", "e1", "inflow", "ship(a,b)", "a.b", "#3", "RHS", "RANGE", "objective", "constant"]
AWKWARD = [
    *["end", "St", "s.t.", "free", "inf", "NaN", "bin", "max", "BOUND", "NAME", "'MARKER'", "1e5"],
    *["...1", "x[1,2]", "x(1,2)", "a b", "a-b", "a_b", "a/b", "a\\b", "a\nb", "$a", "*", ":", ""],
    *["Zürich", "東京" * 60, "y" * 300, "y" * 301, "r", "r.lower", "placeholder", ";a", "a\xa0b"],
]


def named(names):
    """Each variable is at most 2, since twice it lies between 1 and 5. The maximum is 1 + 2 n."""
    model = no.Model("max", offset=1)
    x = model.add_variables("variables", names, integer=True, cost=1)
    model.add_rows("constraints", names, [(range(len(names)), x, 2)], lower=1, upper=5)
    return model


@each_ending
@pytest.mark.filterwarnings("error")
def test_names_are_kept(ending, tmp_path):
    path = tmp_path / f"model.{ending}"
    named(KEPT).write(path)
    again = read_arrays(open_source(path))
    assert again.names[: len(KEPT)] == KEPT
    assert again.row_names == KEPT
    assert read_by_highs(path).getLp().col_names_[: len(KEPT)] == KEPT
    assert no.Model.read(path).solve().objective == 1 + 2 * len(KEPT)


@each_ending
@pytest.mark.parametrize("solver", SOLVERS)
def test_names_that_a_format_cannot_hold_are_changed_with_a_warning(ending, solver, tmp_path):
    path, names = tmp_path / f"model.{ending}", KEPT + AWKWARD
    with pytest.warns(UserWarning, match="cannot hold every name; '(end|NAME)' is written as '_"):
        named(names).write(path)
    assert optimum_of(path, solver) == 1 + 2 * len(names)
    assert no.Model.read(path).solve().objective == 1 + 2 * len(names)


def test_a_changed_name_does_not_displace_one_that_can_stay(tmp_path):
    with pytest.warns(UserWarning, match="'a b' is written as 'a_b_2'"):
        named(["a b", "a_b", "x[1]", "Zürich"]).write(tmp_path / "model.mps")
    names = read_arrays(open_source(tmp_path / "model.mps")).names
    assert names == ["a_b_2", "a_b", "x[1]", "Zürich"]


def test_a_solution_is_saved_with_every_name_and_digit(tmp_path):
    model = no.Model(offset=2)
    model.add_variables("variables", ["#3", "a b", "nothing"], lower=[1 / 3, -7, 0], cost=1)
    model.add_variables("open", ["Leeds"], lower=1, cost=1)
    result = model.solve()
    no.save(result, tmp_path / "result.json")
    for saved in (result, no.load(tmp_path / "result.json")):
        no.save(saved, tmp_path / "x.SOL")
        solution = read_solution(tmp_path / "x.SOL")
        assert solution.values == {"#3": 1 / 3, "a b": -7, "nothing": 0, "open_Leeds": 1}
        assert solution.objective == pytest.approx(1 / 3 - 4)


def test_other_solvers_read_the_solution_beside_the_written_model(tmp_path):
    import pyscipopt

    model = no.Model()
    x = model.add_variables("variables", ["x", "y"], upper=[3, 9], integer=True, cost=[1, 2])
    model.add_rows("constraints", ["need"], [(0, x, 1)], lower=4.5)
    model.write(tmp_path / "model.mps")
    assert write_result(model.solve(), tmp_path / "x.sol", "")

    highs = read_by_highs(tmp_path / "model.mps")
    assert highs.readSolution(str(tmp_path / "x.sol"), 0) == highspy.HighsStatus.kOk
    assert np.array_equal(highs.getSolution().col_value, [3, 2])
    scip = pyscipopt.Model()
    scip.hideOutput()
    scip.readProblem(str(tmp_path / "model.mps"))
    assert scip.getSolObjVal(scip.readSolFile(str(tmp_path / "x.sol"))) == 7


def test_only_values_go_in_a_sol_file(tmp_path):
    path, problem = tmp_path / "x.sol", no.KMedian.from_points([0, 1, 5], k=1)
    for thing in (problem, no.Result("feasible", [1], 5.0, problem=problem)):
        with pytest.raises(no.InputError, match="only the result of solving a model"):
            no.save(thing, path)
    impossible = no.Model()
    impossible.add_variables("x", 1, lower=2, upper=1)
    with pytest.raises(no.InputError, match="no solution; it is infeasible"):
        no.save(impossible.solve(), path)
    assert not write_result(impossible.solve(), path, "")
    assert not path.exists()


@pytest.mark.parametrize(
    "text",
    [
        "=obj= 7\nx 3\ny 2\n",
        "# Solution for model plan\n# Objective value = 7\nx 3\ny 2.0e+00\n",
        "solution status: optimal solution found\nobjective value:  7\nx 3 \t(obj:1)\ny 2 (obj:2)",
    ],
)
def test_solutions_as_miplib_gurobi_and_scip_write_them(text):
    assert read_solution(io.StringIO(text))[:2] == ({"x": 3, "y": 2}, 7)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x 1\ny\n", "line 2: expected a variable's name and its value"),
        ("x 1\n\ny one\n", "line 3: expected a number, not 'one'"),
        ("x 1\nx 2\n", "line 2: 'x' has a value on line 1 already"),
        ("=infeas=\n", "line 1: the file says that there is no solution"),
    ],
)
def test_a_malformed_solution(text, message):
    with pytest.raises(no.InputError, match=message):
        read_solution(io.StringIO(text))
