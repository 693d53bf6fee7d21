"""Every formulation in the catalog can say which of its values a solution stands for."""

import numpy as np
import pytest

import nearopt as no
from nearopt.modeling.blocks import NotInModel
from nearopt.problems.catalog import CATALOG, problem_type
from tests.problems.arbitrary import arbitrary_solutions
from tests.problems.test_conformance import feasible
from tests.support import near

FORMULATIONS = [(name, key) for name in CATALOG for key in problem_type(name).formulations]
SLOW = {"exact", "mip", "decomposition", "dissection", "ptas", "ptas-typical", "shifting"}
SEEDED_INSTANCES = 12
ARBITRARY_SOLUTIONS = 3

DECODED_AT_FULL_SPEED = {"server-routing"}
"""Their decoders leave out needless waits and detours, so the objective may improve."""

each_formulation = pytest.mark.parametrize(("name", "formulation"), FORMULATIONS)


def encoded(problem, solution, formulation=None):
    values = problem.model(formulation)._encode(problem.normalize(solution))
    return {block: np.asarray(part, dtype=float) for block, part in values.items()}


def by_key(problem, solution, block):
    keys = problem.model().variables(block)
    return dict(zip(keys, encoded(problem, solution)[block].tolist(), strict=True))


def fixed_at(model, values):
    """A copy with a row for each value, which must lie within its variable's bounds."""
    program, _ = model.program()
    fixed = model.copy()
    for block, part in values.items():
        assert part.shape == model.columns(block).shape, block
        is_decided = ~np.isnan(part)
        columns, decided = model.columns(block)[is_decided], part[is_decided]

        noise = 1e-12 * np.abs(decided)
        assert (decided >= program.lower[columns] - noise).all(), block
        assert (decided <= program.upper[columns] + noise).all(), block
        assert (decided == np.rint(decided))[program.integer[columns]].all(), block

        terms = [(np.arange(len(columns)), columns, 1)]
        slack = 1e3 * noise * ~program.integer[columns]
        fixed.add_rows(
            f"fix {block}", len(columns), terms, lower=decided - slack, upper=decided + slack
        )
    return fixed


def comes_back(name, problem, formulation, solution):
    """Check one solution's way into the model and out again. False if the model leaves it out."""
    model = problem.model(formulation)
    try:
        values = encoded(problem, solution, formulation)
    except NotInModel as error:
        left_out = error
    else:
        left_out = None
    if left_out:
        assert model._formulation.covers, left_out
        for block, part in left_out.values.items():
            assert np.shape(part) == model.columns(block).shape
        return False

    objective = problem.evaluate(solution)
    completion = fixed_at(model, values).solve()
    assert completion.objective == near(objective), completion.reason

    decoded = problem.evaluate(completion.solution)
    if name in DECODED_AT_FULL_SPEED:
        assert decoded <= objective * (1 + 1e-7)
    else:
        assert decoded == near(objective)
    return True


def solutions(problem, algorithms):
    for algorithm in algorithms:
        if not algorithm.obstacle(problem):
            solution = no.solve(problem, algorithm, seed=1).solution
            if solution is not None:
                yield solution


@each_formulation
def test_a_heuristics_solution_of_the_example_comes_back(name, formulation):
    problem = problem_type(name).example()
    quick = [algorithm for key, algorithm in problem.algorithms.items() if key not in SLOW]
    for solution in solutions(problem, quick):
        if comes_back(name, problem, formulation, solution):
            return
    assert comes_back(name, problem, formulation, problem.model(formulation).solve().solution)


@pytest.mark.long
@each_formulation
def test_every_algorithms_solution_comes_back(name, formulation):
    kind = problem_type(name)
    problems = [kind.example(), *(problem for problem, _ in feasible(name, SEEDED_INSTANCES))]
    problems += [kind.random(6, seed, **variety) for seed, variety in enumerate(kind.varieties)]

    outcomes = []
    for problem in problems:
        found = solutions(problem, problem.algorithms.values())
        for solution in {repr(solution): solution for solution in found}.values():
            outcomes.append(comes_back(name, problem, formulation, solution))
    assert sum(outcomes) >= len(problems) / 2


@pytest.mark.long
@each_formulation
def test_arbitrary_solutions_come_back(name, formulation):
    rng = np.random.default_rng(0)
    problems = [problem_type(name).example()]
    problems += [problem for problem, _ in feasible(name, SEEDED_INSTANCES)]

    outcomes = []
    for problem in problems:
        for solution in arbitrary_solutions(name, problem, rng, ARBITRARY_SOLUTIONS):
            outcomes.append(comes_back(name, problem, formulation, solution))
    assert len(outcomes) >= len(problems)
    assert any(outcomes)


def test_a_large_line_median_model_is_its_problems_own():
    model = no.LineMedian(np.arange(60), 3).model()
    assert not model._task().is_altered


def test_copies_that_nothing_needs_are_left_out():
    problem = no.SetMulticover([[0, 1], [1]], demands=2)
    assert encoded(problem, {0: 2, 1: 1})["copies"].tolist() == [2, 1]
    with pytest.raises(NotInModel, match="no more copies of set 0") as caught:
        encoded(problem, {0: 3})
    assert list(caught.value.values["copies"]) == [3, 0]


@pytest.mark.parametrize(
    ("max_copies", "holds_all"), [(None, False), (3, False), ([2, 3], False), (2, True), (1, True)]
)
def test_a_covering_model_says_when_it_leaves_covers_out(max_copies, holds_all):
    problem = no.SetMulticover([[0, 1], [0, 1]], demands=2, max_copies=max_copies)
    assert (problem.model()._formulation.covers is None) == holds_all


def test_an_empty_round_does_not_put_a_cell_off():
    model = no.Paging([8, 1, 1], 3).model()
    model.add(model.variables("paged")[0, 2] == 0)
    result = model.solve()
    assert result.solution[2] == (0,)
    assert result.objective == near(0.1 * 1 + 0.1 * 2 + 0.8 * 3)


def test_operations_are_ordered_by_their_jobs_ids():
    problem = no.CoupledTasks([(1, 5, 1)] * 2, ids=["a", "b"])
    model = problem.model()
    model.add(model.variables("after")["a", "second", "b", "first"] == 1)
    assert list(model.solve().solution) == [0, 7]


def test_a_cell_is_paged_from_its_round_on():
    problem = no.Paging([3, 2, 1], 2)
    paged = by_key(problem, [[1], [0, 2]], "paged")
    assert {key for key, value in paged.items() if value} == {(1, 1), (0, 2), (1, 2), (2, 2)}
    waits = by_key(problem, [[1], [0, 2]], "waits")
    assert {key for key, value in waits.items() if not value} == {(1, 0), (1, 2)}


def test_a_page_that_must_not_be_kept_is_evicted():
    problem = no.Caching("abab", 2)
    model = problem.model()
    model.add(model.variables("keep")[0] == 0)
    solution = model.solve().solution
    assert problem.faults(solution).tolist() == [True, True, True, False]
    assert by_key(problem, solution, "keep") == {0: 0, 1: 1}


def test_a_page_that_is_asked_for_twice_running_is_always_kept():
    model = no.Caching("aab", 2).model()
    model.add(model.variables("keep")[0] == 0)
    assert model.solve().status == "infeasible"


def test_a_bidder_who_bids_nothing_can_be_promised_a_slot():
    model = no.PositionAuction([5, 3, 0], None, [2, 1]).model()
    assign = model.variables("assign")
    model.add(assign[2, 1] + assign[2, 2] == 1)
    result = model.solve()
    assert (result.solution, result.objective) == ((0, 2), 10)


def test_a_site_that_must_open_serves_a_client():
    problem = no.BudgetedFacilityLocation([[0, 4], [1, 4]], [0, 0], 4)
    model = problem.model()
    model.add(model.variables("open")[1] == 1)
    assert model.solve().solution == {0: 0, 1: 1}

    model = problem.replace(costs=[[1, 4], [1, 4]]).model()
    model.add(model.variables("open")[1] == 1)
    result = model.solve()
    assert (list(result.solution.values()), result.objective) == ([1], 1)


def test_a_wall_that_must_be_built_is_joined_to_the_corridor():
    problem = no.Corridor([[(x, 0), (x + 2, 0), (x + 2, 1), (x, 1)] for x in (0, 2, 4)])
    model = problem.model()
    build = model.variables("build")
    model.add(build[(0, 0), (0, 1)] == 1)
    result = model.solve()
    assert result.objective == near(5) == problem.evaluate(result.solution)

    for wall in [((0, 0), (2, 0)), ((0, 1), (2, 1)), ((2, 0), (2, 1))]:
        model.add(build[wall] == 1)
    assert model.solve().status == "infeasible"  # the four walls of a room are a cycle


def test_jobs_can_be_made_to_follow_each_other():
    problem = no.CoupledTasks([(1, 5, 1)] * 3)
    model = problem.model()
    start = model.variables("start")
    model.add(start[1] >= start[0] + 7)
    model.add(start[2] >= start[1] + 7)
    assert model.solve().objective == near(21)


def test_a_schedule_past_the_horizon_still_gives_its_starts():
    with pytest.raises(NotInModel, match="ends at 107, and the model's horizon is 14") as caught:
        encoded(no.CoupledTasks([(1, 5, 1)] * 2), [0, 100])
    assert list(caught.value.values["start"]) == [0, 100]


def test_a_request_is_completed_in_passing():
    problem = no.ServerRouting([0, 0], [4, 1], servers=1)
    values = encoded(problem, [[(4, 4)]])
    assert values["first"].tolist() == [0, 1]
    assert values["done"] == near([100, 25])
    assert by_key(problem, [[(4, 4)]], "follow") == {(0, 1): 0, (1, 0): 1}
    with pytest.raises(NotInModel, match="horizon"):
        encoded(problem, [[(400, 4)]])


def test_edges_that_meet_are_only_in_the_covering_model():
    problem = no.EdgeDomination([("a", "b"), ("b", "c"), ("c", "d")])
    edges = [("a", "b"), ("c", "b")]
    assert encoded(problem, edges, "covering")["take"].tolist() == [1, 1, 0]
    with pytest.raises(NotInModel, match="meet at node 'b'"):
        encoded(problem, edges, "matching")


def test_a_cluster_stands_for_the_full_box_around_it():
    problem = no.UnitClustering([0, 0.75, 1.5])
    assert by_key(problem, [7, 7, 3], "take") == {(0,): 1, (0.75,): 1}
    with pytest.raises(NotInModel, match="full boxes"):
        encoded(problem, [0, 1, 2])


def test_a_disk_that_could_hold_more_still_gives_its_points():
    problem = no.DiskCover([(0, 0), (1, 0), (9, 0)], 1, 1)
    assert encoded(problem, [(0.5, 0.1)])["covered"].tolist() == [1, 1, 0]
    with pytest.raises(NotInModel, match="left uncovered") as caught:
        encoded(problem, [(-0.5, 0)])
    assert list(caught.value.values["covered"]) == [True, False, False]


def test_a_centre_between_the_candidates_is_not_moved_to_one():
    problem = no.DiskAvoidance([(1, 1)], [(0, 0), (9, 0), (9, 9), (0, 9)], 1)
    assert by_key(problem, (9, 9), "place")[9, 9] == 1
    with pytest.raises(NotInModel, match="candidates"):
        encoded(problem, (5, 5))


def test_supply_is_in_multiples_of_the_demand():
    problem = no.CellPlanning([10], 1, [4, 2], [[0, 1]], 1)
    values = encoded(problem, ([0], {(0, 0): 4, (0, 1): 1}))
    assert values["supply"].tolist() == [1, 0.5]
    assert values["served"].tolist() == [1, 0]
    with pytest.raises(NotInModel, match="more than it can use"):
        encoded(problem, ([0], {(0, 1): 5}))
