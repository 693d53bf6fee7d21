"""The steps of the method: a bound and annealing at the root, then branching or a MIP."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.checks import number, whole_number
from nearopt.base.run import Run
from nearopt.core.algorithm import Outcome
from nearopt.core.relay import Relay
from nearopt.modeling.amendment import Amendment
from nearopt.problems.covering.coverage_greedy import enumerated_choice
from nearopt.problems.covering.data import OUT
from nearopt.problems.covering.exact.coverage.nodes import mean_free_holders
from nearopt.problems.covering.exact.coverage.remainder import solve_remainder
from nearopt.problems.covering.exact.coverage.search import Search
from nearopt.problems.covering.exact.coverage.tiny import can_enumerate, solve_by_enumeration
from nearopt.problems.covering.exact.coverage.tree import Tree

if TYPE_CHECKING:
    from nearopt.problems.covering.max_coverage import MaxCoverage

_NO_SOLUTION = "no choice within the budget keeps the added rows and bounds"

_QUICK_ENUMERATION = 3e8
"""The sets cubed times the entries, up to which `enumeration` is a quick heuristic too."""

# In passes over the instance: the first stretch of branching, and unique coverage's annealing.
_FIRST_PASSES = 2000
_UNIQUE_PASSES = 2000

_PROMISING = 0.5
"""Branching is promising while each doubling of its work leaves at most this share of the gap."""

_FEW_HOLDERS = 3.5
"""Where so few sets compete for an element, a solver's presolve and cuts beat branching."""

_LARGEST_FOR_CLIQUES = 100_000
"""On a larger instance, a solver's LP takes longer than its stronger rows save."""

# Elsewhere its cuts may still close a narrow gap, if the instance is small. It gets a few nodes.
_LARGEST_TRY = 50_000
_NARROW_GAP = 0.005
_NODES_FOR_A_TRY = 50


def best_coverage(
    problem: MaxCoverage, *, run: Run, seed: int = 0, gap: float = 0, threads: int = 1
) -> Outcome:
    """Find the optimum by annealing, and by branch and bound on the Lagrangian relaxation.

    Args:
        problem: The instance, whose required sets fit the budget.
        run: The clock, and where progress is reported.
        seed: For the annealing and the MIP solver.
        gap: The search stops once its choice is proven to be within this share of the optimum.
        threads: How many a MIP solver may use, if one takes over.

    Returns:
        The optimum. If time or memory is short, a choice that is no worse than `greedy`'s, with a
        bound.
    """
    gap = min(number("gap", gap), 1)
    threads = whole_number("threads", threads, 1)
    if can_enumerate(problem.coverage):
        return solve_by_enumeration(problem.coverage)
    return _solve(problem, None, run, seed, gap, threads)


def best_amended_coverage(
    problem: MaxCoverage, amendment: Amendment, *, run: Run, seed: int, gap: float, threads: int
) -> Outcome | None:
    """Find the best choice under a user's rows, bounds and costs.

    Args:
        problem: The instance without the amendment.
        amendment: The changes to the block `take`.
        run: The clock, and where progress is reported.
        seed: For the annealing and the MIP solver.
        gap: The share of its own objective by which the choice may miss the optimum. If it is
            infinite, any choice will do.
        threads: How many a MIP solver may use, if one takes over.

    Returns:
        The best choice with a bound, or the proof that there is none. None leaves the model to a
        solver, which is better for unique coverage and quicker to start on a tiny instance.
    """
    if problem.unique or can_enumerate(problem.coverage):
        return None

    program = amendment.program
    least_cost = math.fsum(problem.costs[program.lower > 0])
    if (program.lower > program.upper).any() or least_cost > problem.coverage.limit:
        return Outcome(infeasible=True, reason=_NO_SOLUTION)
    return _solve(problem, amendment, run, seed, gap, threads)


def _solve(
    problem: MaxCoverage, amendment: Amendment | None, run: Run, seed: int, gap: float, threads: int
) -> Outcome:
    rng = np.random.default_rng(seed)
    search = Search(problem, amendment, gap, rng, Relay.with_grace(run, "max"))
    search.solve_root()

    details = {}
    tree = None
    if problem.unique:
        search.anneal_for(_UNIQUE_PASSES * search.size)
    elif not search.is_over:
        search.drop_contained_sets()
        tree = Tree(search)
        _explore_while_promising(tree)

    reason = None
    if not search.is_closed and _suits_a_solver(search):
        details["core_sets"] = int(np.count_nonzero(search.undecided_states() != OUT))
        reason = solve_remainder(search, run, seed, threads)
    elif tree is not None and _resists_branching(tree):
        solve_remainder(search, run, seed, threads, nodes=_NODES_FOR_A_TRY)

    if tree is not None:
        tree.explore()  # also where a solver had no room, or was not exact enough
        details["nodes"] = tree.nodes
        reason = None
    return _outcome_of(search, reason, details)


def _explore_while_promising(tree: Tree) -> None:
    """Branch for a part of what a solver's start takes, and on while the gap closes quickly."""
    search = tree.search
    work = _FIRST_PASSES * search.size
    while not search.is_over:
        gap = search.bound - search.cutoff
        tree.explore(work)
        if search.bound - search.cutoff > _PROMISING * gap:
            return
        work *= 2


def _suits_a_solver(search: Search) -> bool:
    if not search.run.expired:
        search.solve_root()  # a better choice may have been found since, and rule out more sets
    if search.is_closed:
        return False
    if search.problem.unique or search.best is None:
        return True

    # So many rows are mostly conflicts between pairs, which a solver merges into cliques.
    if len(search.rules.sides) > len(search.sets) and search.size <= _LARGEST_FOR_CLIQUES:
        return True
    return mean_free_holders(search.core, search.root) <= _FEW_HOLDERS


def _resists_branching(tree: Tree) -> bool:
    """Whether a small instance keeps a narrow gap after more branching, which this does."""
    search = tree.search
    if search.is_over or search.size > _LARGEST_TRY:
        return False

    # The more sets compete for an element, the slower a solver's start is, and the less it gains.
    crowding = mean_free_holders(search.core, search.root) / _FEW_HOLDERS
    tree.explore(_FIRST_PASSES * search.size * crowding**2)
    return not search.is_over and search.bound - search.weight <= _NARROW_GAP * abs(search.bound)


def _outcome_of(search: Search, reason: str | None, details: dict[str, int]) -> Outcome:
    if search.best is None and search.is_closed:
        return Outcome(infeasible=True, reason=_NO_SOLUTION)
    if search.is_optimal:
        return Outcome(search.best, bound=search.bound, details=details)

    coverage = search.coverage
    if search.is_closed:
        reason = "stopped within the gap"
    elif len(coverage.costs) ** 3 * len(coverage.members.items) <= _QUICK_ENUMERATION:
        enumerated, _ = enumerated_choice(coverage, depth=3, run=Run())
        search.offer(enumerated)
    reason = reason or "stopped at the time limit"
    return Outcome(search.best, bound=search.bound, reason=reason, unfinished=True, details=details)
