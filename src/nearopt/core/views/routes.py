"""The exact methods of a model: the problem's own where that applies, and else a MIP solver."""

from __future__ import annotations

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from nearopt.base.checks import number, whole_number
from nearopt.base.errors import InputError, InvalidSolution, SolverError
from nearopt.base.result import Interrupted, Result, Status
from nearopt.base.run import CURRENT, OutOfTime, Progress, Run
from nearopt.base.tolerance import beats, meets
from nearopt.core.algorithm import Algorithm, Outcome, Stopped, as_outcome
from nearopt.core.baselines import OPTIMUM, outcome_from, solve_model
from nearopt.core.views.blame import why_infeasible
from nearopt.modeling.numerics.recheck import trivial_bound
from nearopt.modeling.probing import NeedsEncoder

if TYPE_CHECKING:
    from nearopt.core.views.amended import AmendedProblem
    from nearopt.core.views.view import ModelView

OWN_METHOD = "the problem's own exact method"
OWN_METHOD_WITH_CHANGES = "the problem's own exact method, under the changes"
MIP_SOLVER = "a MIP solver"
MIP_SOLVER_WITH_HELP = "a MIP solver, with a bound from the problem's own exact method"

_SHARE_FOR_HELP = 0.2
_MOST_SECONDS_FOR_HELP = 10.0
"""The problem's own method gets so much of the time before a MIP solver, and so does the start."""


def by_solver(
    problem: ModelView,
    *,
    run: Run,
    seed: int,
    solver: Any = "highs",
    gap: float = 0.0,
    threads: int = 1,
    start: Any = None,
    log: Any = False,
    options: Any = None,
) -> Outcome:
    """Give the model to a solver, as it stands. `Model.solve` explains the arguments."""
    settings = {"threads": threads, "start": start, "log": log, "options": options}
    settings["gap"] = gap or None  # the options may hold the solver's own gap
    try:
        result = problem._model_to_solve().solve(solver, run=run, seed=seed, **settings)
    except Interrupted as stop:
        raise Stopped(_outcome_of_solver(problem, stop.result)) from None
    return _outcome_of_solver(problem, result)


def _outcome_of_solver(problem: ModelView, result: Result) -> Outcome:
    is_plain = result.solution is not None and result.solution is result.values
    if is_plain and hasattr(problem, "original"):
        raise InputError("the problem's model needs a decode= to give solutions")
    return _by_route(problem, replace(outcome_from(problem, result), solved=result), MIP_SOLVER)


def by_best_route(
    problem: AmendedProblem,
    *,
    run: Run,
    seed: int,
    solver: Any = None,
    gap: float = 0.0,
    threads: int = 1,
    start: Any = None,
    log: Any = False,
    options: Any = None,
) -> Outcome:
    """Solve a problem's model by the fastest method that can take its changes.

    Args:
        problem: The changed model's problem.
        run: The clock.
        seed: For any randomness.
        solver: If one is named, the model goes to it at once, as it does with `options`.
        gap: The search may stop once it is proven to be within this share of the optimum.
        threads: How many it may use.
        start: A known solution, if the model goes to a solver.
        log: As for `Model.solve`, if the model goes to a solver.
        options: The solver's own.
    """
    gap, threads = number("gap", gap), whole_number("threads", threads, 1)
    shared: dict[str, Any] = {"run": run, "seed": seed, "gap": gap, "threads": threads}
    if solver is None and not options:
        outcome = _by_own_method(problem, **shared)
        if outcome is not None:
            return outcome
        if start is None and _has_own_method(problem) and problem._changes.has_same_sense:
            return _by_solver_with_help(problem, log=log, **shared)
    return by_solver(
        problem, solver=solver or "highs", start=start, log=log, options=options, **shared
    )


def _has_own_method(problem: AmendedProblem) -> bool:
    exact = problem.original.algorithms["exact"]
    return exact.function is not solve_model and not exact.obstacle(problem.original)


def _by_own_method(
    problem: AmendedProblem, *, run: Run, seed: int, gap: float, threads: int
) -> Outcome | None:
    """None if the problem has no method of its own for these changes."""
    changes = problem._changes
    if changes.are_none and _has_own_method(problem):
        return _by_route(problem, _original_exact(problem, run, seed, gap, threads), OWN_METHOD)

    block = problem._amendable()
    if block is None:
        return None
    shift = changes.extra_offset
    # A share of the objective without its constant is no share of the objective with it.
    outcome = _search(problem, block, run, seed, 0.0 if shift else gap, threads)
    if outcome is None:
        return None
    return _by_route(problem, outcome, OWN_METHOD_WITH_CHANGES)


def _original_exact(
    problem: AmendedProblem, run: Run, seed: int, gap: float, threads: int
) -> Outcome:
    exact = problem.original.algorithms["exact"]
    wishes = {"gap": gap, "threads": threads}
    exact = exact.with_options(**{name: wishes[name] for name in wishes.keys() & exact.settings})
    try:
        return as_outcome(exact.call(problem.original, seed, run))
    except OutOfTime:
        return Outcome.timed_out(run.solution, bound=run.bound)


def _search(
    problem: AmendedProblem, block: str, run: Run, seed: int, gap: float, threads: int
) -> Outcome | None:
    """Run the problem's own search under the changes to one block, and the objective's constant."""
    changes = problem._changes
    amendment = changes.amendment(block)

    def shifted(value: float | None) -> float | None:
        return None if value is None else value + changes.extra_offset

    def relay(progress: Progress) -> None:
        run.report(own_run.solution, shifted(progress.objective), shifted(progress.bound))

    own_run = Run(run.remaining, run.name, relay)
    outcome: Outcome | None
    try:
        outcome = problem.original._search_amended(
            amendment, run=own_run, seed=seed, gap=gap, threads=threads
        )
    except OutOfTime:
        outcome = Outcome.timed_out(own_run.solution, bound=own_run.bound)

    if outcome is None:
        return None
    if outcome.infeasible:
        reason = why_infeasible(problem.original, changes, block, run) or outcome.reason
        return replace(outcome, reason=reason)
    return replace(outcome, bound=shifted(outcome.bound))


def _by_solver_with_help(
    problem: AmendedProblem, *, run: Run, seed: int, gap: float, threads: int, log: Any
) -> Outcome:
    """Leave out the changes that the problem's own method cannot take, for a bound and a start."""
    seconds = min(_SHARE_FOR_HELP * run.remaining, _MOST_SECONDS_FOR_HELP)
    relaxed = _relaxed_outcome(problem, run.part(seconds), seed, threads)
    if relaxed.infeasible:
        return _by_route(problem, relaxed, OWN_METHOD_WITH_CHANGES)
    run.report(bound=relaxed.bound)

    start = _completed(problem, relaxed.solution, run.part(seconds))
    if start is not None and _is_proven(start, relaxed.bound, problem.objective_step):
        outcome = Outcome(start.solution, bound=relaxed.bound, solved=start)
        return _by_route(problem, outcome, f"{OWN_METHOD}, with a solver for the other blocks")

    try:
        outcome = by_solver(
            problem, run=run, seed=seed, gap=gap, threads=threads, start=start, log=log
        )
    except OutOfTime:
        outcome = Outcome.timed_out()
    except Stopped as stop:
        raise Stopped(_with_help(problem, stop.outcome, start, relaxed.bound)) from None
    return _with_help(problem, outcome, start, relaxed.bound)


def _with_help(
    problem: AmendedProblem, outcome: Outcome, start: Result | None, bound: float | None
) -> Outcome:
    """A solver's outcome, with the start and the bound from before it where those are better."""
    if outcome.infeasible:
        if start is not None:
            raise SolverError("a solver called the model infeasible, but it has a solution")
        return outcome

    if start is not None and start.objective is not None:
        found = None if outcome.solved is None else outcome.solved.objective
        if found is None or beats(start.objective, found, problem.sense):
            outcome = replace(outcome, solution=start.solution, solved=start)
    bounds = [each for each in (outcome.bound, bound) if each is not None]
    strongest = max if problem.sense == "min" else min
    outcome = replace(outcome, bound=strongest(bounds, default=None))
    return _by_route(problem, outcome, MIP_SOLVER_WITH_HELP)


def _is_proven(start: Result, bound: float | None, step: float) -> bool:
    return bound is not None and start.objective is not None and meets(bound, start.objective, step)


def _relaxed_outcome(problem: AmendedProblem, run: Run, seed: int, threads: int) -> Outcome:
    """The best solution under only some of the changes, with a bound that holds under them all."""
    changes = problem._changes
    block = problem.original._amendable_block
    extra_cost = changes.extra_cost.copy()

    outer = CURRENT.set(run)
    try:
        outcome = None
        if block in changes.store.variables:
            outcome = _search(problem, block, run, seed, 0.0, threads)
        if outcome is None:
            outcome, offset = (
                _original_exact(problem, run, seed, 0.0, threads),
                changes.extra_offset,
            )
        else:
            extra_cost[changes.store.variables[block].span], offset = 0.0, 0.0
    finally:
        CURRENT.reset(outer)
    if outcome.bound is None:
        return outcome

    # The costs that were left out come to no less than their variables' bounds allow.
    left_out = replace(changes.program, cost=extra_cost, offset=offset)
    sign = 1.0 if problem.sense == "min" else -1.0
    with np.errstate(invalid="ignore"):
        bound = outcome.bound + sign * trivial_bound(left_out.minimizing())
    return replace(outcome, bound=bound if math.isfinite(bound) else None)


def _completed(problem: AmendedProblem, solution: Any, run: Run) -> Result | None:
    """A solution of the original problem with values for all the blocks, if it can have any."""
    if solution is None:
        return None
    try:
        values, absence = problem._assessor.decided(solution)
        if absence is not None:
            return None
        problem._assessor.require_what_is_decided(values)
        completion: Result = problem._assessor.completion(values, run)
    except (InvalidSolution, NeedsEncoder, SolverError, OutOfTime):
        return None
    if completion.objective is None:
        return None
    return replace(
        completion, status=Status.FEASIBLE, solution=solution, duals=None, reduced_costs=None
    )


def _by_route(problem: ModelView, outcome: Outcome, route: str) -> Outcome:
    remarks = problem._remarks(route)
    if outcome.infeasible and "covers" in remarks and "covers" not in outcome.details:
        outcome = replace(outcome, reason=f"{outcome.reason}, among {remarks['covers']}")
    return replace(outcome, details={**outcome.details, **remarks})


_BY_SOLVER = "the model, given to a solver"
PLAIN_EXACT = Algorithm("exact", by_solver, OPTIMUM, summary=_BY_SOLVER)
MODEL_MIP = Algorithm("mip", by_solver, OPTIMUM, summary=_BY_SOLVER)
AMENDED_EXACT = Algorithm(
    "exact", by_best_route, OPTIMUM, summary="the fastest exact method that takes the changes"
)
