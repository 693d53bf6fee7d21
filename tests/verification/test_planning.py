"""The planner's questions, against enumeration of every choice of sites."""

import math
import pickle
from itertools import combinations, product

import numpy as np
import pulp
import pytest

import nearopt as no
from nearopt.siting.costs import RoutedCosts
from nearopt.siting.distances import Distances

CLIENTS, SITES = 6, 5
NAMES = list("ABCDE")
ALL = frozenset(range(SITES))


def subsets(sites, sizes):
    return [frozenset(chosen) for size in sizes for chosen in combinations(sorted(sites), size)]


def named(sites):
    return [NAMES[site] for site in sorted(sites)]


class Case:
    """A problem, and its objective for any open sites as plain loops give it. None is invalid."""

    def __init__(self, kind, seed):
        rng = np.random.default_rng(seed)
        self.kind = kind
        self.costs = costs = rng.integers(1, 30, (CLIENTS, SITES)).astype(float)
        self.weights = weights = rng.integers(1, 6, CLIENTS)
        self.fees = fees = rng.integers(2, 9, SITES)
        self.budget = None
        self.rules = {"required": ["A"], "forbidden": ["E"]} if seed % 2 else {}
        ids = {"sites": NAMES, **self.rules}
        if kind in ("k-median", "facility-location", "k-center"):
            costs[rng.random(costs.shape) < 0.25] = np.inf

        if kind == "k-median":
            self.problem = no.KMedian(costs, 2, weights, **ids)
        elif kind == "facility-location":
            self.problem = no.FacilityLocation(costs, fees, weights, **ids)
        elif kind == "k-center":
            self.problem = no.KCenter(costs, 2, weights, **ids)
        elif kind == "capacitated":
            self.room = math.ceil(weights.sum() / 2) + 1
            self.problem = no.CapacitatedLocation(costs, self.room, fees, weights, **ids)
        elif kind == "dispersion":
            self.costs = (costs[:SITES] + costs[:SITES].T) * (1 - np.eye(SITES))
            self.problem = no.Dispersion(self.costs, 2, **ids)
        else:
            self.rules = {}
            self.problem = self.without_rules(rng)

    def without_rules(self, rng):
        if self.kind.endswith("line"):
            positions = rng.permutation(40)[:SITES]
            directed = self.kind == "directed line"
            offsets = (positions[:, None] - positions).astype(float)
            self.costs = np.where(directed & (offsets < 0), np.inf, abs(offsets))
            self.weights = self.weights[:SITES]
            return no.LineMedian(positions, 2, self.weights, directed=directed, points=NAMES)
        if self.kind == "budgeted":
            self.budget = 30
            return no.BudgetedFacilityLocation(self.costs, self.fees, self.budget, sites=NAMES)
        self.budget = 11
        unique = self.kind == "unique coverage"
        sets = self.costs.T <= 12
        return no.MaxCoverage(sets, 11, self.fees, self.weights, unique=unique, set_ids=NAMES)

    def value(self, sites, budget=None):
        sites = sorted(sites)
        if self.kind.endswith("coverage"):
            times = (self.costs[:, sites] <= 12).sum(axis=1)
            return self.weights[times == 1 if self.kind == "unique coverage" else times > 0].sum()
        if self.kind == "budgeted":
            return self.most_connected(sites, self.budget if budget is None else budget)
        if self.kind == "dispersion":
            return min((self.costs[pair] for pair in combinations(sites, 2)), default=None)
        if self.kind == "capacitated":
            return self.cheapest_allocation(sites)

        trips = self.costs[:, sites].min(axis=1, initial=np.inf) * self.weights
        total = trips.max() if self.kind == "k-center" else trips.sum()
        if self.kind == "facility-location":
            total += self.fees[sites].sum()
        return total if total < np.inf else None

    def most_connected(self, sites, budget):
        most = 0
        for used in map(sorted, subsets(sites, range(1, SITES + 1))):
            spent = self.fees[used].sum() + np.sort(self.costs[:, used].min(axis=1)).cumsum()
            most = max(most, (spent <= budget).sum())
        return most

    def cheapest_allocation(self, sites):
        if not sites:
            return None
        choices = np.array(list(product(sites, repeat=CLIENTS)))
        fits = np.all([(choices == site) @ self.weights <= self.room for site in sites], axis=0)
        totals = self.costs[range(CLIENTS), choices[fits]] @ self.weights
        return totals.min() + self.fees[sites].sum() if fits.any() else None

    def best(self, choices, budget=None):
        values = [self.value(sites, budget) for sites in choices]
        pick = min if self.problem.sense == "min" else max
        return pick((value for value in values if value is not None), default=None)

    def of_size(self, count):
        choices = subsets(ALL, [count])
        return [sites for sites in choices if not self.rules or (0 in sites and 4 not in sites)]

    def within(self, budget, choices):
        if self.kind == "budgeted":
            return self.best(choices, budget)
        return self.best([sites for sites in choices if self.fees[list(sites)].sum() <= budget])

    def extensions(self, kept, count, shut=frozenset()):
        others = ALL - kept - shut - ({4} if self.rules else set())
        sizes = [count] if self.budget is None else range(count + 1)
        return [kept | new for new in subsets(others, sizes)]


KINDS = ["k-median", "facility-location", "k-center", "capacitated", "dispersion", "budgeted"]
KINDS += ["coverage", "unique coverage", "line", "directed line"]
CASES = [
    pytest.param(kind, seed, marks=[] if seed == 1 else [pytest.mark.long])
    for kind in KINDS
    for seed in range(6)
]


def assert_plan(plan, expected, status="optimal"):
    if expected is None:
        assert (plan.status, plan.objective) == ("infeasible", None)
        assert plan.reason
    else:
        assert (plan.status, plan.objective) == (status, pytest.approx(expected))


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_the_curve_is_the_optimum_at_each_size(kind, seed):
    case = Case(kind, seed)
    if case.budget is None:
        curve = no.site_curve(case.problem, k=range(SITES + 2))
        expected = {k: case.best(case.of_size(k)) for k in range(SITES + 2)}
    else:
        curve = no.site_curve(case.problem, budget=[40, 0, 7, 15])
        choices = subsets(ALL, range(SITES + 1))
        expected = {budget: case.within(budget, choices) for budget in (0, 7, 15, 40)}

    assert list(curve.plans) == list(expected)
    for value, plan in curve.plans.items():
        assert_plan(plan, expected[value])


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_present_sites_are_held_against_the_optimum_and_extended(kind, seed):
    case = Case(kind, seed)
    present = frozenset([1, 4])
    answer = no.compare_sites(case.problem, named(present), add=2)

    assert_plan(answer.present, case.value(present), "evaluated")
    if kind.endswith("coverage"):
        best = case.within(case.fees[[1, 4]].sum(), subsets(ALL, range(SITES + 1)))
    else:
        best = case.best(case.of_size(2))
    assert_plan(answer.best, best)
    for count in (1, 2):
        assert_plan(answer.additions[count], case.best(case.extensions(present, count)))
    if answer.loss is not None:
        sign = 1 if case.problem.sense == "min" else -1
        assert answer.loss == pytest.approx(sign * (case.value(present) - best))


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_each_closure_and_its_best_replacement(kind, seed):
    case = Case(kind, seed)
    opened = frozenset([0, 1, 2])
    answer = no.site_closures(case.problem, named(opened))

    assert sorted(answer.closed) == named(opened)
    for site in opened:
        rest = opened - {site}
        assert_plan(answer.closed[NAMES[site]], case.value(rest), "evaluated")
        choices = case.extensions(rest, 1, shut={site})
        if kind.endswith("coverage"):
            best = case.within(max(case.budget, case.fees[:3].sum()), choices)
        else:
            best = case.best(choices)
        assert_plan(answer.replaced[NAMES[site]], best)


@pytest.mark.long
@pytest.mark.parametrize(("kind", "seed"), list(product(KINDS[:5], range(6))))
def test_added_rows_hold_in_every_question(kind, seed):
    case = Case(kind, seed)
    model = case.problem.model()
    opened = model.variables("open")
    model += opened["B"] + opened["C"] <= 1, "not both"

    def best(choices):
        return case.best([sites for sites in choices if not {1, 2} <= sites])

    for k, plan in no.site_curve(model, k=[2, 3, 5]).plans.items():
        assert_plan(plan, best(case.of_size(k)))
    added = no.compare_sites(model, ["B", "D"], add=1).additions[1]
    assert_plan(added, best(case.extensions(frozenset([1, 3]), 1)))
    closures = no.site_closures(model, ["A", "B", "D"], close=["A"])
    assert_plan(closures.closed["A"], best([frozenset([1, 3])]), "evaluated")
    assert_plan(closures.replaced["A"], best(case.extensions(frozenset([1, 3]), 1, {0})))
    assert_plan(no.service_levels(model, ["A", "B", "C"]).plan, None)


@pytest.mark.parametrize("seed", range(5))
def test_service_levels_are_those_of_the_people_one_by_one(seed):
    rng = np.random.default_rng(seed)
    costs = rng.integers(0, 50, (30, 6))
    weights = rng.integers(0, 5, 30)
    levels = no.service_levels(no.KMedian(costs, 1, weights), [1, 4], within=[20, 10])

    people = sorted(np.repeat(costs[:, [1, 4]].min(axis=1), weights).tolist())
    assert levels.mean == pytest.approx(sum(people) / len(people))
    assert levels.percentile_90 == people[-(-9 * len(people) // 10) - 1]
    assert levels.worst == people[-1] == levels.tables()["clients"][0]["trip"]
    shares = {limit: sum(trip <= limit for trip in people) / len(people) for limit in (10, 20)}
    assert levels.within == pytest.approx(shares)


def test_the_percentile_is_not_lost_to_rounding():
    problem = no.KMedian([[trip] for trip in range(1, 11)], 1, weights=0.7)
    assert no.service_levels(problem, [0]).percentile_90 == 9


def test_a_client_beyond_the_radius_is_unserved_and_keeps_its_trip():
    problem = no.MaxCoverage.from_points([0, 1, 5, 20], radius=2, budget=1, weights=[1, 1, 1, 5])
    levels = no.service_levels(problem, [0], within=[5])

    assert (levels.served, levels.within, levels.worst) == (0.25, {5: 0.375}, 20)
    rows = levels.tables()["clients"]
    assert [(row["client"], row["served"]) for row in rows[:3]] == [
        (3, False),
        (2, False),
        (1, True),
    ]


def test_sets_with_no_distances_have_no_trips():
    problem = no.MaxCoverage([[0, 1], [2]], budget=1)
    levels = no.service_levels(problem)
    assert (levels.mean, levels.served) == (None, pytest.approx(2 / 3))
    with pytest.raises(no.InputError, match="needs distances"):
        no.service_levels(problem, within=[3])


def test_a_closure_names_who_moves_and_who_is_stranded():
    costs = [[1, 4, 9], [2, np.inf, 3], [7, 1, 9]]
    problem = no.KMedian(costs, 2, [10, 20, 30], clients=["x", "y", "z"], sites=["A", "B", "C"])
    answer = no.site_closures(problem, ["A", "B"])
    tables = answer.tables()

    first = tables["closures"][0]
    assert (first["closed"], first["status"]) == ("A", "infeasible")
    assert (first["weight_moved"], first["weight_unserved"]) == (10, 20)
    assert [tuple(row.values()) for row in tables["moves"]] == [
        ("A", "x", 10, "A", "B", 1, 4),
        ("A", "y", 20, "A", None, 2, None),
        ("B", "z", 30, "B", "A", 1, 7),
    ]
    assert tables["replacements"][0]["replacement"] == "C"


def test_trips_follow_the_allocation_and_not_the_nearest_site():
    # A holds 6 of the 10, B holds 3, and C the rest.
    problem = no.CapacitatedLocation([[1, 2, 5]], [6, 3, 10], weights=10, split=True)
    assert no.service_levels(problem).mean == pytest.approx(1.7)
    moves = no.site_closures(problem, [0, 1, 2], close=[1]).tables()["moves"]
    assert [(row["from"], row["to"], row["weight"]) for row in moves] == [(1, 2, pytest.approx(3))]

    model = no.KMedian([[1, 2]], 2, weights=10).model()
    model += model.variables("assign")[0, 0] <= 0.25
    assert no.service_levels(model).mean == pytest.approx(1.75)


def test_a_result_is_taken_as_it_is():
    problem = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], k=1)
    levels = no.service_levels(no.solve(problem, lambda _: [2]))
    assert (levels.plan.status, levels.plan.sites, levels.worst) == ("feasible", (2,), 4)


def test_a_bound_of_the_users_is_not_overridden():
    model = no.KMedian([[0, 1, 4], [1, 0, 3], [4, 3, 0]], k=2).model()
    model.variables("open")[0].lowBound = 1
    answer = no.site_closures(model)
    assert answer.closed[0].reason == "the model holds site 0 open"
    assert answer.closed[2].objective == 5


def test_changes_are_not_carried_over_to_other_variables():
    model = no.BudgetedFacilityLocation([[1, 9], [2, 9]], 1, budget=3).model()
    model += pulp.lpSum(model.variables("assign").values()) <= 1
    with pytest.raises(no.InputError, match="other variables"):
        no.site_curve(model, budget=[50])


@pytest.mark.long
def test_what_is_not_proven_is_not_called_the_optimum():
    problem = no.KMedian.random(150, kind="uniform", k=12)
    good = no.solve(problem, "greedy")
    answer = no.compare_sites(problem, good.solution, add=0, time_limit=0)

    assert answer.best.status == "feasible"
    assert answer.best.objective <= good.objective
    assert "optim" not in str(answer)
    curve = no.site_curve(problem, k=[12], time_limit=0)
    assert "optim" not in str(curve)
    assert "proven optimum" not in curve.plot().axes[0].get_legend_handles_labels()[1]


@pytest.mark.parametrize(
    ("question", "options", "message"),
    [
        (no.site_curve, {"k": 3}, "must list"),
        (no.site_curve, {"k": [1.5]}, "whole number"),
        (no.site_curve, {"budget": [3]}, "no budget"),
        (no.compare_sites, {"present": []}, "open now"),
        (no.compare_sites, {"present": ["Z"]}, "'Z'"),
        (no.service_levels, {"within": [-1]}, "at least 0"),
        (no.site_closures, {"sites": ["A"], "close": ["B"]}, "not open"),
    ],
)
def test_bad_arguments_are_refused(question, options, message):
    with pytest.raises(no.InputError, match=message):
        question(no.KMedian([[0, 1]], 1, sites=["A", "B"]), **options)


def test_other_problems_are_refused():
    with pytest.raises(no.InputError, match="for a siting problem"):
        no.site_curve(no.Caching.example())


def test_coverage_keeps_the_distances_of_a_table(tmp_path):
    path = tmp_path / "minutes.csv"
    path.write_text("client,A,B\nx,3,9\ny,12,20\nz,6,2\n")
    problem = no.MaxCoverage.read(path, budget=1, radius=7)
    no.save(problem, tmp_path / "saved.json")

    levels = no.service_levels(no.load(tmp_path / "saved.json").replace(budget=1.5))
    assert (levels.plan.sites, levels.mean, levels.worst) == (("A",), 7, 12)


def test_trips_on_roads_are_not_straight_lines():
    positions = Distances(np.array([[0, 0], [1, 0]]), np.array([[0, 0]]))
    by_road = RoutedCosts(np.array([[0.0], [8.0]]), positions)
    problem = no.MaxCoverage([[0]], 1, weights=[1, 1], positions=by_road)
    assert no.service_levels(problem.replace(budget=2)).worst == 8


@pytest.mark.parametrize("split", [True, False])
def test_a_closure_that_leaves_too_little_room_says_who_is_left_over(split):
    costs = [[1, 5], [5, 1], [4, 2]]
    problem = no.CapacitatedLocation(costs, [9, 12], weights=[5, 3, 4], split=split)
    [row] = no.site_closures(problem, [0, 1], close=[1]).tables()["closures"]
    assert (row["status"], row["objective"]) == ("infeasible", None)
    # The 9 places can be filled exactly either way, by the clients of weight 5 and 4.
    assert row["weight_unserved"] == pytest.approx(3)
    assert row["weight_moved"] == pytest.approx(4)


@pytest.mark.parametrize("kind", KINDS)
def test_an_answer_can_come_back_from_another_process(kind):
    answer = no.service_levels(Case(kind, 1).problem, ["A", "B", "C"])
    assert pickle.loads(pickle.dumps(answer)).tables() == answer.tables()


def test_a_subclass_is_judged_by_its_own_rules():
    class WithoutSecond(no.KMedian):
        def evaluate(self, solution):
            if 1 in solution:
                raise no.InvalidSolution("site 1 is taken")
            return super().evaluate(solution)

        def model(self, formulation=None):
            return no.KMedian(self.costs, self.k, **self.rules()).model()

        def rules(self):
            return {"required": self.required, "forbidden": {1, *self.forbidden}}

    answer = no.site_closures(WithoutSecond([[1, 2, 3]], 1), [0])
    assert (answer.replaced[0].sites, answer.replaced[0].objective) == ((2,), 3)


def test_the_best_of_one_size_does_not_pass_for_the_problems_optimum():
    problem = no.FacilityLocation([[0, 10], [10, 0]], [1, 2], sites=["A", "B"])
    answer = no.compare_sites(problem, ["A"], add=0)
    assert (answer.loss, answer.overall.sites) == (0, ("A", "B"))
    assert answer.facts()["difference"].endswith("as good as the optimum with 1 site")
    assert answer.facts()["any size"] == "3 (proven), with 2 sites"
    assert answer.tables()["plans"][-1]["change"] == 3 - 11
    assert answer.summary()["overall"]["objective"] == 3
    assert no.compare_sites(no.KMedian([[0, 10]], 1), [0]).overall is None


def test_set_cover_answers_the_questions():
    problem = no.SetMulticover.from_points([0, 2, 4, 9, 10], 2, set_ids=NAMES, elements=NAMES)
    curve = no.site_curve(problem, k=[1, 2, 5])
    assert [plan.objective for plan in curve.plans.values()] == [None, 2, 5]
    assert no.service_levels(problem).mean == 1
    assert no.compare_sites(problem, ["A", "C", "D"], add=0).overall.objective == 2

    closures = no.site_closures(problem, ["B", "D"])
    rows = {row["closed"]: row["weight_unserved"] for row in closures.tables()["closures"]}
    assert rows == {"B": 3, "D": 2}
    assert closures.replaced["D"].sites == ("B", "E")
    assert closures.replaced["B"].status == "infeasible"

    with pytest.raises(no.InputError, match="--max-copies 1"):
        no.service_levels(problem.replace(demands=2))
