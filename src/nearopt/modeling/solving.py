"""From a solver's word to a checked solution and a bound that can be trusted."""

from dataclasses import replace

import numpy as np

from nearopt.base.errors import SolverError, listed
from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.modeling.attempts import ask_solver
from nearopt.modeling.confirming import solve_doubtful
from nearopt.modeling.findings import Findings, Watcher
from nearopt.modeling.numerics import recheck
from nearopt.modeling.numerics.decimals import rounding_errors
from nearopt.modeling.numerics.doubts import (
    Doubt,
    Level,
    doubt_about_infeasibility,
    doubts_about,
    doubts_about_objective,
    level_of,
)
from nearopt.modeling.program import Program, Settings, SolverFailure
from nearopt.modeling.solvers.table import solver_of, suited_to

_LARGEST_LP_HELD_STRICTLY = 5_000
_ROUNDING_NOISE = 1e-13
"""In a small LP, a reduced cost beyond this share of its terms is not dismissed as noise."""


class Unbounded(SolverError):
    """The objective can improve without end."""


def minimize(
    program: Program, settings: Settings, run: Run, watcher: Watcher = lambda found: None
) -> Findings:
    """Solve a minimization, and claim no more than can be trusted.

    A well-scaled program goes to the solver once. One with doubtful numbers, or on which the
    solver stumbles, has its answer confirmed by an independent route.

    Raises:
        SolverError: If the solver cannot take the program, or the program is unbounded.
    """
    program = suited_to(settings, program)
    found = _solve(program, settings, run, watcher)
    if not found.ray:
        return found

    any_point = minimize(program.without_objective(), settings, run)
    if any_point.values is None:
        return replace(any_point, bound=-np.inf, duals=None)
    raise Unbounded(
        f"the model is unbounded: {settings.solver} can improve its objective without end, "
        "so a bound or a constraint is missing"
    )


def _solve(program: Program, settings: Settings, run: Run, watcher: Watcher) -> Findings:
    program = _without_crossing_by_rounding(program)
    if (program.lower > program.upper).any() or (program.row_lower > program.row_upper).any():
        return Findings(infeasible=True)
    if len(program.cost) == 0:
        return _without_variables(program)
    if not all(option.is_safe for option in settings.options):
        return _solve_under_unsafe_options(program, settings, run, watcher)
    if doubts_about(program) or doubts_about_objective(program):
        return solve_doubtful(program, settings, run, watcher)

    try:
        found = ask_solver(program, settings, run, watcher)
    except SolverFailure as error:
        found = Findings(doubt=Doubt.from_error(error))
    found.doubt = found.doubt or _hidden_doubt(program, found)
    if _can_stand(program, found, settings):
        return found
    return solve_doubtful(program, settings, run, watcher, earlier=found)


def _solve_under_unsafe_options(
    program: Program, settings: Settings, run: Run, watcher: Watcher
) -> Findings:
    """Take only a solution from a run with all the options, and the proof from one without."""
    least = recheck.trivial_bound(program)

    def solution_alone(found: Findings) -> Findings:
        return Findings(found.values, found.objective, least, message=found.message)

    try:
        first = ask_solver(program, settings, run, lambda found: watcher(solution_alone(found)))
    except SolverFailure:
        first = Findings()
    if run.expired:
        names = listed(option.name for option in settings.options if not option.is_safe)
        doubt = Doubt(Level.MILD, f"it ran with {names}, which may spoil a proof")
        return replace(solution_alone(first), stopped=True, doubt=doubt)

    start = settings.start if first.values is None else first.values
    return _solve(program, replace(settings.with_safe_options(), start=start), run, watcher)


def _without_crossing_by_rounding(program: Program) -> Program:
    """A lower bound of 0.1 + 0.2 meets an upper bound of 0.3, and does not cross it."""

    def met(lower: Floats, upper: Floats) -> Floats:
        if (lower <= upper).all():
            return lower
        errors = rounding_errors(lower) + rounding_errors(upper)
        return np.where((lower > upper) & (lower <= upper + errors), upper, lower)

    lower = met(program.lower, program.upper)
    row_lower = met(program.row_lower, program.row_upper)
    if lower is program.lower and row_lower is program.row_lower:
        return program
    return replace(program, lower=lower, row_lower=row_lower)


def _hidden_doubt(program: Program, found: Findings) -> Doubt | None:
    """A doubt about an answer, where each of the program's numbers looked harmless."""
    if found.infeasible:
        return doubt_about_infeasibility(program)
    if found.duals is None or found.stopped or program.size > _LARGEST_LP_HELD_STRICTLY:
        return None
    if recheck.dual_bound(program, found.duals, noise=_ROUNDING_NOISE) == -np.inf:
        return Doubt(Level.MILD, "its duals leave a reduced cost on the wrong side")
    return None


def _without_variables(program: Program) -> Findings:
    nothing = np.zeros(0)
    if recheck.row_excess(program, nothing).any():
        return Findings(infeasible=True)
    return Findings(nothing, program.offset, program.offset)


def _can_stand(program: Program, found: Findings, settings: Settings) -> bool:
    """Whether nothing in a solver's answer on a well-scaled program calls for a closer look."""
    if found.doubt is not None or found.is_refuted_by(found.objective, program.step):
        return False
    if found.ray or (found.infeasible and solver_of(settings).is_approximate):
        return False
    level = Level.NONE
    if found.values is not None:
        level = level_of(doubts_about_objective(program, found.values))
    if found.stopped:
        return level < Level.GRAVE
    return level == Level.NONE and found.is_near_enough(settings, program.step)
