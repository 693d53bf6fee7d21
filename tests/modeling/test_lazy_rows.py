"""Rows that a function gives when a candidate breaks them."""

from itertools import combinations, pairwise, permutations

import networkx as nx
import numpy as np
import pulp
import pytest

import nearopt as no


def distances(count, seed=0):
    points = np.random.default_rng(seed).integers(0, 100, (count, 2))
    points[: count // 2] += 200  # two clusters, so that the first candidate has subtours
    return np.rint(np.linalg.norm(points[:, None] - points, axis=2))


def shortest_tour(distance):
    tours = ((0, *order, 0) for order in permutations(range(1, len(distance))))
    return min(sum(distance[step] for step in pairwise(tour)) for tour in tours)


def loops(values):
    chosen = nx.Graph(edge for edge, value in values["use"].items() if value > 0.5)
    return list(nx.connected_components(chosen))


def tour_model(distance):
    edges = list(combinations(range(len(distance)), 2))
    model = no.Model()
    model.add_variables("use", edges, binary=True, cost=[distance[edge] for edge in edges])
    use = model.variables("use")
    model += [pulp.lpSum(use[e] for e in edges if city in e) == 2 for city in range(len(distance))]

    def subtours(values):
        for loop in loops(values):
            if len(loop) < len(distance):
                yield pulp.lpSum(use[e] for e in combinations(sorted(loop), 2)) <= len(loop) - 1

    model.add_lazy(subtours)
    return model


def pair(sense="max", **kind):
    model = no.Model(sense)
    return model, model.add_variable("x", cost=2, **kind), model.add_variable("y", cost=1, **kind)


def from_pool(*rows):
    """The function that returns those of some rows `total <= side` which are broken."""
    return lambda values: [total <= side for total, side in rows if values.value(total) > side]


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_the_shortest_tour(solver):
    distance = distances(8)
    result = tour_model(distance).solve(solver)
    assert (result.status, result.objective) == ("optimal", shortest_tour(distance))
    assert len(loops(result.values)) == 1
    assert len(result.slacks["lazy"]) == result.details["lazy rows"] > 0


@pytest.mark.parametrize("solver", ["highs", "scip", "glop", "pdlp"])
@pytest.mark.long
def test_an_lp_that_only_its_lazy_rows_bound(solver):
    model, x, y = pair()
    model.add_lazy(from_pool((x + y, 4)))
    model.add_lazy(from_pool((x - y, 1)))
    result = model.solve(solver)
    assert (result.status, result.objective) == ("optimal", pytest.approx(6.5))
    if solver == "highs":
        assert sorted(result.duals["lazy"].values()) == pytest.approx([0.5, 1.5])


def test_a_model_that_stays_unbounded_is_an_error():
    model, x, _ = pair()
    model.add_lazy(from_pool((1 * x, 4)))
    with pytest.raises(no.SolverError, match="unbounded with the lazy rows found so far"):
        model.solve()


def test_tangents_close_in_on_a_circle():
    model, x, y = pair(upper=2)

    def tangent(values):
        a, b = values.value([x, y])
        radius = float(np.hypot(a, b))
        return a / radius * x + b / radius * y <= 1 if radius > 1 else None

    model.add_lazy(tangent)
    assert model.solve().objective == pytest.approx(5**0.5)


def test_a_row_that_is_off_by_rounding_does_not_hide_the_next_one():
    model = no.Model("max")
    x = model.add_variable("x", upper=2.5, cost=5.12)

    def first_broken(values):
        if values.value(x) >= 1.01:
            return x <= 1.01
        return x <= 0.5 if values.value(x) > 0.5 else None

    model.add_lazy(first_broken)
    result = model.solve()
    assert (result.status, result.objective) == ("optimal", pytest.approx(2.56))


def test_a_function_that_is_never_content_gets_no_solution():
    model, x, y = pair(upper=1)
    model.add_lazy(lambda values: {"balance": x + y == 0.3})
    result = model.solve()
    assert (result.status, result.bound) == ("unknown", pytest.approx(0.6))
    assert "'balance'" in result.reason


@pytest.mark.parametrize("seconds", [0, 0.02, 0.3])
def test_a_time_limit_gives_a_whole_tour_or_nothing(seconds):
    result = tour_model(distances(40)).solve(time_limit=seconds)
    assert result.status != "infeasible"
    assert result.objective is None or len(loops(result.values)) == 1


@pytest.mark.parametrize("gap", [None, 0.01])
def test_the_best_solution_may_lie_outside_the_core(gap):
    """The LP likes the first items best, and the lazy rows allow only the last three."""
    model = no.Model("min")
    take = model.add_variables("take", 1600, binary=True, cost=np.arange(1600))
    model.add_rows("three", 1, [(0, take, 1)], lower=3, upper=3)
    refused = pulp.lpSum(model.variables("take")[:-3])
    model.add_lazy(from_pool((refused, 0)))
    result = model.solve(gap=gap)
    assert result.objective == 1597 + 1598 + 1599 >= result.bound


def test_a_start_counts_only_if_it_is_accepted():
    model = tour_model(distances(8))
    with_subtours = model._without_lazy_rows().solve()
    assert len(loops(with_subtours.values)) > 1
    assert model.solve(time_limit=0, start=with_subtours).status == "unknown"
    best = model.solve()
    assert model.solve(time_limit=0, start=best).objective == best.objective


def test_ctrl_c_leaves_no_refused_solution():
    def interrupt(values):
        raise KeyboardInterrupt

    model, _, _ = pair(binary=True)
    model.add_lazy(interrupt)
    with pytest.raises(no.Interrupted) as stop:
        model.solve()
    assert stop.value.result.objective is None


def test_a_conflict_names_the_lazy_row():
    model, x, y = pair(upper=5, integer=True)
    model += x + y >= 3, "enough"
    model += x <= 4, "harmless"
    model.add_lazy(lambda values: {"few": x + y <= 2} if values.value(x + y) > 2 else {})
    result = model.solve()
    assert result.status == "infeasible"
    assert result.reason == "no solution keeps all of side['enough'], lazy['few']"


def test_a_lazy_big_m_is_confirmed():
    model = no.Model()
    is_open = model.add_variable("open", binary=True, cost=500)
    amount = model.add_variable("amount", 70, cost=2)
    model.add_lazy(from_pool((amount - 1e15 * is_open, 0)))
    result = model.solve()
    assert (result.status, result.objective) == ("optimal", 640)
    assert "confirmed by" in result.details


@pytest.mark.parametrize("solver", ["highs", "cp-sat"])
def test_a_problem_s_model_with_lazy_rows(solver):
    problem = no.KMedian(distances(7), k=2)
    model = problem.model()
    opened = list(model.variables("open").values())
    first = model.solve().solution
    model.add_lazy(from_pool((opened[first[0]] + opened[first[1]], 1)))
    others = [sites for sites in combinations(range(7), 2) if sites != first]
    result = model.solve(solver)
    assert (result.status, result.objective) == ("optimal", min(map(problem.evaluate, others)))
    assert result.solution != first
    with pytest.raises(no.InvalidSolution, match="lazy"):
        model.evaluate(first)


def test_a_heuristic_is_held_to_the_lazy_rows():
    model, x, y = pair(upper=3, integer=True)
    model.add_lazy(lambda values: {"few": x + y <= 2} if values.value(x + y) > 2 else None)
    assert model.evaluate([1, 1]) == 3
    with pytest.raises(no.InvalidSolution, match="the lazy row 'few'"):
        model.evaluate([3, 0])
    assert no.solve(model).objective == 4
    assert no.verify(model, lambda _: [3, 3], guarantee=0.5).checks[0].verdict == "invalid"


def test_they_are_kept_or_refused_but_never_lost(tmp_path):
    model, x, y = pair(upper=3, integer=True)
    before = model.copy()
    model.add_lazy(from_pool((2 * x + 2 * y, 3)))
    assert before.solve().objective == 9
    assert model.copy().solve().objective == 2
    assert model.relax().solve().objective == 3
    assert "lazy rows" in str(model)
    for export in (model.to_pulp, lambda: model.write(tmp_path / "model.lp")):
        with pytest.raises(no.InputError, match="cannot hold this model's lazy rows"):
            export()


@pytest.mark.parametrize(
    ("separate", "message"),
    [
        (lambda model, x: x <= 1, "they keep all that it returned"),
        (lambda model, x: False, "must return constraints"),
        (lambda model, x: model.add(x <= 0), "and not add them"),
    ],
)
def test_a_faulty_function_is_named(separate, message):
    model, x, _ = pair(binary=True)
    model.add_lazy(lambda values: separate(model, x))
    with pytest.raises(no.InputError, match=message):
        model.solve()
