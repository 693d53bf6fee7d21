"""The choice of an exact method."""

from dataclasses import replace
from typing import TYPE_CHECKING

from nearopt.base.run import OutOfTime, Run
from nearopt.core.algorithm import Outcome
from nearopt.core.baselines import solve_model
from nearopt.problems.capacitated.fallback import greedy_service, plain_bound
from nearopt.problems.capacitated.infeasibility import largest_sites
from nearopt.toolbox.overtime import overtime

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation


def solve_exactly(problem: "CapacitatedLocation", *, run: Run, seed: int, gap: float) -> Outcome:
    """Run the method that suits the instance. `algorithms.exact` explains the parameters."""
    method = _solve_split if problem.split else _solve_single
    try:
        outcome = method(problem, run=overtime(run) if run.expired else run, seed=seed, gap=gap)
    except OutOfTime:
        outcome = Outcome.timed_out(run.solution, bound=run.bound)
    if not outcome.unfinished:
        return outcome
    return _with_fallback(problem, outcome)


def _with_fallback(problem: "CapacitatedLocation", outcome: Outcome) -> Outcome:
    """The outcome of a run that was cut short, with a plan and a bound if it has none."""
    instance = problem.instance
    solution = outcome.solution
    if solution is None and (service := greedy_service(instance, largest_sites(instance))):
        solution = service.allocation()
    return replace(outcome, solution=solution, bound=max(outcome.bound or 0, plain_bound(instance)))


def _solve_split(problem: "CapacitatedLocation", *, run: Run, seed: int, gap: float) -> Outcome:
    return solve_model(problem, run=run, seed=seed, gap=gap or None)


def _solve_single(problem: "CapacitatedLocation", *, run: Run, seed: int, gap: float) -> Outcome:
    return solve_model(problem, run=run, seed=seed, gap=gap or None)
