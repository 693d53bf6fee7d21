"""`solve` on a problem's model that a user has changed."""

import itertools
import pickle

import numpy as np
import pulp
import pytest

import nearopt as no
from nearopt.core.algorithm import Stopped
from nearopt.core.views import routes
from tests.core.planner import (
    BEST_WITHOUT_SOHO,
    COSTS,
    TOWNS,
    best_by_brute_force,
    towns,
    without_soho,
)


def test_an_added_row_runs_on_the_problems_own_method_and_keeps_its_tables():
    result = no.solve(without_soho())
    assert (result.status, result.objective) == ("optimal", BEST_WITHOUT_SOHO)
    assert result.objective > best_by_brute_force()
    assert result.details["route"] == routes.OWN_METHOD_WITH_CHANGES
    assert [row["site"] for row in result.tables()["sites"]] == [TOWNS[s] for s in result.solution]
    assert "1 added row" in result.plot().axes[0].get_title()


def test_an_unchanged_model_gives_its_problems_answer_with_values():
    model = towns().model()
    result = no.solve(model)
    assert (result.objective, result.details["route"]) == (best_by_brute_force(), routes.OWN_METHOD)
    assert result.value(pulp.lpSum(model.variables("open").values())) == 2


def test_the_blocks_that_a_solution_leaves_open_are_filled_in_when_asked_for():
    model = without_soho()
    result = no.solve(model)
    assert list(result.values) == ["open"]
    assert result.value(model.objective) == pytest.approx(BEST_WITHOUT_SOHO)
    assert result.slacks["side"]["not in the west"] == 0


def test_evaluate_names_the_row_or_the_bound_that_is_broken():
    model = without_soho()
    with pytest.raises(no.InvalidSolution, match=r"'not in the west' \(open\[Soho\] \+ .* by 1"):
        model.evaluate([0, 3])
    with pytest.raises(no.InvalidSolution, match="but 2 must be"):
        model.evaluate([3])

    model.variables("open")["Ash"].lowBound = 1
    with pytest.raises(no.InvalidSolution, match=r"open\[Ash\] is 0, which breaks open\[Ash\] = 1"):
        model.evaluate([3, 4])
    assert model.evaluate(best := no.solve(model)) == best.objective
    assert model.evaluate([3, 7]) == COSTS[:, [3, 7]].min(axis=1).sum()


@pytest.mark.parametrize("fee", [7, -7, 0.25, 1e9])
def test_changed_costs_and_a_constant_count(fee):
    model = towns().model()
    opened = model.variables("open")
    model.add_to_objective(fee * opened["Soho"] + fee * opened["Oak"] + 100)
    result = no.solve(model)
    expected = best_by_brute_force(fee=lambda chosen: fee * len(chosen & {"Soho", "Oak"}) + 100)
    assert (result.status, result.objective) == ("optimal", expected)
    assert result.details["route"] == routes.OWN_METHOD_WITH_CHANGES


def test_a_huge_cost_that_is_taken_back_leaves_no_rounding_error():
    problem = no.FacilityLocation([[0.1, 0.7], [0.9, 0.2]], opening_costs=[1e15, 5])
    model = problem.model()
    model.add_to_objective(-1e15 * model.variables("open")[0])
    assert no.solve(model).objective == pytest.approx(1.0, rel=1e-12)


def capacitated(most):
    model = towns().model()
    assign = model.variables("assign")
    model.add({site: pulp.lpSum(assign[c, site] for c in TOWNS) <= most for site in TOWNS}, "room")
    return model


def best_capacitated(most, sites):
    return min(
        COSTS[range(len(TOWNS)), choice].sum()
        for choice in itertools.product(sites, repeat=len(TOWNS))
        if max(map(choice.count, sites)) <= most
    )


def test_rows_on_other_blocks_go_to_a_solver_and_the_tables_follow_its_values():
    model = capacitated(4)
    model += model.variables("open")["Ash"] == 1
    result = no.solve(model)
    expected = min(best_capacitated(4, (other, 7)) for other in range(7))
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))
    assert "solver" in result.details["route"]

    tables = result.tables()
    assert [row["weight"] for row in tables["sites"]] == pytest.approx([4, 4])
    assert sum(row["cost"] for row in tables["sites"]) == pytest.approx(expected)


def test_evaluate_gives_the_open_variables_their_best_values():
    assert capacitated(4).evaluate([0, 1]) == pytest.approx(best_capacitated(4, (0, 1)))
    with pytest.raises(no.InvalidSolution, match=r"room\["):
        capacitated(3).evaluate([0, 1])


def test_an_added_variable_counts_and_gets_a_table():
    model = towns().model()
    opened = model.variables("open")
    in_the_west = model.add_variable("west", binary=True, cost=30)
    model += [opened[town] <= in_the_west for town in ("Soho", "Bow", "Kew")]
    result = no.solve(model)
    expected = best_by_brute_force(fee=lambda chosen: 30 * bool(chosen & {"Soho", "Bow", "Kew"}))
    assert (result.status, result.objective) == ("optimal", pytest.approx(expected))
    assert "west" in result.tables()


def test_infeasible_names_only_the_rules_that_clash():
    model = without_soho()
    opened = model.variables("open")
    model += opened["Ham"] + opened["Lee"] <= 1, "harmless"
    model += opened["Oak"] - opened["Bow"] <= 0, "Oak needs Bow"
    opened["Oak"].lowBound = 1
    opened["Elm"].upBound = 0
    result = no.solve(model)
    assert result.status == "infeasible"
    assert result.reason == (
        "no solution keeps all of 'not in the west', 'Oak needs Bow', open[Oak] = 1"
    )


def test_a_named_solver_gets_the_model():
    result = no.solve(without_soho(), solver="scip")
    assert (result.objective, result.details["route"]) == (BEST_WITHOUT_SOHO, routes.MIP_SOLVER)


def test_a_loosened_model_is_a_plain_one():
    model = no.KMedian(COSTS, k=2, forbidden=[0]).model()
    model.variables("open")[0].upBound = 1
    result = no.solve(model)
    assert result.objective == pytest.approx(best_by_brute_force())
    assert set(result.solution) == {"open", "assign"}


def test_the_opposite_sense_is_solved_as_it_is_written():
    model = towns().model()
    model.sense = "max"
    pairs = itertools.combinations(range(len(TOWNS)), 2)
    assert no.solve(model).objective == max(COSTS[:, pair].max(axis=1).sum() for pair in pairs)


def test_a_result_is_not_moved_by_later_changes_to_the_model():
    model = without_soho()
    result = no.solve(model)
    model += model.variables("open")[TOWNS[result.solution[0]]] == 0
    assert result.problem.evaluate(result.solution) == BEST_WITHOUT_SOHO


def test_replace_makes_the_same_changes_to_another_instance():
    problem = no.solve(without_soho()).problem
    assert no.solve(problem.replace(k=1)).objective == COSTS[:, 3:].sum(axis=0).min()


def test_rows_on_the_sites_of_a_large_instance_build_no_dense_model():
    points = np.random.default_rng(0).random((80, 2))
    model = no.KMedian.from_points(points, k=3).model()
    model += model.variables("open")[0] == 1
    result = no.solve(model)
    result.tables()
    assert 0 in result.solution
    assert "store" not in vars(model._deferred)


def test_covering_takes_rows_on_take():
    model = no.SetMulticover([[0, 1], [1, 2], [0, 2], [0, 1, 2]], costs=[2, 2, 3, 3]).model()
    model += model.variables("take")[3] == 0
    result = no.solve(model)
    assert (result.status, result.objective, dict(result.solution)) == ("optimal", 4, {0: 1, 1: 1})


class Knapsack(no.Problem):
    """A user's problem, whose model has no encoder."""

    sense = "max"

    def __init__(self, form):
        self.form = form

    def items(self, solution):
        if self.form == "flags":
            return [item for item, flag in enumerate(solution) if flag]
        if self.form == "text":
            return [int(letter) for letter in solution]
        return list(solution)

    def evaluate(self, solution):
        if len(self.items(solution)) > 2:
            raise no.InvalidSolution("too many")
        return sum([5, 4, 3][item] for item in self.items(solution))

    def model(self):
        def decode(values):
            taken = np.flatnonzero(values["take"] > 0.5).tolist()
            flags = [item in taken for item in range(3)]
            forms = {"items": taken, "set": set(taken), "flags": flags}
            return forms.get(self.form, "".join(map(str, taken)))

        model = no.Model("max", decode=decode)
        take = model.add_variables("take", 3, binary=True, cost=[5, 4, 3])
        model.add_rows("room", 1, [(0, take, 1)], upper=2)
        return model


def not_both(form):
    model = Knapsack(form).model()
    take = model.variables("take")
    model += take[0] + take[1] <= 1, "not both"
    return model


@pytest.mark.parametrize(
    ("form", "good", "bad"),
    [
        ("items", [2, 1], [1, 0]),
        ("set", {1, 2}, {0, 1}),
        ("flags", [False, True, True], [True, True, False]),
    ],
)
def test_a_users_own_problem_needs_no_encoder(form, good, bad):
    model = not_both(form)
    assert no.solve(model).objective == 8
    assert model.evaluate(good) == 7
    with pytest.raises(no.InvalidSolution, match="not both"):
        model.evaluate(bad)


def test_a_solution_that_cannot_be_encoded_asks_for_an_encoder():
    assert no.solve(not_both("text")).solution == "02"
    with pytest.raises(no.InputError, match="encode="):
        no.verify(not_both("text"), lambda problem: "12")


def test_costs_that_were_not_built_yet_count_for_the_objectives_step():
    # So many pairs that "assign" is deferred. Only the opening costs are multiples of 1000.
    costs = np.random.default_rng(0).random((900, 3))
    model = no.FacilityLocation(costs, opening_costs=[1000] * 3).model()
    first = model.variables("open")[0]
    model.add_lazy(lambda values: [first <= 0] if values["open"][0] > 0.5 else [])

    result = no.solve(model, "mip")
    assert result.problem.objective_step == 0
    assert result.objective == pytest.approx(1000 + costs[:, 1:].sum(axis=0).min())


@pytest.mark.parametrize("solve", [no.solve, no.Model.solve])
def test_tables_keep_a_row_that_leaves_the_objective_as_it_was(solve, tmp_path):
    model = no.KMedian(np.ones((2, 2)), k=2).model()
    model += model.variables("assign")[0, 0] <= 0
    result = solve(model)
    no.save(result, tmp_path / "result.json")

    for each in (result, no.load(tmp_path / "result.json"), pickle.loads(pickle.dumps(result))):
        assert each.tables()["clients"][0]["site"] == 1
        assert "1 added row" in each.problem.describe()


def test_the_models_own_solve_keeps_the_problems_tables_under_other_costs():
    model = without_soho()
    model.add_to_objective(100)
    result = model.solve()
    assert (result.status, result.objective) == ("optimal", BEST_WITHOUT_SOHO + 100)
    assert [row["site"] for row in result.tables()["sites"]] == [TOWNS[s] for s in result.solution]
    assert not_both("items").solve().tables()["solution"] == [{"item": 0}, {"item": 2}]


def test_a_pickled_result_needs_no_encoder_for_its_tables():
    result = no.solve(not_both("text"))
    assert pickle.loads(pickle.dumps(result)).tables() == result.tables()


def test_a_start_may_be_the_problems_solution():
    seen = []
    without_soho().solve(start=[3, 4], progress=seen.append)
    assert seen[-1].objective == BEST_WITHOUT_SOHO
    assert not_both("items").solve(start={"take": [0, 0, 1]}, time_limit=0).objective == 3
    with pytest.raises(no.InputError, match=r"start must be .* but 2 must be"):
        without_soho().solve(start=[3])


def test_ctrl_c_in_the_solver_keeps_the_start_and_the_bound_from_before_it(monkeypatch):
    def interrupted(*arguments, **options):
        raise Stopped(no.Outcome(reason="interrupted", unfinished=True))

    model = towns().model()
    model += [share <= 0.5 for share in model.variables("assign").values()]
    monkeypatch.setattr(routes, "by_solver", interrupted)
    with pytest.raises(no.Interrupted) as stop:
        no.solve(model)

    so_far = stop.value.result
    assert (so_far.status, so_far.bound) == ("feasible", best_by_brute_force())
    assert so_far.objective == COSTS[:, so_far.solution].sum() / 2


def test_replace_does_not_lose_a_new_cost_under_a_changed_one():
    model = no.FacilityLocation([[1.0]], opening_costs=[10]).model()
    model.add_to_objective(5 * model.variables("open")[0])
    changed = no.solve(model).problem
    assert no.solve(changed.replace(weights=[2])).objective == 17
    with pytest.raises(no.InputError, match=r"the cost of open\[0\]"):
        changed.replace(opening_costs=[100])


class Supplier(no.Problem):
    """A solution lists who supplies anything, and not how much."""

    sense = "min"

    def __init__(self, most):
        self.most = most

    def evaluate(self, solution):
        return 0

    def model(self):
        model = no.Model(decode=lambda values: np.flatnonzero(values["buy"] > 0.5).tolist())
        buy = model.add_variables("buy", 2, integer=True)
        model.add_rows("most", 1, [(0, buy, 1)], upper=self.most)
        return model


def test_a_solution_that_hides_a_variables_value_asks_for_an_encoder():
    model = Supplier(most=9).model()
    model += model.variables("buy")[0] >= 3
    with pytest.raises(no.InputError, match="encode="):
        model.evaluate([0])

    model = Supplier(most=1).model()
    model += model.variables("buy")[0] >= 1
    assert model.evaluate([0]) == 0


def test_a_model_that_its_problem_keeps_is_still_held_to_the_added_rows():
    class Kept(Knapsack):
        def model(self):
            if not hasattr(self, "kept"):
                self.kept = super().model()
            return self.kept

    problem = Kept("items")
    model = problem.model()
    model += model.variables("take")[0] <= 0, "not the first"
    problem.model()
    with pytest.raises(no.InvalidSolution, match="not the first"):
        model.evaluate([0])
