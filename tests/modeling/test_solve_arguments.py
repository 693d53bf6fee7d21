"""The gap, the start, the progress line, the log and the solver's own options."""

import numpy as np
import pytest

import nearopt as no

MIP_SOLVERS = ["highs", "scip", "cp-sat"]


def knapsack(seed=0, size=30, offset=0):
    """A model whose values follow its weights closely, and its optimum by dynamic programming."""
    rng = np.random.default_rng(seed)
    weights = rng.integers(100, 1000, size)
    values = weights + rng.integers(80, 120, size)
    capacity = int(weights.sum()) // 2
    best = np.zeros(capacity + 1)
    for weight, value in zip(weights, values, strict=True):
        best[weight:] = np.maximum(best[weight:], best[:-weight] + value)

    model = no.Model("max", offset=offset)
    take = model.add_variables("take", size, binary=True, cost=values)
    model.add_rows("weight", 1, [(0, take, weights)], upper=capacity)
    return model, best[-1] + offset


def assert_honest(result, optimum):
    assert result.objective is None or result.objective <= optimum
    assert result.bound is None or result.bound >= optimum
    assert result.status != "infeasible"
    assert result.status != "optimal" or result.objective == optimum


@pytest.mark.parametrize("solver", MIP_SOLVERS)
@pytest.mark.parametrize("offset", [0, -9000])
@pytest.mark.long
def test_a_gap_is_kept_with_a_valid_bound(solver, offset):
    model, optimum = knapsack(offset=offset)
    result = model.solve(solver, gap=0.05)
    assert_honest(result, optimum)
    assert result.gap <= 0.05


def test_a_gap_ends_the_search_early_and_says_so():
    result = knapsack()[0].solve(gap=0.5)
    assert result.status == "feasible"
    assert "within the gap" in result.reason


@pytest.mark.parametrize(
    ("solver", "options"),
    [
        ("highs", {"mip_feasibility_tolerance": 0.4}),
        ("highs", {"solve_relaxation": True}),
        ("highs", {"objective_bound": 1e6}),
        ("highs", {"infinite_bound": 1e15, "presolve": "off"}),
        ("scip", {"numerics/epsilon": 1e-3, "numerics/feastol": 1e-3}),
        ("cp-sat", {"mip_max_bound": 0.5}),
    ],
)
def test_under_unsafe_options_the_optimum_is_still_the_true_one(solver, options):
    model, optimum = knapsack(size=14)
    result = model.solve(solver, options=options)
    assert (result.status, result.objective) == ("optimal", optimum)


@pytest.mark.parametrize(
    ("solver", "options", "reason"),
    [
        ("highs", {"mip_max_improving_sols": 1}, "a limit in the solver's options"),
        ("highs", {"objective_target": 100}, "a limit in the solver's options"),
        ("highs", {"mip_rel_gap": 0.5}, "within the gap"),
        ("highs", {"mip_abs_gap": 5000}, "within the gap"),
        ("highs", {"time_limit": 0}, "the time limit"),
        ("scip", {"limits/solutions": 1}, "a limit in the solver's options"),
        ("cp-sat", {"max_deterministic_time": 0}, "a limit in the solver's options"),
    ],
)
def test_an_option_that_stops_early_proves_nothing(solver, options, reason):
    model, optimum = knapsack()
    result = model.solve(solver, options=options)
    assert_honest(result, optimum)
    assert reason in result.reason


@pytest.mark.parametrize(
    ("solver", "arguments", "message"),
    [
        ("highs", {"options": {"presolv": "off"}}, "unknown option of highs 'presolv'.*presolve"),
        ("highs", {"options": {"presolve": "never"}}, "'presolve' cannot be 'never'"),
        ("highs", {"options": {"mip_rel_gap": np.nan}}, "cannot be nan"),
        ("scip", {"options": {"limits/node": 1}}, "unknown option of scip 'limits/node'"),
        ("scip", {"options": {"limits/nodes": 1.5}}, "cannot be 1.5"),
        ("cp-sat", {"options": {"num_worker": 1}}, "unknown option of cp-sat"),
        ("cp-sat", {"options": {"num_workers": "two"}}, "cannot be 'two'"),
        ("pdlp", {"options": {"termination_criteria.limit": 1}}, "unknown option of pdlp"),
        ("highs", {"options": ["presolve"]}, "options must map"),
        ("highs", {"options": {"mip_rel_gap": 0.1}, "gap": 0.1}, "not both"),
        ("highs", {"gap": -1}, "gap must be"),
        ("highs", {"log": "solver.log"}, "log must be"),
        ("highs", {"start": [1, 0]}, "start must be"),
        ("highs", {"start": no.Result("infeasible")}, "has no solution"),
    ],
)
def test_a_wrong_argument_is_named(solver, arguments, message, capfd):
    with pytest.raises(no.InputError, match=message):
        knapsack()[0].solve(solver, **arguments)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("solver", "word"), [("highs", "HiGHS"), ("scip", "SCIP"), ("cp-sat", "CP-SAT")]
)
@pytest.mark.long
def test_the_log_is_printed_or_handed_over(solver, word, capfd):
    model, lines = knapsack(size=5)[0], []
    model.solve(solver, log=lines.append)
    assert word in "\n".join(lines)
    assert capfd.readouterr() == ("", "")
    model.solve(solver, log=True)
    assert word in capfd.readouterr().out


def test_progress_ends_at_the_result():
    model, optimum = knapsack(size=10)
    seen = []
    model.solve(progress=seen.append)
    assert (seen[-1].objective, seen[-1].bound) == (optimum, optimum)


def test_an_earlier_result_is_kept_when_there_is_no_time():
    model, optimum = knapsack()
    assert model.solve(time_limit=0, start=model.solve()).objective == optimum


def test_a_start_is_matched_by_key_and_completed():
    def shop(items):
        model = no.Model("max")
        model.add_variables("take", list(items), binary=True, cost=items)
        model += sum(model.variables("take").values()) <= 2
        return model

    earlier = shop({"map": 3, "rope": -1}).solve()
    seen = []
    shop({"tent": 2, "rope": 9, "map": 3}).solve(start=earlier, progress=seen.append)
    assert next(now.objective for now in seen if now.objective) == 5
    assert seen[-1].objective == 12


def test_a_start_that_a_new_row_cuts_off_is_not_returned():
    model, optimum = knapsack(size=10)
    earlier = model.solve()
    model += model.objective <= optimum - 1
    assert model.solve(start=earlier).objective < optimum


def test_the_algorithm_mip_takes_them_too():
    lines = []
    problem = no.KMedian.example()
    result = no.solve(problem, "mip", gap=0.5, log=lines.append, options={"presolve": "off"})
    assert result.bound <= no.solve(problem, "mip").objective <= result.objective
    assert lines
