"""k-median and facility location under added rows, narrower bounds and other costs."""

import math
import warnings
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import nearopt as no
from nearopt.base.result import settle
from nearopt.base.run import Run
from nearopt.core.algorithm import Outcome
from nearopt.modeling.amendment import Amendment
from tests.soak.cases import SECONDS, Record, generator, shortcuts_off
from tests.soak.families import location
from tests.soak.judge import false_claims
from tests.soak.subject import numbers, typed

SUBJECTS = {f"rows-{subject.name}": subject for subject in location.SUBJECTS}
"""The plain problems' subjects, each of which makes another stage of the search do the work."""

FORGIVEN = Fraction(2, 10**12)
"""A solution may miss a row by this share of its terms' sizes, though no optimum has to."""

_CANCELLED = Fraction(1, 10**14)
"""The share of its terms' sizes that a cost may lose in floats, where some terms are negative."""


class Row(NamedTuple):
    """The rule `lower <= coefficients @ is_open <= upper`, with a coefficient for every site."""

    coefficients: np.ndarray
    lower: float = -math.inf
    upper: float = math.inf

    def holds(self, sites, forgiven=0):
        terms = [typed(self.coefficients[site]) for site in sites if self.coefficients[site]]
        allowance = forgiven * sum(map(abs, terms))
        if self.lower > -math.inf and sum(terms) + allowance < typed(self.lower):
            return False
        return self.upper == math.inf or sum(terms) - allowance <= typed(self.upper)


class Changes(NamedTuple):
    """What a user does to the block "open": its rows, and its bounds and costs as they then are."""

    rows: list[Row]
    lower: np.ndarray
    upper: np.ndarray
    cost: np.ndarray

    @classmethod
    def of(cls, problem, rows=()):
        """These rows, with the problem's own bounds and costs."""
        sites = np.arange(problem.shape[1])
        lower = 1.0 * np.isin(sites, problem.required)
        upper = 1.0 - np.isin(sites, problem.forbidden)
        cost = np.array(getattr(problem, "opening_costs", np.zeros(len(sites))))
        return cls(list(rows), lower, upper, cost)

    def allow(self, sites, forgiven=0):
        if not set(np.flatnonzero(self.lower)) <= set(sites) <= set(np.flatnonzero(self.upper)):
            return False
        return all(row.holds(sites, forgiven) for row in self.rows)

    def amendment(self, problem):
        model = no.Model()
        opened = model.add_variables(
            "open", len(self.cost), lower=self.lower, upper=self.upper, integer=True, cost=self.cost
        )
        self._add_rows(model, opened)
        program, _ = model.program()
        return Amendment(program, self.cost - Changes.of(problem).cost)

    def model(self, problem):
        """The problem's model, changed as a user would change it."""
        model = problem.model()
        self._add_rows(model, model.columns("open"))
        opened = list(model.variables("open").values())
        for variable, lower, upper in zip(opened, self.lower, self.upper, strict=True):
            variable.lowBound, variable.upBound = lower, upper

        # Taking the old cost away first leaves the new one with no rounding error.
        for variable, old, new in zip(opened, Changes.of(problem).cost, self.cost, strict=True):
            if old != new:
                model.add_to_objective(-float(old) * variable)
                model.add_to_objective(float(new) * variable)
        return model

    def _add_rows(self, model, columns):
        for number, row in enumerate(self.rows):
            terms = [(0, columns, row.coefficients)]
            model.add_rows(f"rule{number}", 1, terms, lower=row.lower, upper=row.upper)


def _coefficients(rng, sites):
    """Counts, small whole numbers of both signs, thirds, or the numbers that users type."""
    style = rng.integers(5)
    if style == 0:
        values = np.ones(sites)
    elif style == 1:
        values = rng.integers(-3, 4, sites) * rng.choice([1, 2, 1e-9, 1e9])
    elif style == 2:
        values = rng.integers(-9, 10, sites) / 3
    elif style == 3:
        values = numbers(rng, sites)
    else:
        values = numbers(rng, sites) * rng.choice([-1, 1], sites)
    return values * (rng.random(sites) < rng.choice([0.3, 0.6, 1]))


def row_near(rng, sites, witness):
    """An inequality, range or equality that these sites meet exactly, or just keep or miss."""
    coefficients = _coefficients(rng, sites)
    total = sum(typed(coefficients[site]) for site in witness)
    unit = typed(np.abs(coefficients).min(where=coefficients != 0, initial=1e9))
    side = total + unit * [0, 0, 0, 0, 0, 1, -1, Fraction(1, 100)][rng.integers(8)]
    sides = [(-math.inf, side), (side, math.inf), (side, side), (side - unit, side + 2 * unit)]
    lower, upper = sides[rng.integers(len(sides))]
    return Row(coefficients, float(lower), float(upper))


def pair_rows(rng, sites):
    """Conflicts, which often form cliques, and sites that need one another."""
    rows = []
    for _ in range(rng.integers(1, 2 * sites)):
        coefficients = np.zeros(sites)
        pair = rng.choice(sites, 2, replace=False)
        if rng.random() < 0.8:
            coefficients[pair] = 1
            rows.append(Row(coefficients, upper=1))
        else:
            coefficients[pair] = 1, -1
            rows.append(Row(coefficients, upper=0))
    return rows


def draw_changes(rng, problem, witness):
    """Rows that lie near one solution, and at times other bounds and costs."""
    sites = problem.shape[1]
    rows = [row_near(rng, sites, witness) for _ in range(rng.integers(4))]
    if sites > 1 and rng.random() < 0.3:
        rows += pair_rows(rng, sites)
    changes = Changes.of(problem, rows)

    if rng.random() < 0.3:
        is_free = changes.lower < changes.upper
        states = rng.choice([-1, 0, 1], sites, p=[0.15, 0.75, 0.1]) * is_free
        changes.lower[states > 0] = 1
        changes.upper[states < 0] = 0
    if rng.random() < 0.5:
        is_changed = rng.random(sites) < rng.choice([0.3, 1])
        signs = np.where(rng.random(sites) < rng.choice([0, 0.5, 1]), -1, 1)
        changes.cost[is_changed] = (signs * numbers(rng, sites))[is_changed]
    return changes


def amended_costs(problem, changes, every_solution=location.every_solution):
    """The cost of each solution of the problem, whether or not the changes allow it."""
    old_costs = Changes.of(problem).cost
    extra = [
        Fraction(new) - Fraction(old) for new, old in zip(changes.cost, old_costs, strict=True)
    ]
    return {
        sites: cost + sum(extra[site] for site in sites) for sites, cost in every_solution(problem)
    }


def optimum(costs, changes):
    """The least of these costs that the changes allow, or None."""
    allowed = (sites for sites in sorted(costs, key=costs.get) if changes.allow(sites))
    return costs.get(next(allowed, None))


def run_case(name, seed):
    """The `Record` of the instance and changes with this seed."""
    return take_routes(Case, SUBJECTS[name], name, seed)


def take_routes(case_type, subject, name, seed):
    """Draw a case of this type, and solve it in several ways."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", no.InputWarning)
        case = case_type(subject, generator(name, seed), seed)
        with shortcuts_off(subject):
            case.search("exact")
            if seed % 4 == 0:
                case.search("any solution", gap=math.inf)
            elif seed % 4 == 1:
                case.search("within a gap", gap=0.1)
            elif seed % 4 == 2:
                case.search("no time", seconds=0)
        if seed % 4 == 3:
            case.solve_model()
    return case.record


class Case:
    """An instance under changes. A problem with other solutions replaces the first two methods."""

    def every_solution(self, problem):
        return location.every_solution(problem)

    def sites_and_cost(self, solution):
        """A solution's open sites, and its amended cost, which is None if it is invalid."""
        sites = tuple(sorted(solution))
        return sites, self.costs.get(sites)

    def __init__(self, subject, rng, seed):
        self.seed = seed
        self.problem = subject.draw(rng)
        solutions = [sites for sites, _ in self.every_solution(self.problem)] or [()]
        self.changes = draw_changes(rng, self.problem, solutions[rng.integers(len(solutions))])
        self.costs = amended_costs(self.problem, self.changes, self.every_solution)
        self.optimum = optimum(self.costs, self.changes)
        self.record = Record()

        are_costs_whole = (self.changes.cost == np.rint(self.changes.cost)).all()
        self.is_whole = bool(self.problem.objective_step and are_costs_whole)

    def search(self, route, gap=0.0, seconds=SECONDS):
        amendment = self.changes.amendment(self.problem)
        run = Run(seconds)
        outcome = self.problem._search_amended(
            amendment, run=run, seed=self.seed, gap=gap, threads=1
        )

        self._judge(route, outcome, run.bound, gap, seconds)

    def solve_model(self):
        """As users get it: through `solve`, with the shortcuts for tiny instances."""
        result = no.solve(self.changes.model(self.problem), time_limit=SECONDS)
        is_infeasible = result.status == "infeasible"
        outcome = Outcome(result.solution, bound=result.bound, infeasible=is_infeasible)
        self._judge("model", outcome, result.bound, gap=0.0, seconds=SECONDS)
        if result.status == "optimal":
            self.record.add_false("model", self._false_objective(result))

    def _false_objective(self, result):
        _, exact = self.sites_and_cost(result.solution)
        if exact is None:
            return
        size = abs(exact) - 2 * self.changes.cost.clip(max=0).sum()
        if abs(result.objective - exact) > FORGIVEN * size:
            yield f"the objective {result.objective} is not its solution's, {float(exact)}"

    def _judge(self, route, outcome, reported_bound, gap, seconds):
        best, objective = self.optimum, None
        if outcome.solution is not None:
            sites, objective = self.sites_and_cost(outcome.solution)
            if objective is None or not self.changes.allow(sites, FORGIVEN):
                self.record.add_false(route, [f"an invalid solution {sites}"])
                return
            best = objective if best is None else min(best, objective)

        result = self._result(outcome, objective)
        if seconds and not gap:
            self.record.add_status(route, result)
        elif seconds and objective is None and not outcome.infeasible:
            self.record.weaker.append(f"{route}: {outcome.reason}")

        for claim in (result, no.Result("unknown", bound=reported_bound)):
            self.record.add_false(route, self._false_claims(claim, best))

    def _result(self, outcome, objective):
        if outcome.infeasible:
            return no.Result("infeasible")
        if objective is None:
            return no.Result("unknown", bound=outcome.bound, reason=outcome.reason)
        status, _ = settle(float(objective), outcome.bound, "min", float(self.is_whole), "exact")
        return no.Result(status, objective=float(objective), bound=outcome.bound)

    def _false_claims(self, result, best):
        refunds = -Fraction(self.changes.cost.clip(max=0).sum())
        if result.bound is not None and refunds:
            result = replace(result, bound=result.bound - float(_CANCELLED * refunds))
        return false_claims(result, "min", best, self.is_whole)
