"""The steps of the exact method, from the quick heuristics to the proof."""

import math
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.checks import number
from nearopt.base.run import OutOfTime, Run
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Outcome
from nearopt.problems.k_center.algorithms import bisect_threshold, traverse
from nearopt.problems.k_center.data import Trips
from nearopt.problems.k_center.exact.bracket import Bracket
from nearopt.problems.k_center.exact.coverer import Coverer
from nearopt.siting.choices import Choices, Undecided
from nearopt.toolbox.overtime import overtime

if TYPE_CHECKING:
    from nearopt.problems.k_center.problem import KCenter


def exact(problem: "KCenter", *, run: Run, seed: int, gap: float = 0.0) -> Outcome:
    """Find the least radius, and prove it.

    Args:
        problem: The instance.
        run: The clock.
        seed: For the local search.
        gap: Stop once the bound is within this share of the objective.
    """
    return solve(problem.trips, problem.choices, run=run, seed=seed, gap=number("gap", gap))


def solve(trips: Trips, choices: Choices, *, run: Run, seed: int, gap: float) -> Outcome:
    """Do what `exact` does, under rules that may hold a user's rows."""
    if cause := choices.wrong_count():
        return Outcome(infeasible=True, reason=cause)

    bracket = Bracket(trips, choices, run, gap)
    every_choice = choices.listed(len(trips.weights) * choices.k)
    if every_choice is not None:
        _try_all(bracket, every_choice)
    else:
        try:
            _search(bracket, seed)
        except OutOfTime:
            _finish_early(bracket)
            raise
        except Undecided as doubt:
            _finish_early(bracket)
            return Outcome(bracket.best, bound=bracket.lower, reason=str(doubt), unfinished=True)

    if bracket.lower == math.inf:
        rules = "" if choices.amendment is None else " keeps the added rows and"
        reason = f"no choice of k = {choices.k} sites{rules} is allowed to serve every client"
        return Outcome(infeasible=True, reason=reason)
    return Outcome(bracket.best, bound=bracket.lower, details={"active": len(bracket.active)})


def _try_all(bracket: Bracket, every_choice: Ints) -> None:
    sites, columns = np.unique(every_choice, return_inverse=True)
    costs = bracket.trips.between(np.arange(len(bracket.trips.weights)), sites)
    radii = costs[:, columns.reshape(every_choice.shape)].min(axis=2).max(axis=0)
    for at in np.argsort(radii, kind="stable").tolist():
        if bracket.choices.keeps_added_rows(every_choice[at]):
            bracket.offer(every_choice[at].tolist())
            break
    bracket.raise_lower(bracket.upper)


def _search(bracket: Bracket, seed: int) -> None:
    """Start from the solution of farthest-first, with the clients that it picks as active ones."""
    choices = bracket.choices
    traversal = traverse(bracket.trips, choices, overtime(bracket.run))
    bracket.offer(choices.filled(traversal.sites))
    picked = np.unique(traversal.clients)
    if len(picked) > choices.spare > 0:
        bracket.separate(picked)
    bracket.activate(picked)

    if choices.amendment is None:
        Coverer(bracket, seed).close_gap()
    else:
        _bisect_with_solver(bracket, seed)


def _finish_early(bracket: Bracket) -> None:
    """A search that is cut short should not end worse than the threshold method."""
    sites, _ = bisect_threshold(bracket.trips, bracket.choices, overtime(bracket.run))
    if sites is not None:
        bracket.offer(sites)


def _bisect_with_solver(bracket: Bracket, seed: int) -> None:
    """Ask a MIP solver, for one radius after another, whether the active clients can be served."""
    while not bracket.is_closed:
        bracket.run.check()
        radii = bracket.radii(bracket.lower, bracket.upper)
        radius = float(radii[len(radii) // 2]) if len(radii) else bracket.lower

        model, opened = bracket.choices.model()
        reach = bracket.reach(radius)
        clients, sites = np.nonzero(reach)
        model.add_rows("serve", len(reach), [(clients, opened[bracket.free[sites]], 1)], lower=1)

        found = bracket.choices.any_in(model, bracket.run, seed)
        if found is None:
            bracket.rule_out(radius)
        else:
            bracket.activate_stragglers(bracket.offer(found), radius)
