"""Any of PuLP's solver objects, such as `pulp.GUROBI()` or `pulp.COIN_CMD()`.

PuLP passes on no bound, and says "Optimal" also within a default gap or after a time limit. So that
word is taken only from a solver whose gap nearopt can set, with no unknown setting, and well before
its time is up. Otherwise HiGHS is given a short time to find a bound.

The object is run in this process, since one that holds a licence cannot be sent to another.
"""

import math
from copy import copy
from dataclasses import replace
from time import perf_counter
from typing import Any

import numpy as np

from nearopt.base.errors import InputError, SolverError, listed
from nearopt.base.run import Run
from nearopt.base.tolerance import meets
from nearopt.base.typing import Floats
from nearopt.modeling.numerics import recheck
from nearopt.modeling.program import Answer, Listener, Program, Settings, SolverFailure
from nearopt.modeling.pulp_bridge import write_problem
from nearopt.modeling.solvers import highs
from nearopt.modeling.solvers.worker import run_solver

_WITH_A_GAP_TO_SET = frozenset(
    {
        "COIN_CMD",
        "COPT",
        "CPLEX_CMD",
        "CPLEX_PY",
        "FSCIP_CMD",
        "GUROBI",
        "GUROBI_CMD",
        "HiGHS",
        "HiGHS_CMD",
        "SCIP_CMD",
        "SCIP_PY",
        "XPRESS",
        "XPRESS_PY",
    }
)
_GLPK_GAP = 9e-8
"""GLPK has no gap to set, and drops nodes that are about this near to its incumbent."""
_NO_GAP = 1e-12
"""Several of PuLP's classes take a gap of 0 for none given."""
_GAP_KEPT = 0.99
"""Of the gap that is allowed. The rest is for the solver's precision."""

_SAFE_SETTINGS = frozenset(
    {"gapRel", "gapAbs", "threads", "logPath", "timeMode", "warmStart", "randomSeed"}
    | {"presolve", "cuts", "strong", "keepFiles", "path"}
)
_RAW_SETTINGS = ("options", "solver_params", "solverparams", "callbackTuple")

_OWN_SHARE = 0.85
"""Of a time limit. The rest is for a bound, in case the solver proves nothing."""
_WELL_IN_TIME = 0.9
_LEAST_SECONDS = 0.01
_LEAST_SECONDS_FOR_A_BOUND = 2.0
_ERROR_IN_PRINTED_VALUES = 1e-6

_OPTIMAL, _INFEASIBLE, _UNBOUNDED, _WITHIN_GAP = 1, -1, -2, -7
"""PuLP's statuses. Only PuLP 4 has the last."""


def checked_object(solver: Any, log: object, options: object) -> Any:
    """A copy of the user's solver object, once it is known to be one that can run."""
    import pulp

    if not isinstance(solver, pulp.LpSolver):
        raise InputError(
            "solver must be a name such as 'highs', or a PuLP solver object such as "
            f"pulp.COIN_CMD(), not {solver!r:.80}"
        )
    if options or callable(log):
        raise InputError(f"give {solver.name} its options and its logPath when you make it")
    if not solver.available():
        raise SolverError(f"PuLP cannot run {solver.name}: it is not installed, or has no licence")
    own = copy(solver)
    own.msg = solver.msg or log is True
    return own


def setting_of(solver: Any, name: str) -> Any:
    """One of an object's settings, which PuLP's classes keep in two ways; or None."""
    return solver.optionsDict.get(name, getattr(solver, name, None))


def ask_object(program: Program, settings: Settings, run: Run, listener: Listener) -> Answer:
    """The answer of `settings.pulp_solver` on a minimization, completed by HiGHS if need be."""
    if run.expired:
        return Answer("stopped", message="time limit")
    started = perf_counter()
    answer = _answer(program, settings, run)
    if answer.state != "stopped":
        return answer

    listener(answer)
    seconds = max(perf_counter() - started, _LEAST_SECONDS_FOR_A_BOUND)
    if not program.integer.any():
        seconds = math.inf  # an LP has no bound at all until it is solved
    start = settings.start if answer.values is None else answer.values
    for_highs = replace(settings.for_solver("highs"), start=start)
    second = run_solver(highs.solve, program, for_highs, run.part(seconds), listener)
    return replace(second.after(answer), message=f"{answer.message}; then highs: {second.message}")


def _answer(program: Program, settings: Settings, run: Run) -> Answer:
    """The object's own answer. It is "stopped", with no bound, unless its word can be taken."""
    seconds = _OWN_SHARE * run.remaining
    problem, variables = _pulp_problem(program, settings.start)
    started = perf_counter()
    solver = _prepared(settings, seconds)
    status, has_solution = _run(problem, solver)
    values = _values(variables, program) if has_solution else None

    distrust = _distrust(settings.pulp_solver, program)
    if perf_counter() - started > _WELL_IN_TIME * (solver.timeLimit or math.inf):
        distrust = "it ran into the time limit"
    if distrust:
        return Answer("stopped", values, message=distrust)
    if status in (_INFEASIBLE, _UNBOUNDED):
        # Some classes also say "Infeasible" for "infeasible or unbounded".
        if recheck.trivial_bound(program) > -math.inf:
            return Answer("infeasible", message="infeasible")
        return Answer("infeasible or unbounded", message="infeasible or unbounded")
    if status not in (_OPTIMAL, _WITHIN_GAP) or values is None:
        return Answer("stopped", values, message="it proved nothing")

    if program.integer.any():
        return _optimum_of_mip(program, values, settings, run)
    duals = _duals(problem, len(program.row_lower))
    cleaned = recheck.cleaned(program, values)
    if cleaned is None or recheck.row_excess(program, cleaned).any():
        return Answer("stopped", message="its values have too few digits")
    if not meets(recheck.dual_bound(program, duals), recheck.objective_of(program, cleaned)):
        return Answer("stopped", values, message="its duals prove too little")
    return Answer("optimal", values, duals=duals, message="optimal")


def _optimum_of_mip(program: Program, values: Floats, settings: Settings, run: Run) -> Answer:
    """The bound that "optimal" implies. Values that came through a file get all their digits."""
    values = np.where(program.integer, np.rint(values), values)
    objective = recheck.objective_of(program, values)
    if not program.integer.all():
        fixed = program.with_integers_fixed(values).relaxed()
        strict = Settings(tight=True, isolated=settings.isolated)
        precise = run_solver(highs.solve, fixed, strict, run, lambda _: None).values
        error = _ERROR_IN_PRINTED_VALUES * float(np.abs(program.cost) @ np.abs(values))
        if precise is not None:
            values = precise
            exact = recheck.objective_of(program, precise)
            objective = exact if exact <= objective + error else objective - error
        else:
            objective -= error

    gap = _GLPK_GAP if _is_glpk(settings.pulp_solver) else settings.gap * _GAP_KEPT
    return Answer("optimal", values, objective - gap * abs(objective), message="optimal")


def _prepared(settings: Settings, seconds: float) -> Any:
    """A copy of the object for one run, since some keep the model that they have solved."""
    solver = copy(settings.pulp_solver)
    solver.optionsDict = dict(solver.optionsDict)
    solver.timeLimit = None
    if math.isfinite(seconds):
        needs_whole = _is_glpk(solver) or solver.name.startswith("XPRESS")
        solver.timeLimit = max(int(seconds), 1) if needs_whole else max(seconds, _LEAST_SECONDS)
    if not _WITH_A_GAP_TO_SET & _class_names(solver):
        return solver

    # Some solvers measure the gap against the bound, and not against the objective.
    gap = settings.gap * _GAP_KEPT
    changes: dict[str, float] = {"gapRel": max(gap / (1 + gap), _NO_GAP)}
    if setting_of(solver, "gapAbs") is not None:
        changes["gapAbs"] = _NO_GAP
    if settings.threads > 1:
        changes["threads"] = settings.threads
    for name, value in changes.items():
        if hasattr(solver, name):
            setattr(solver, name, value)
        else:
            solver.optionsDict[name] = value
    return solver


def _distrust(solver: Any, program: Program) -> str:
    """Why this object's word is no proof, or ""."""
    is_mip = program.integer.any()
    if is_mip and not (_WITH_A_GAP_TO_SET & _class_names(solver) or _is_glpk(solver)):
        return "its gap is not known"
    unknown = [name for name in solver.optionsDict if name not in _SAFE_SETTINGS]
    unknown += [name for name in _RAW_SETTINGS if getattr(solver, name, None)]
    if is_mip and not solver.mip:
        unknown.append("mip")
    return f"its {listed(unknown)} may spoil a proof" if unknown else ""


def _class_names(solver: Any) -> set[str]:
    return {kind.__name__ for kind in type(solver).__mro__}


def _is_glpk(solver: Any) -> bool:
    return "GLPK_CMD" in _class_names(solver)


def _pulp_problem(program: Program, start: Floats | None) -> tuple[Any, list[Any]]:
    names = [f"x{column}" for column in range(len(program.cost))]
    problem = write_problem(program, names, [f"r{row}" for row in range(len(program.row_lower))])
    by_name = {variable.name: variable for variable in problem.variables()}
    variables = [by_name[name] for name in names]
    if start is not None:
        for variable, value in zip(variables, start.tolist(), strict=True):
            variable.setInitialValue(value, check=False)
    return problem, variables


def _run(problem: Any, solver: Any) -> tuple[int, bool]:
    """PuLP's status, and whether there is a solution."""
    try:
        outcome = problem.solve(solver)
    except Exception as error:  # each solver's library has errors of its own
        raise SolverFailure(f"{solver.name} failed: {error}") from error
    if hasattr(outcome, "has_solution"):
        return int(outcome.status), outcome.has_solution

    # PuLP 3 says "Optimal" for any solution, and tells more in a second status.
    is_proven = problem.sol_status == _OPTIMAL
    status = 0 if outcome == _OPTIMAL and not is_proven else outcome
    return status, problem.sol_status > 0


def _values(variables: list[Any], program: Program) -> Floats:
    """A variable that the solver never saw is in no row and has no cost."""
    values = np.array([variable.varValue for variable in variables], dtype=float)
    return np.where(np.isnan(values), np.clip(0.0, program.lower, program.upper), values)


def _duals(problem: Any, count: int) -> Floats:
    """A row with two sides is two of PuLP's constraints."""
    duals = np.zeros(count)
    for constraint in problem.constraints():
        number = constraint.name.removeprefix("r").partition(".")[0]
        if number.isdigit():
            duals[int(number)] += constraint.pi or 0.0
    return duals
