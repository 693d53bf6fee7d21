"""These pass under both PuLP 3 and PuLP 4."""

import pulp
import pytest

import nearopt as no
from tests.support import Knapsack, near


@pytest.fixture
def towns():
    return no.KMedian.from_points([0, 1, 2, 10, 11, 13], 2, clients=["a-b", "a b", *"cdef"])


@pytest.mark.parametrize("formulation", ["assignment", "radius"])
@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_a_side_constraint(towns, solver, formulation):
    model = towns.model(formulation)
    assert model.solve(solver).solution == (1, 4)
    opened = model.variables("open")
    model.add(opened["a b"] + opened["e"] <= 0)
    model.add(opened["a-b"] - opened["d"] == 0)
    model.add(opened["c"] <= 0)
    result = model.solve(solver)
    assert (result.status, result.objective, result.solution) == ("optimal", 7, (0, 3))
    assert result.values["open"]["a-b"] == 1
    assert [row["site"] for row in result.tables()["sites"]] == ["a-b", "d"]
    assert towns.model(formulation).solve(solver).objective == 5


def test_a_constraint_on_assignments_gives_the_models_own_objective():
    model = no.KMedian([[0, 1], [0, 2]], 2).model()
    assigned = model.variables("assign")
    model.add(assigned[0, 0] + assigned[1, 0] <= 1.5)
    result = model.solve()
    assert (result.status, result.objective) == ("optimal", 0.5)
    assert {"key": (0, 1), "value": 0.5} in result.tables()["assign"]
    with pytest.raises(no.SolverError, match="continuous"):
        model.solve("cp-sat")


def test_a_changed_bound_is_not_ignored(towns):
    model = towns.model()
    model.variables("open")["e"].upBound = 0
    assert model.solve().objective == 6


def test_relaxing_leaves_the_original_whole():
    model = Knapsack().model()
    relaxed = model.relax()
    assert relaxed.solve().objective == near(240)
    relaxed.add(model.variables("variables")["take_0"] <= 0.5, "half")
    result = relaxed.solve()
    assert (result.objective, result.duals["side"]["half"]) == (near(230), near(20))
    assert model.solve().objective == 220


def test_the_side_constraints_that_clash_are_named(towns):
    model = towns.model()
    opened = model.variables("open")
    model.add(opened["c"] <= 0, "harmless")
    model.add(opened["d"] + opened["e"] >= 2, "both east")
    model.add(opened["f"] >= 1, "far east")
    assert model.solve().reason == "no solution keeps all of side['both east'], side['far east']"


def test_foreign_variables_and_other_things_are_refused(towns):
    model, other = towns.model(), towns.model()
    mine = model.variables("open")["c"]
    with pytest.raises(no.InputError, match="not part of this model"):
        model.add(other.variables("open")["c"] <= 0)
    for thing in (mine + 1, True):
        with pytest.raises(no.InputError, match="expected a PuLP constraint"):
            model.add(thing)


def test_from_pulp_keeps_sense_constant_bounds_and_unused_variables():
    lp = pulp.LpProblem("all", pulp.LpMaximize)
    x, y = lp.add_variable("x", -3, 4, cat="Integer"), lp.add_variable("y")
    unused = lp.add_variable("unused", 2, 5)
    lp += 2 * y - x + 10
    lp += x + 2 * y <= 0.5, "roof"
    model = no.Model.from_pulp(lp, lambda value: (value(x), value(2 * y + 1), value(unused)))
    result = model.solve()
    assert (result.objective, result.solution[:2]) == (16.5, (-3, 4.5))
    assert 2 <= result.solution[2] <= 5
    model.add(x >= 0)
    assert no.Model.from_pulp(model.to_pulp()).solve().objective == 10.5


@pytest.mark.parametrize("formulation", ["assignment", "radius"])
def test_to_pulp_and_back(towns, formulation):
    model = towns.replace(weights=0.5).model(formulation)
    lp = model.to_pulp()
    assert len(lp.variables()) == model.shape[1]
    assert no.Model.from_pulp(lp).solve().objective == 2.5


def test_special_ordered_sets_are_not_dropped():
    lp = pulp.LpProblem("sos")
    x, y = lp.add_variable("x", 0, 1), lp.add_variable("y", 0, 1)
    lp += x + y
    if hasattr(lp, "add_sos_group"):
        lp.add_sos_group(pulp._rustcore.SosKind.Sos1, "s", {x: 1, y: 2})
    else:
        lp.sos1["s"] = {x: 1, y: 2}
    with pytest.raises(no.InputError, match="special ordered sets"):
        no.Model.from_pulp(lp)
