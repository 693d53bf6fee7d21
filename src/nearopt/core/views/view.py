"""What the two kinds of model have in common as problems."""

from abc import abstractmethod
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager
from dataclasses import replace
from fractions import Fraction
from typing import Any, Self

from nearopt.base.errors import InputError
from nearopt.base.result import ByBlock, Result
from nearopt.base.tolerance import meets
from nearopt.core.algorithm import Algorithm
from nearopt.core.baselines import solve_model
from nearopt.core.problem import Problem
from nearopt.core.views.routes import MODEL_MIP
from nearopt.modeling.assessing import AmendedAssessor, PlainAssessor
from nearopt.modeling.changes import Changes
from nearopt.modeling.lookup import Lookup
from nearopt.modeling.model import Model
from nearopt.modeling.records import Record, record_of, restored

_PARTS_OF_A_SOLVE = ("values", "duals", "reduced_costs", "slacks", "lookup")


class ModelView(Problem[Any]):
    """A model as it stood at one moment, with the methods of a problem.

    Args:
        assessor: The judge of its solutions, which holds the model.
    """

    def __init__(self, assessor: PlainAssessor | AmendedAssessor) -> None:
        self._assessor: Any = assessor
        self._model = assessor.model
        vars(self)["sense"] = assessor.model.sense

    def model(self, formulation: str | None = None) -> Model:
        """A copy of the model, with all that was added to it.

        Args:
            formulation: Must be None, since the formulation has been chosen already.
        """
        if formulation is not None:
            raise InputError(
                "this is a model already, so it has no other formulation; "
                f"call problem.model({formulation!r}), and add your rows to that"
            )
        return self._model.copy()

    def exact_objective(self, solution: Any) -> Fraction:
        """Work out an objective with no rounding.

        Args:
            solution: A valid solution.
        """
        return Fraction(self._assessor.exact_objective(solution))

    def arguments(self) -> dict[str, Any]:
        """The model as plain data, and the instance and formulation that it came from, if any."""
        origin = self._model._origin
        if origin is not None and not origin.is_rebuildable:
            raise InputError(
                "this model was bound to its problem by hand, so it cannot be built again; "
                "return it from the problem's model() method, and start from that"
            )
        changes = Changes(self._model)
        if changes.has_lazy_rows:
            raise InputError("a model with lazy rows holds your function, which is not plain data")
        return {
            "problem": origin and origin.problem,
            "formulation": origin and origin.formulation,
            "changes": record_of(changes),
        }

    def _adapted(self, algorithm: Algorithm) -> Algorithm:
        """The algorithm as it is to run on this model."""
        if algorithm.function is solve_model:
            return replace(algorithm, function=MODEL_MIP.function)
        return algorithm

    def _witnessed_by(self, solved: Result | None) -> Self:
        """This problem, knowing the values that a solver found for one of its solutions."""
        return self

    def _witnessed_by_saved(self, solution: Any, values: ByBlock | None) -> Self:
        """As `_witnessed_by`, for values that count only if they pass a recheck."""
        return self

    def _with_values(self, result: Result, solved: Result | None) -> Result:
        """A result with a solution, and the variables' values that this stands for.

        Args:
            result: One for this problem.
            solved: The solver's result that its solution is from, if any.
        """
        # A solver that was stopped may have left values that the solution alone improves on.
        if solved is not None and _have_same_objective(solved, result):
            parts = {name: getattr(solved, name) for name in _PARTS_OF_A_SOLVE}
            return replace(result, **parts)
        values, slacks = self._values_and_slacks(result.solution)
        return replace(result, values=values, slacks=slacks, lookup=Lookup(self._model._registry))

    @abstractmethod
    def _values_and_slacks(self, solution: Any) -> tuple[ByBlock, ByBlock | None]:
        """What a result shows of the variables and the rows, where no solver gave it."""

    def _model_to_solve(self) -> Model:
        """The model, giving solutions in the form that this problem takes."""
        return self._model

    def _remarks(self, route: str) -> dict[str, str]:
        """What an exact method's details say about the model, and the route that it took."""
        return {}

    @abstractmethod
    def _lent(self, lend: Callable[[Any], AbstractContextManager[Any]]) -> Any:
        """A context in which an algorithm has a copy. `lend` gives one for an instance."""

    def _twin(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def __repr__(self) -> str:
        return f"<{self.describe()}>"

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        return self._twin()

    def __copy__(self) -> Self:
        return self._twin()

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        try:
            return _rebuilt_view, (self.arguments(),)
        except InputError:  # it holds functions, which only cloudpickle can send
            return view_of, (self._model,)


def _have_same_objective(one: Result, other: Result) -> bool:
    if one.objective is None or other.objective is None:
        return False
    return meets(one.objective, other.objective)


def model_from(problem: Problem | None, formulation: str | None, changes: Record) -> Model:
    """Build a model again from what `ModelView.arguments` gave."""
    if problem is None:
        return restored(Model(), changes)
    return restored(problem.model() if formulation is None else problem.model(formulation), changes)


def _rebuilt_view(arguments: Mapping[str, Any]) -> Problem:
    return view_of(model_from(**arguments))


def view_of(model: Model) -> Problem:
    """`as_problem`, for the modules that it is made from."""
    from nearopt.core.views import as_problem

    return as_problem(model)
