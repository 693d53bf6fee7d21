"""The solves behind the questions: the best plan with some sites kept open and others shut."""

import math
import re
from collections.abc import Collection
from dataclasses import replace
from typing import Any, cast

import numpy as np

from nearopt.base.checks import whole_number
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.result import Result, Status
from nearopt.base.run import Run, Watcher
from nearopt.base.typing import IdList, Ints
from nearopt.core.problem import Problem, parameters_of
from nearopt.core.solve import solve
from nearopt.core.views import AmendedProblem, as_simplest_problem
from nearopt.modeling.model import Model
from nearopt.siting.terms import NO_SITE, SiteTerms, Trips
from nearopt.verification.planning import shortcuts
from nearopt.verification.planning.plan import SitePlan
from nearopt.verification.planning.restricting import Impossible, Scope, restricted
from nearopt.verification.planning.shortcuts import in_order, offered

Subject = Problem | Model | Result
"""A siting problem, a changed model of one, or the result of solving either."""

_OVERFLOW_GAP = 0.01
"""Nothing is claimed of who is left over, and a proof for sites that are full is slow."""
_SIZE_IN_TITLE = re.compile(r", (k = |budget )[^,]+")


class Planner:
    """A siting problem, and the clock that all the solves for one question share.

    Args:
        subject: What the question is about.
        time_limit: The seconds for the whole question, or None.
        seed: For any randomness.
        progress: As for `solve`.

    Attributes:
        problem: The problem, which stands for the model if that was changed.
        terms: Its clients and sites.
        k: Its number of open sites, if it has one.
        budget: Its budget, if it has one.
        required: The positions of the sites that it requires.
        forbidden: The positions of those that it forbids.

    Raises:
        InputError: If the subject is not a siting problem.
    """

    def __init__(
        self, subject: Subject, time_limit: float | None, seed: int, progress: bool | Watcher
    ) -> None:
        self._clock = Run(time_limit)
        self._seed = whole_number("seed", seed)
        self._progress = progress
        self._solves_left = 1

        self._given = subject if isinstance(subject, Result) else None
        self.problem = _siting_problem(subject)
        self.is_changed_model = isinstance(self.problem, AmendedProblem)
        original: Any = self.problem
        if self.is_changed_model:
            original = original.original
        self.terms: SiteTerms = original._site_terms()
        if not type(original).__module__.startswith("nearopt."):
            self.terms = self.terms.without_shortcuts()

        takes = parameters_of(original.__class__)
        self.k: int | None = original.k if "k" in takes else None
        self.budget: float | None = original.budget if "budget" in takes else None
        self.required = self.positions(original.required if "required" in takes else ())
        self.forbidden = self.positions(original.forbidden if "forbidden" in takes else ())

    def title(self, *, with_size: bool) -> str:
        """The problem in one line. Its k or its budget is left out unless `with_size` is true."""
        line = self.problem.describe()
        return line if with_size else _SIZE_IN_TITLE.sub("", line, count=1)

    def positions(self, sites: IdList, argument: str = "sites") -> frozenset[int]:
        """The positions of the `sites` with these ids, which the user gave as this `argument`."""
        return frozenset(self.terms.site_ids.positions(sites, argument))

    def ids(self, positions: Collection[int]) -> tuple[Any, ...]:
        """The ids of the sites at these positions, in the problem's order."""
        return tuple(self.terms.site_ids.labels[site] for site in sorted(positions))

    def expect(self, solves: int) -> None:
        """Share the time that is left among so many more solves."""
        self._solves_left = solves

    # The plans

    def starting_plan(self, sites: IdList | None) -> SitePlan:
        """The plan with these `sites`; with None, that of the given result, or else the best."""
        if sites is not None:
            return self.fixed(self.positions(sites))
        if self._given is not None:
            return self._plan(self._given)
        return self.best_overall()

    def best_overall(self) -> SitePlan:
        """The best plan for the problem as it is."""
        return self._plan(self._solve(self.problem))

    def best_of_size(self, count: int) -> SitePlan:
        """The best plan with `count` sites under the problem's own rules."""
        return self._best(Scope(new=count, has_own_rules=True))

    def best_within(self, budget: float) -> SitePlan:
        """The best plan with this `budget` in place of the problem's own."""
        return self._best(Scope(budget=budget, has_own_rules=True))

    def extended(
        self,
        kept: frozenset[int],
        new: int,
        shut: frozenset[int] = frozenset(),
        budget: float | None = None,
    ) -> SitePlan:
        """The best plan that adds to some open sites.

        Args:
            kept: The sites that stay open, even if they are forbidden.
            new: How many more to open, of those that are not forbidden.
            shut: Further sites that must not open, even if they are required.
            budget: One in place of the problem's own.
        """
        scope = Scope(kept, shut | (self.forbidden - kept), new, budget)
        result = None
        if not self.is_changed_model:
            result = shortcuts.extension(self.problem, self.terms, scope, self._solve)
        return self._best(scope) if result is None else self._plan(result)

    def fixed(self, opened: frozenset[int]) -> SitePlan:
        """The plan with just these sites open, whatever is required, forbidden or affordable."""
        others = frozenset(range(len(self.terms.site_ids))) - opened
        scope = Scope(opened, others, new=0, budget=self.budget_for(opened))
        is_plain = not self.terms.allocates and not self.is_changed_model
        result = self._evaluated(scope) if is_plain else self._searched(scope)

        plan = self._plan(result)
        if result.objective is not None and (is_plain or result.status == Status.OPTIMAL):
            plan = replace(plan, status="evaluated", bound=None)
        trips = plan.trips
        if trips is None and is_plain:
            trips = self.terms.trips_to(in_order(opened))
        elif plan.status == "infeasible" and not self.is_changed_model:
            trips = self._trips_with_overflow(in_order(opened))
        return replace(plan, sites=self.ids(opened), positions=tuple(sorted(opened)), trips=trips)

    def no_worse_than(self, plan: SitePlan, rival: SitePlan) -> SitePlan:
        """A `plan` from a search that was cut short, or the `rival` if it is valid and better."""
        problem = cast("Problem | None", plan.result.problem)
        if plan.status not in ("feasible", "unknown") or problem is None or rival.objective is None:
            return plan
        if plan.objective is not None and self.loss(rival.objective, plan.objective) >= 0:
            return plan
        try:
            return self._plan(offered(problem, rival.result.solution, plan.bound, plan.reason))
        except InvalidSolution:
            return plan

    def loss(self, objective: float, other: float) -> float:
        """By how much an `objective` is worse than an `other`. It is negative if it is better."""
        return objective - other if self.problem.sense == "min" else other - objective

    def price_of(self, opened: Collection[int]) -> float | None:
        """What these sites take of the budget, or None if that is not up to the sites alone."""
        prices = self.terms.prices
        return None if prices is None else math.fsum(prices[list(opened)].tolist())

    @property
    def has_fixed_budget(self) -> bool:
        """Whether there is a budget that pays for more than sites, and so holds for any sites."""
        return self.budget is not None and self.terms.prices is None

    def budget_for(self, opened: Collection[int]) -> float | None:
        """The problem's budget, raised to the price of these sites if that is more."""
        price = self.price_of(opened)
        if price is None or self.budget is None:
            return self.budget
        return max(price, self.budget)

    # The solves

    def _best(self, scope: Scope) -> SitePlan:
        return self._plan(self._searched(scope))

    def _searched(self, scope: Scope) -> Result:
        try:
            return self._solve(restricted(self.problem, self.terms, scope))
        except Impossible as cause:
            return Result(Status.INFEASIBLE, reason=str(cause))

    def _evaluated(self, scope: Scope) -> Result:
        """The result for a scope that holds one solution, which needs no search."""
        try:
            problem = restricted(self.problem, self.terms, scope, is_for_evaluating=True)
            return offered(problem, sorted(scope.kept))
        except (Impossible, InvalidSolution) as cause:
            return Result(Status.INFEASIBLE, reason=str(cause))

    def _trips_with_overflow(self, opened: Ints) -> Trips | None:
        """Who is served and who is left over, by open sites that cannot serve everyone."""
        if self.terms.overflowing is None:
            return None
        self._solves_left += 1  # it has the share of the solve that found no room
        found = self._solve(self.terms.overflowing(opened), gap=_OVERFLOW_GAP)
        rows = found.tables().get("clients")
        if not rows:
            return None
        sites = np.append(opened, NO_SITE)[[row["site"] for row in rows]]
        return _trips_in(rows, np.array([row["client"] for row in rows]), sites)

    def _solve(self, problem: Problem | Model, **options: Any) -> Result:
        seconds = self._clock.remaining / max(self._solves_left, 1)
        self._solves_left -= 1
        return solve(
            problem, time_limit=seconds, seed=self._seed, progress=self._progress, **options
        )

    def _plan(self, result: Result) -> SitePlan:
        opened: list[int] = []
        trips = None
        if result.objective is not None:
            opened, trips = self._sites_and_trips(result)
        return SitePlan(
            status=result.status.value,
            sites=self.ids(opened),
            objective=result.objective,
            bound=result.bound,
            reason=result.reason,
            result=result,
            positions=tuple(opened),
            trips=trips,
        )

    def _sites_and_trips(self, result: Result) -> tuple[list[int], Trips]:
        """Added rows may move a client from its nearest site, and then only the tables know."""
        tables = result.tables() if self.terms.allocates or self.is_changed_model else {}
        if self.terms.allocates:
            opened = sorted(self.positions([row["site"] for row in tables["sites"]]))
        else:
            opened = sorted(result.solution or ())

        rows = tables.get("clients")
        if not rows:
            return opened, self.terms.trips_to(in_order(opened))

        clients = self.terms.client_ids.places([row["client"] for row in rows], "the result")
        position_of = {site: at for at, site in enumerate(self.terms.site_ids.labels)}
        sites = [NO_SITE if row["site"] is None else position_of[row["site"]] for row in rows]
        return opened, _trips_in(rows, clients, np.array(sites))


def _siting_problem(subject: Subject) -> Problem:
    given = subject.problem if isinstance(subject, Result) else subject
    problem = as_simplest_problem(given) if isinstance(given, Problem | Model) else None
    if problem is None or not hasattr(problem, "_site_terms"):
        found = problem.describe() if problem is not None else f"{subject!r:.80}"
        raise InputError(
            "this question is for a siting problem, such as k-median, facility location or "
            f"max coverage, or for its model or its result; not for {found}"
        )
    return problem


def _trips_in(rows: list[dict[str, Any]], clients: Ints, sites: Ints) -> Trips:
    """The trips in a result's table "clients", given the positions for each of its rows."""
    is_served = sites != NO_SITE
    shares = np.array([row.get("share", 1.0) for row in rows])
    costs = np.array([row["cost"] for row in rows], dtype=float)
    return Trips(clients, sites, shares, np.where(is_served, costs, np.nan), is_served)
