"""PuLP's solver objects in the place of a solver's name."""

import pulp
import pytest

import nearopt as no
from tests.modeling.test_lazy_rows import distances, shortest_tour, tour_model
from tests.modeling.test_solve_arguments import assert_honest, knapsack


def made(kind, **settings):
    solver = getattr(pulp, kind)(msg=False, **settings)
    if not solver.available():
        pytest.skip(f"{kind} is not installed")
    return solver


@pytest.fixture(params=["COIN_CMD", "GLPK_CMD", "HiGHS"])
def solver(request):
    return made(request.param)


def thirds(integer):
    """The best point is x = 1 and y = 7/3, or without whole numbers x = 3/2 and y = 13/6."""
    model = no.Model("max", offset=10)
    x = model.add_variable("x", upper=1.5, integer=integer, cost=1)
    y = model.add_variable("y", cost=2)
    model.add_variable("unused", 2, 5)
    model += x + 3 * y <= 8, "room"
    return model


def test_a_mip(solver, capfd):
    model, optimum = knapsack(size=15)
    result = model.solve(solver)
    assert (result.status, result.objective, result.algorithm) == ("optimal", optimum, solver.name)
    assert result.details["message"] == "optimal"
    assert capfd.readouterr() == ("", "")


def test_values_from_a_file_get_all_their_digits(solver):
    result = thirds(integer=True).solve(solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(11 + 14 / 3, rel=1e-13))


def test_an_lp_has_duals(solver):
    result = thirds(integer=False).solve(solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(11.5 + 13 / 3))
    assert result.duals["side"]["room"] == pytest.approx(2 / 3)


@pytest.mark.parametrize("integer", [False, True])
@pytest.mark.long
def test_infeasible_and_unbounded_are_told_apart(solver, integer):
    model = no.Model("max")
    x = model.add_variable("x", cost=1)
    y = model.add_variable("y", integer=integer)
    model += y >= 2
    model += x - y >= 0
    with pytest.raises(no.SolverError, match="unbounded"):
        model.solve(solver)
    model += y <= 1
    assert model.solve(solver).status == "infeasible"


@pytest.mark.long
def test_lazy_rows(solver):
    distance = distances(8)
    result = tour_model(distance).solve(solver)
    assert (result.status, result.objective) == ("optimal", shortest_tour(distance))


def test_through_the_algorithm_mip(solver):
    problem = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], k=1)
    result = no.solve(problem, "mip", solver=solver)
    assert (result.status, result.solution, result.objective) == ("optimal", (1,), 4)


@pytest.mark.parametrize(
    ("kind", "settings"),
    [
        ("COIN_CMD", {"gapRel": 0.3}),
        ("COIN_CMD", {"gapAbs": 3000}),
        ("COIN_CMD", {"maxNodes": 0}),
        ("COIN_CMD", {"mip": False}),
        ("COIN_CMD", {"options": ["increment 500"]}),
        ("COIN_CMD", {"options": ["cutoff -1e6"]}),
        ("GLPK_CMD", {"options": ["--mipgap", "0.3"]}),
        ("HiGHS", {"gapRel": 0.3}),
        ("HiGHS", {"mip_rel_gap": 0.3}),
    ],
)
def test_loose_settings_give_no_false_claim(kind, settings):
    model, optimum = knapsack(size=20)
    solver = made(kind, **settings)
    before = repr(vars(solver))
    result = model.solve(solver)
    assert_honest(result, optimum)
    assert result.gap <= 0.3
    assert repr(vars(solver)) == before


def test_an_unknown_solver_s_word_is_not_taken():
    class TakesNothing(pulp.LpSolver):
        def available(self):
            return True

        def actualSolve(self, lp):
            lp += pulp.lpSum(lp.variables()) == 0
            return made("HiGHS").actualSolve(lp)

    model, optimum = knapsack(size=10)
    result = model.solve(TakesNothing())
    assert result.objective == optimum
    assert "its gap is not known" in result.details["message"]


def test_what_cannot_run_is_refused():
    model, _ = knapsack(size=3)
    with pytest.raises(no.InputError, match="a PuLP solver object"):
        model.solve(pulp.COIN_CMD)
    with pytest.raises(no.InputError, match="when you make it"):
        model.solve(made("HiGHS"), options={"presolve": "off"})
    with pytest.raises(no.SolverError, match="not installed"):
        model.solve(pulp.COIN_CMD(path="no such program"))
