"""A `Model` seen as a `Problem`, so that all that takes the one takes the other."""

from typing import Any

from nearopt.core.problem import Problem
from nearopt.core.views.amended import AmendedProblem
from nearopt.core.views.plain import ModelProblem
from nearopt.core.views.view import ModelView
from nearopt.modeling.assessing import PlainAssessor, assessor_of
from nearopt.modeling.model import Model

__all__ = ["AmendedProblem", "ModelProblem", "ModelView", "as_problem", "as_simplest_problem"]


def as_problem(given: Problem | Model) -> Problem[Any]:
    """A model as a problem, which later changes to the model leave as it is. A problem stays."""
    if isinstance(given, ModelProblem):
        given = given._as_it_stands()
    if not isinstance(given, Model):
        return given
    assessor = assessor_of(given)
    if isinstance(assessor, PlainAssessor):
        return ModelProblem(assessor)
    return AmendedProblem(assessor)


def as_simplest_problem(given: Problem | Model) -> Problem[Any]:
    """As `as_problem`, but an unchanged model is its problem, whose guarantees then apply."""
    problem = as_problem(given)
    if isinstance(problem, AmendedProblem) and problem._changes.are_none:
        original: Problem[Any] = problem.original
        return original
    return problem
