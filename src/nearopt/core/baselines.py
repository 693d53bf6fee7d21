"""What every problem gets from its model alone: `mip`, a default `exact`, and the LP bound."""

from typing import Any

from nearopt.base.errors import InputError, InvalidSolution, SolverError
from nearopt.base.result import Interrupted, Status
from nearopt.base.run import Run
from nearopt.core.algorithm import Algorithm, Outcome
from nearopt.core.certificate import Certificate, Relaxation
from nearopt.core.guarantee import Guarantee
from nearopt.modeling.model import Model

OPTIMUM = Guarantee(1)

_LARGEST_LP = 1_000_000
"""In rows plus columns. Past this, an LP is not even tried for a report."""


def model_of(problem: Any, formulation: str | None = None) -> Model:
    """The problem's model. A user's `model` need not take a formulation."""
    model = problem.model() if formulation is None else problem.model(formulation)
    name = type(problem).__name__
    if not isinstance(model, Model):
        raise InputError(
            f"{name}.model() must return a nearopt Model, not {type(model).__name__}; "
            "Model.from_pulp(lp, decode=...) makes one from a PuLP problem"
        )
    if model.sense != problem.sense:
        raise InputError(f"{name}.sense is {problem.sense!r}, but its model's is {model.sense!r}")
    return model


def solve_model(
    problem: Any,
    *,
    run: Run,
    seed: int,
    solver: str = "highs",
    formulation: str | None = None,
    threads: int = 1,
) -> Outcome:
    model = model_of(problem, formulation)
    return outcome_of(problem, model, run, solver=solver, seed=seed, threads=threads)


def outcome_of(problem: Any, model: Model, run: Run, **settings: Any) -> Outcome:
    """Solve a model of the problem. `settings` go to `Model.solve`."""
    try:
        result = model.solve(run=run, **settings)
    except Interrupted as stop:
        run.report(stop.result.solution, stop.result.objective, stop.result.bound)
        raise
    if result.solution is not None and result.solution is result.values:
        raise InputError(f"the model of {type(problem).__name__} needs a decode= to give solutions")
    if result.objective is not None:
        try:
            problem.evaluate(result.solution)
        except InvalidSolution as error:
            raise SolverError(
                f"the model's solution is one that evaluate() refuses ({error}): "
                "the model, its decode and evaluate() do not describe the same problem"
            ) from None
    solved = result.status in (Status.OPTIMAL, Status.INFEASIBLE)
    return Outcome(
        result.solution,
        bound=result.bound,
        infeasible=result.status == Status.INFEASIBLE,
        reason=result.reason,
        unfinished=not solved,
        details=result.details,
    )


def solve_relaxation(problem: Any, run: Run) -> Relaxation:
    model = model_of(problem)
    if sum(model.shape) > _LARGEST_LP:
        return Relaxation()
    result = model.relax().solve(run=run)
    if result.status != Status.OPTIMAL or result.bound is None:
        return Relaxation()
    blocks: Any = result.duals or {}
    duals = {name: block.array for name, block in blocks.items()}
    return Relaxation(result.bound, Certificate.of("duals", result.bound, duals))


MIP = Algorithm("mip", solve_model, OPTIMUM, summary="the plain model, given to a MIP solver")
EXACT = Algorithm("exact", solve_model, OPTIMUM, summary="the model, given to a MIP solver")
