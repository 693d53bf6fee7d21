"""The steps of the method: a bound and annealing at the root, then branching or a MIP."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.errors import InputError, SolverError
from nearopt.base.run import OutOfTime, Run
from nearopt.base.tolerance import round_bound
from nearopt.core.algorithm import Outcome
from nearopt.core.baselines import outcome_of
from nearopt.core.relay import Relay
from nearopt.problems.covering.coverage_greedy import enumerated_choice
from nearopt.problems.covering.data import FREE, OUT, TAKEN, Coverage, is_counted
from nearopt.problems.covering.exact.coverage.core import core_of
from nearopt.problems.covering.exact.coverage.nodes import mean_free_holders
from nearopt.problems.covering.exact.coverage.search import Search
from nearopt.problems.covering.exact.coverage.tree import Tree
from nearopt.problems.covering.formulations import require_room_for_mip
from nearopt.toolbox.subsets import every_choice, is_tiny

if TYPE_CHECKING:
    from nearopt.problems.covering.max_coverage import MaxCoverage

AsProblem = Callable[[Coverage], "MaxCoverage"]
"""Makes an instance of what is left to search, for its model."""

_QUICK_ENUMERATION = 3e8
"""The sets cubed times the entries, up to which `enumeration` is a quick heuristic too."""

# In passes over the instance: the first stretch of branching, and unique coverage's annealing.
_FIRST_PASSES = 2500
_UNIQUE_PASSES = 2000

_PROMISING = 0.5
"""Branching is promising while each doubling of its work leaves at most this share of the gap."""

_FEW_HOLDERS = 3.5

_FEW_SETS = 20
"""So few useful sets may be enumerated, which is worth a try even when the time is up."""

_FAR_TOO_MANY_SETS = 99
"""Caps the exponent in the count of subsets, which would otherwise be a huge number."""

_UNIQUE_MODEL_GROWTH = 5
"""About how many times larger the model of unique coverage is."""

_NEAR_THE_LIMIT = 1e-14
"""So near the limit, only the exact sum that `evaluate` takes can tell whether a choice fits."""


def best_coverage(
    problem: MaxCoverage, as_problem: AsProblem, *, run: Run, seed: int, gap: float, threads: int
) -> Outcome:
    """Find the choice that covers the most.

    Args:
        problem: The instance, whose required sets fit the budget.
        as_problem: Makes an instance of what is left to search, for its model.
        run: The clock, and the best choice so far.
        seed: For the annealing and the MIP solver.
        gap: The share of its own weight by which the choice may miss the optimum.
        threads: How many the MIP solver may use.

    Returns:
        The optimum. If time or memory is short, a choice that is no worse than `greedy`'s, with a
        bound.
    """
    coverage = problem.coverage
    if _is_tiny(coverage):
        return _solve_by_enumeration(coverage)

    search = Search(problem, gap, np.random.default_rng(seed), Relay.with_grace(run, "max"))
    search.solve_root()

    details: dict[str, int] = {}

    def solve_model() -> str | None:
        details["core_sets"] = int(np.count_nonzero(search.undecided_states() != OUT))
        try:
            return _solve_rest(search, as_problem, run, seed, threads)
        except OutOfTime:
            return None
        except (InputError, SolverError, MemoryError) as error:
            return f"the MIP was not solved: {error}"

    reason = None
    if coverage.unique and not search.is_closed:
        search.anneal_for(_UNIQUE_PASSES * search.size)
        reason = solve_model()
    elif not search.is_over:
        tree = Tree(search)
        _explore_while_promising(tree)
        if not search.is_over and _suits_a_solver(search):
            solve_model()
        tree.explore()  # also where a solver had no room, or was not exact enough
        details["nodes"] = tree.nodes

    if search.is_optimal:
        return Outcome(search.best, bound=search.bound, details=details)

    if search.is_closed:
        reason = "stopped within the gap"
    elif len(coverage.costs) ** 3 * len(coverage.members.items) <= _QUICK_ENUMERATION:
        enumerated, _ = enumerated_choice(coverage, depth=3, run=Run())
        search.offer(enumerated)
    reason = reason or "stopped at the time limit"
    return Outcome(search.best, bound=search.bound, reason=reason, unfinished=True, details=details)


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
    """Where few sets compete for an element, a solver's presolve and cuts do better."""
    search.solve_root()  # a better choice may have been found since, and rule out more sets
    return not search.is_over and mean_free_holders(search.core, search.root) <= _FEW_HOLDERS


def _is_tiny(coverage: Coverage) -> bool:
    choices = 2 ** min(len(coverage.costs), _FAR_TOO_MANY_SETS)
    return is_tiny(choices, work=len(coverage.weights))


def _solve_by_enumeration(coverage: Coverage) -> Outcome:
    costs = coverage.costs
    limit = coverage.limit
    choices = every_choice((2,) * len(costs))
    decided = np.flatnonzero(coverage.states != FREE)
    if len(decided):
        is_required = coverage.states[decided] == TAKEN
        choices = choices[(choices[:, decided] == is_required).all(axis=1)]

    spent = choices @ costs
    for row in np.flatnonzero(np.abs(spent - limit) < _NEAR_THE_LIMIT * limit):
        spent[row] = math.fsum(choices[row] * costs)
    choices = choices[spent <= limit]

    times = choices @ coverage.members.incidence(len(coverage.weights))
    covered = is_counted(times, unique=coverage.unique) @ coverage.weights
    return Outcome(np.flatnonzero(choices[np.argmax(covered)]), bound=float(covered.max()))


def _solve_rest(
    search: Search, as_problem: AsProblem, run: Run, seed: int, threads: int
) -> str | None:
    """Solve the model of the sets that the root has left. Returns why it gave no proof."""
    states = search.undecided_states()
    sets = np.flatnonzero(states != OUT)
    if search.is_closed:
        return None
    if len(sets) > _FEW_SETS:
        run.check()
    core = core_of(search.problem.coverage._replace(states=states), sets)

    if _is_tiny(core):
        outcome = _solve_by_enumeration(core)
    else:
        run.check()
        growth = _UNIQUE_MODEL_GROWTH if core.unique else 1
        require_room_for_mip(growth * len(core.members.items))
        rest = as_problem(core)
        relay = Relay(run, "max", restore=lambda chosen: sets[list(chosen)].tolist())
        start = {"take": np.isin(sets, search.best)}
        outcome = outcome_of(
            rest, rest.model(), relay, start=start, seed=seed, threads=threads, gap=search.gap
        )

    if outcome.solution is not None:
        search.offer(sets[list(outcome.solution)].tolist())
    if outcome.bound is not None:
        search.lower_bound_to(round_bound(outcome.bound, search.problem.objective_step, "max"))
    return outcome.reason
