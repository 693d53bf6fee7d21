"""Ways to add sites to a plan that are quicker than a search of the whole problem."""

import math
from collections.abc import Callable, Collection
from typing import Any

import numpy as np

from nearopt.base.result import Result
from nearopt.base.tolerance import spending_limit
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Algorithm, Outcome
from nearopt.core.problem import Problem
from nearopt.core.solve import solve
from nearopt.modeling.model import Model
from nearopt.siting.terms import SiteTerms
from nearopt.verification.planning.restricting import Scope, restricted


def extension(
    problem: Problem, terms: SiteTerms, scope: Scope, solve_in_time: Callable[[Problem], Result]
) -> Result | None:
    """Find the best plan in a scope that adds some sites, if the problem offers a quick way.

    Args:
        problem: A siting problem, with no changes to its model.
        terms: Its clients and sites.
        scope: The sites that are kept and shut, and how many to add.
        solve_in_time: Solves a problem within its share of the time.

    Returns:
        The result, or None if the search is needed after all.
    """
    others = np.delete(np.arange(len(terms.site_ids)), in_order(scope.kept | scope.shut))
    if not len(others):
        return None
    if scope.new == 1 and terms.one_more is not None:
        objectives = terms.one_more(in_order(scope.kept), others)
        best = int(np.argmin(objectives))
        if objectives[best] == np.inf:
            return None  # the search gives the reason
        solution = sorted([*scope.kept, int(others[best])])
        judge = restricted(problem, terms, scope, is_for_evaluating=True)
        return offered(judge, solution, bound=float(objectives[best]))
    return _by_remainder(problem, terms, scope, others, solve_in_time)


def _by_remainder(
    problem: Problem,
    terms: SiteTerms,
    scope: Scope,
    others: Ints,
    solve_in_time: Callable[[Problem], Result],
) -> Result | None:
    """Choose among the `others` for what the kept sites leave to do."""
    prices = terms.prices
    if terms.remainder is None or prices is None or scope.budget is None or not scope.new:
        return None

    # The remainder knows nothing of the budget, which must pay for any choice of its candidates.
    kept = in_order(scope.kept)
    limit = spending_limit(scope.budget)
    candidates = others[math.fsum(prices[kept].tolist()) + prices[others] <= limit]
    dearest = np.sort(prices[candidates])[-scope.new :]
    if not len(candidates) or math.fsum([*prices[kept], *dearest]) > limit:
        return None

    found = solve_in_time(terms.remainder(kept, candidates, scope.new))
    judge = restricted(problem, terms, Scope(budget=scope.budget))
    assert isinstance(judge, Problem)
    bound = None if found.bound is None else judge.evaluate(kept) + found.bound
    solution = [*kept.tolist(), *candidates[list(found.solution or ())].tolist()]
    return offered(judge, solution, bound, found.reason)


def offered(
    problem: Problem | Model, solution: Any, bound: float | None = None, reason: str | None = None
) -> Result:
    """The result of a `solution` that is at hand, which `solve` checks against the `problem`."""
    outcome = Outcome(solution, bound=bound, reason=reason)
    return solve(problem, Algorithm("given", lambda _: outcome))


def in_order(positions: Collection[int]) -> Ints:
    """The `positions` as a rising array."""
    return np.array(sorted(positions), dtype=np.int64)
