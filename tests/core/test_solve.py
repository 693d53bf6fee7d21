import dataclasses
import functools
import os
import subprocess
import sys

import numpy as np
import pytest

import nearopt as no
from tests.support import Cover, Knapsack


def test_a_users_problem_needs_no_registration():
    result = no.solve(Knapsack())
    assert (result.status, result.solution, result.objective) == ("optimal", [1, 2], 220)
    assert (result.bound, result.gap, result.algorithm) == (220, 0, "exact")
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.objective = 1


def test_a_function_gets_what_it_names():
    seen = {}

    def anything(problem, generator, passes=3, *, seed, time_limit):
        seen.update(draw=generator.random(), passes=passes, seed=seed, time_limit=time_limit)
        return iter([0])

    result = no.solve(Knapsack(), anything, seed=7, passes=4)
    draw = np.random.default_rng(7).random()
    assert seen == {"draw": draw, "passes": 4, "seed": 7, "time_limit": None}
    assert (result.status, result.solution, result.bound) == ("feasible", [0], None)


def test_options_make_a_copy():
    def first(problem, count):
        return list(range(count))

    algorithm = no.Algorithm("first", first)
    assert no.solve(Knapsack(), algorithm.with_options(count=2)).objective == 160
    assert no.solve(Knapsack(), functools.partial(first, count=1)).algorithm == "first"
    assert algorithm.options == {}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"algorithm": "gredy"}, "unknown algorithm 'gredy'.*'greedy'"),
        ({"algorithm": "mip", "sovler": "scip"}, "unknown option 'sovler'.*'solver'"),
        ({"algorithm": "mip", "formulation": "flow"}, "unknown formulation"),
        ({"time_limit": -1}, "time_limit"),
        ({"time_limit": float("nan")}, "time_limit"),
        ({"seed": -1}, "seed"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(no.InputError, match=message):
        no.solve(no.KMedian.example(), **arguments)


@pytest.mark.parametrize("solution", [[0, 1, 2], None])
def test_an_invalid_solution_raises(solution):
    with pytest.raises(no.InvalidSolution):
        no.solve(Knapsack(), lambda _: solution)


def test_a_bound_that_a_solution_beats_is_an_error():
    with pytest.raises(no.SolverError, match="bound 100"):
        no.solve(Knapsack(), lambda _: no.Outcome([0, 1], bound=100))


def test_a_model_that_disagrees_with_evaluate_is_never_optimal():
    class Halved(Knapsack):
        def evaluate(self, solution):
            return super().evaluate(solution) / 2

    class Minimized(Knapsack):
        sense = "min"

    assert no.solve(Halved()).status == "feasible"
    with pytest.raises(no.InputError, match="sense"):
        no.solve(Minimized())


def test_a_subclass_with_new_rules_inherits_no_proofs():
    class NotTheMiddle(no.KMedian):
        def model(self, formulation=None):
            model = super().model(formulation)
            model.add(model.variables("open")[1] <= 0)
            return model

    class Renamed(no.KMedian):
        pass

    problem = NotTheMiddle.from_points([0, 1, 3], 1)
    assert no.solve(problem).objective == 4
    assert no.solve(problem, "lagrangian").bound is None
    assert problem.algorithms["local-search"].guarantee is None
    assert Renamed.algorithms == no.KMedian.algorithms


def test_an_interrupt_keeps_the_best_so_far():
    def interrupted(problem, run):
        run.report([0, 1, 2, 3], bound=2.5)
        raise KeyboardInterrupt

    with pytest.raises(no.Interrupted) as stop:
        no.solve(Cover(), interrupted)
    result = stop.value.result
    assert (result.status, result.objective, result.bound) == ("feasible", 4, 2.5)


def test_progress_shows_a_falling_incumbent_over_a_valid_bound():
    seen = []
    result = no.solve(no.KMedian.random(60, kind="uniform"), progress=seen.append)
    objectives = [now.objective for now in seen if now.objective is not None]
    bounds = [now.bound for now in seen if now.bound is not None]
    assert objectives == sorted(objectives, reverse=True)
    assert max(bounds) <= objectives[-1] == result.objective


def test_answers_do_not_depend_on_the_hash_seed():
    code = (
        "import nearopt as no, networkx as nx\n"
        "ring = nx.relabel_nodes(nx.cycle_graph(12), str)\n"
        "p = no.KMedian.from_graph(ring, 4, required={'0', '6'})\n"
        "print([no.solve(p, a, seed=1).solution for a in p.algorithms])"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed}
        )
        for seed in "12"
    }
    assert len(outputs) == 1


def test_the_time_limit_also_stops_the_building_of_a_large_model(monkeypatch):
    monkeypatch.setattr("nearopt.modeling.running.minimize", lambda *_: pytest.fail("it was built"))
    problem = no.KMedian.random(500)
    result = no.solve(problem, "mip", time_limit=0)
    assert (result.status, result.reason) == ("unknown", "stopped at the time limit")
    assert problem.model().shape[1] > 500**2
