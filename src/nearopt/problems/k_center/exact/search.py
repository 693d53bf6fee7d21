"""The steps of the exact method, from the quick heuristics to the proof."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.checks import number
from nearopt.base.display import counted
from nearopt.base.run import OutOfTime, Run
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Outcome
from nearopt.problems.k_center.algorithms import bisect_threshold, traverse
from nearopt.problems.k_center.data import Trips
from nearopt.problems.k_center.exact.amended import AmendedCoverer
from nearopt.problems.k_center.exact.bracket import Bracket
from nearopt.problems.k_center.exact.coverer import Coverer
from nearopt.problems.k_center.exact.recentring import recentre
from nearopt.siting.choices import Choices, Undecided
from nearopt.toolbox.overtime import overtime

if TYPE_CHECKING:
    from nearopt.problems.k_center.problem import KCenter

MANY_PAIRS = 10_000_000
"""With more pairs of a client and a site, the search is slow to give its first good solution."""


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
        sites = counted(choices.k, "site")
        reason = f"no choice of k = {sites}{rules} is allowed to serve every client"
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
    clock = overtime(bracket.run)
    bracket.run.report(bound=0.0)
    traversal = traverse(bracket.trips, choices, clock)
    if len(traversal.sites) == choices.k:
        bracket.offer(choices.filled(traversal.sites))
    elif traversal.radius < math.inf and choices.amendment is None:
        bracket.run.report(choices.filled(traversal.sites))  # there is no time to evaluate it

    picked = np.unique(traversal.clients)
    if len(picked) > choices.spare > 0:
        bracket.separate(picked, clock)
    bracket.run.check()
    is_large = len(bracket.trips.weights) * len(bracket.free) > MANY_PAIRS
    if is_large and bracket.best is not None:
        recentre(bracket)
    bracket.activate(picked)

    if choices.amendment is None:
        Coverer(bracket, seed).close_gap()
        return
    search = AmendedCoverer(bracket, seed)
    search.improve()
    if not bracket.is_closed:
        _relax(bracket, seed)
    search.close_gap()


def _relax(bracket: Bracket, seed: int) -> None:
    """The search without the added rows is far faster, and gives a bound and perhaps a solution."""
    run = bracket.run.part(bracket.run.remaining / 2)
    relaxed = Bracket(bracket.trips, replace(bracket.choices, amendment=None), run, gap=0.0)
    with suppress(OutOfTime, Undecided):
        _search(relaxed, seed)
    bracket.raise_lower(relaxed.lower)
    if relaxed.best is not None:
        bracket.offer(relaxed.best)


def _finish_early(bracket: Bracket) -> None:
    """A search that is cut short should not end worse than the threshold method."""
    sites, finished = bisect_threshold(bracket.trips, bracket.choices, overtime(bracket.run))
    if sites is not None and finished:
        bracket.offer(sites)
