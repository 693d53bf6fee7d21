"""The result of `Model.solve`, for a model that came from a problem."""

from dataclasses import replace

from nearopt.base.errors import InvalidSolution
from nearopt.base.result import Result, Status, settle
from nearopt.base.tolerance import beats, meets
from nearopt.core.problem import Problem
from nearopt.core.views import AmendedProblem, as_problem
from nearopt.core.views.routes import MIP_SOLVER
from nearopt.modeling.model import Model


def in_problems_terms(model: Model, result: Result) -> Result:
    """Give a solver's result the changed problem, whose tables and picture keep to the changes.

    Args:
        model: The one that was solved.
        result: If its solution is none of the problem's, it is left with the values alone.
    """
    if not isinstance(model.problem, Problem):
        return result
    view = as_problem(model)
    without_problem = replace(result, problem=None)
    if not isinstance(view, AmendedProblem) or model._decode is None:
        return without_problem
    if not view._changes.are_none:
        result = replace(result, details={**result.details, **view._remarks(MIP_SOLVER)})
    if result.objective is None:
        return replace(result, problem=view)

    try:
        view.original.evaluate(result.solution)
        view = view._witnessed_by(result)
        objective = view.evaluate(result.solution)
    except InvalidSolution:
        return without_problem

    # A solver that was stopped may have left values that the solution alone improves on.
    step = view.objective_step
    is_better = result.status != Status.OPTIMAL and beats(objective, result.objective, view.sense)
    is_too_good = result.bound is not None and beats(objective, result.bound, view.sense, step)
    if is_too_good or not (is_better or meets(objective, result.objective)):
        return without_problem

    status, bound = settle(objective, result.bound, view.sense, step, result.algorithm)
    if Status.OPTIMAL in (status, result.status):
        result = replace(result, status=Status.OPTIMAL, reason=None)
    problem = view.original if view._changes.are_none else view
    return replace(result, objective=objective, bound=bound, problem=problem)
