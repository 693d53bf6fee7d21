"""The exact method: every set of sites if they are few, and otherwise the model."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.errors import InputError, SolverError
from nearopt.base.run import Progress, Run
from nearopt.base.tolerance import spending_limit
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Outcome
from nearopt.core.baselines import outcome_of
from nearopt.problems.budgeted_location.data import Assignment
from nearopt.problems.budgeted_location.exact.bound import most_connected
from nearopt.problems.budgeted_location.formulations import assignment
from nearopt.problems.budgeted_location.stars import greedy_stars
from nearopt.toolbox.subsets import every_choice, is_tiny, nearest_by_subset

if TYPE_CHECKING:
    from nearopt.problems.budgeted_location.problem import BudgetedFacilityLocation

_SECONDS_PER_PAIR = 2e-6
"""About what it takes to build the model and hand it over. With less time, it is not begun."""

_FAR_TOO_MANY_SITES = 99
"""Caps the exponent in the count of subsets, which would otherwise be a huge number."""


def best_assignment(problem: BudgetedFacilityLocation, *, run: Run) -> Outcome:
    """Connect as many clients as possible.

    Args:
        problem: The instance.
        run: The clock, and the best solution so far.

    Returns:
        The optimum. If time or memory is short, a solution that is no worse than `greedy`'s, with
        a bound.
    """
    client_count, site_count = problem.costs.shape
    if is_tiny(2 ** min(site_count, _FAR_TOO_MANY_SITES), work=client_count):
        best = _solve_by_enumeration(problem)
        return Outcome(best, bound=float(len(best)))

    greedy = greedy_stars(problem.stars)
    if len(greedy) == client_count:
        return Outcome(greedy, bound=float(client_count))

    greedy_sites = np.array(sorted(set(greedy.values())), dtype=np.int64)
    best = max(_connect_cheapest(problem, greedy_sites), greedy, key=len)
    bound = float(most_connected(problem.costs, problem.stars))
    run.report(best, float(len(best)), bound)
    if len(best) == bound:
        return Outcome(best, bound=bound)

    if run.remaining <= _SECONDS_PER_PAIR * np.count_nonzero(problem.usable):
        return Outcome.timed_out(best, bound=bound)
    return _solve_model(problem, best, bound, run)


def _solve_by_enumeration(problem: BudgetedFacilityLocation) -> Assignment:
    """Try every set of open sites, each with its cheapest clients."""
    choices = every_choice((2,) * len(problem.sites))
    opening = choices @ problem.opening_costs
    connecting = np.sort(nearest_by_subset(problem.costs)).cumsum(axis=1)
    counts = (connecting + opening[:, None] <= spending_limit(problem.budget)).sum(axis=1)
    return _connect_cheapest(problem, np.flatnonzero(choices[np.argmax(counts)]))


def _connect_cheapest(problem: BudgetedFacilityLocation, sites: Ints) -> Assignment:
    """The best solution that pays for these sites."""
    if not len(sites):
        return {}

    costs = problem.costs[:, sites]
    nearest = costs.min(axis=1)
    cheapest_first = np.argsort(nearest, kind="stable")
    totals = nearest[cheapest_first].cumsum() + problem.opening_costs[sites].sum()

    clients = cheapest_first[totals <= spending_limit(problem.budget)]
    their_sites = sites[costs[clients].argmin(axis=1)]
    return dict(zip(clients.tolist(), their_sites.tolist(), strict=True))


def _solve_model(
    problem: BudgetedFacilityLocation, best: Assignment, bound: float, run: Run
) -> Outcome:
    """The solution and the bound are kept if the model does no better, or cannot be solved."""
    is_assigned = np.zeros(problem.costs.shape, dtype=bool)
    is_assigned[list(best), list(best.values())] = True
    start = {"open": is_assigned.any(axis=0), "assign": is_assigned[problem.usable]}

    def report_bound(progress: Progress) -> None:
        run.report(bound=None if progress.bound is None else min(bound, progress.bound))

    solver_run = Run(run.remaining, run.name, report_bound)
    try:
        model = assignment(problem, idle_sites=True)
        outcome = outcome_of(problem, model, solver_run, start=start)
    except (InputError, SolverError) as error:
        return Outcome(best, bound=bound, reason=str(error), unfinished=True)
    except KeyboardInterrupt:
        run.report(max(best, solver_run.solution or {}, key=len))
        raise

    if outcome.infeasible:
        raise SolverError("the solver called the model infeasible, but it has a solution")
    if outcome.bound is not None:
        bound = min(bound, outcome.bound)
    return replace(outcome, solution=max(outcome.solution or {}, best, key=len), bound=bound)
