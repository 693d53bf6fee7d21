"""The solvers, and what each can take."""

from dataclasses import dataclass, replace

import numpy as np

from nearopt.base.errors import SolverError
from nearopt.base.run import Run
from nearopt.modeling.program import Answer, Listener, Program, Settings, Solve
from nearopt.modeling.solvers import highs, mathopt
from nearopt.modeling.solvers.pulp_objects import ask_object
from nearopt.modeling.solvers.worker import run_solver


@dataclass(frozen=True)
class Solver:
    """A solver's entry point, and what it can do."""

    solve: Solve
    takes_integer: bool = True
    takes_continuous: bool = True
    precision: float = 1e-11
    """How far, relatively, its bound on a MIP may overshoot."""
    is_approximate: bool = False
    """It is a first-order method, whose "infeasible" and "unbounded" are guesses."""


SOLVERS = {
    "highs": Solver(highs.solve),
    "scip": Solver(mathopt.solve, precision=1e-9),
    "cp-sat": Solver(mathopt.solve, takes_continuous=False),
    "glop": Solver(mathopt.solve, takes_integer=False),
    "pdlp": Solver(mathopt.solve, takes_integer=False, is_approximate=True),
}


_PULP_OBJECT = Solver(highs.solve, precision=1e-9)
"""Its entry point is the one that completes its answers. It is itself run by `ask_object`."""


def solver_of(settings: Settings) -> Solver:
    """What the solver that the settings name can do."""
    return SOLVERS[settings.solver] if settings.pulp_solver is None else _PULP_OBJECT


def ask(program: Program, settings: Settings, run: Run, listener: Listener) -> Answer:
    """The unchecked answer of the solver that the settings name, within the run's time."""
    if settings.pulp_solver is not None:
        return ask_object(program, settings, run, listener)
    return run_solver(SOLVERS[settings.solver].solve, program, settings, run, listener)


def suited_to(settings: Settings, program: Program) -> Program:
    """The program in the form that the solver takes. Raises where the solver would misread it."""
    solver, features = settings.solver, solver_of(settings)
    if not features.takes_integer and program.integer.any():
        raise SolverError(
            f"{solver} solves linear programs only, and this model has integer variables; "
            "solve model.relax(), or use highs or scip"
        )
    if features.takes_continuous:
        return program
    if not program.whole.all():
        raise SolverError(
            f"{solver} takes integer variables only, and this model has "
            f"{np.count_nonzero(~program.whole)} continuous ones; use highs or scip"
        )
    if not (np.abs([program.lower, program.upper]) < 2.0**53).all():
        raise SolverError(
            f"{solver} needs both bounds on every variable; give them, or use highs or scip"
        )
    return replace(program, integer=program.whole)
