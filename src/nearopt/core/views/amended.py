"""A problem's model with a user's changes, whose solutions are still the problem's."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, NamedTuple, Self

from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.result import ByBlock, Result, Status, value_tables
from nearopt.base.run import Run
from nearopt.base.tolerance import whole_step
from nearopt.base.typing import Tables
from nearopt.core.algorithm import Algorithm
from nearopt.core.certificate import Relaxation
from nearopt.core.problem import Problem
from nearopt.core.views.routes import AMENDED_EXACT, MODEL_MIP
from nearopt.core.views.unaware import NO_GUARANTEE, Unaware
from nearopt.core.views.view import ModelView, model_from, view_of
from nearopt.modeling.assessing import AmendedAssessor
from nearopt.modeling.changes import Changes
from nearopt.modeling.decided_values import DecidedValues
from nearopt.modeling.model import Model
from nearopt.modeling.probing import comparable

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_LARGEST_DEFERRED_LP = 200_000
"""In rows plus columns. A larger model is not built just for a report's LP bound."""
_NOT_INHERITED = ("multiplier_bound",)
"""It proves a bound on the original problem."""


class _Witness(NamedTuple):
    """A solution with the values that a solver gave it, and their objective."""

    solution: Any
    values: ByBlock
    objective: float


class AmendedProblem(ModelView):
    """The problem that a changed model stands for.

    It has the attributes of the instance that the model came from, and passes for one of its class,
    so that an algorithm that was written for that problem runs on it.

    Attributes:
        original: That instance, which knows nothing of the changes.
    """

    def __init__(self, assessor: AmendedAssessor) -> None:
        super().__init__(assessor)
        self.original: Any = assessor.problem
        self._changes: Changes = assessor.changes
        self._witness: _Witness | None = None

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name in _NOT_INHERITED or "original" not in vars(self):
            raise AttributeError(name)
        return getattr(self.original, name)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return type(self.original)

    def evaluate(self, solution: Any) -> float:
        """Check a solution against the problem's rules, and against those that were added.

        Args:
            solution: One of the original problem.

        Returns:
            Its objective in the changed model.

        Raises:
            InvalidSolution: If it breaks a rule. The message names the row or the bound.
        """
        if witness := self._witness_of(solution):
            return witness.objective
        return float(self._assessor.assess(solution).objective)

    def exact_objective(self, solution: Any) -> Fraction:
        """Work out an objective with no rounding but a solver's.

        Args:
            solution: A valid solution.
        """
        if witness := self._witness_of(solution):
            return Fraction(witness.objective)
        return super().exact_objective(solution)

    def normalize(self, solution: Any) -> Any:
        """Put a solution in the original problem's plain form.

        Args:
            solution: A valid solution.
        """
        return self.original.normalize(solution)

    def infeasibility(self) -> str | None:
        """The original problem's quick cause, since no change has loosened it."""
        reason: str | None = self.original.infeasibility()
        return reason

    @cached_property
    def objective_step(self) -> float:
        """If every objective is a whole multiple of some whole number, that number; else 0."""
        changes = self._changes
        if changes.are_none:
            return float(self.original.objective_step)
        if self._amendable() is None:
            program = changes.program
            is_whole = not changes.lacks_blocks and program.integer[program.cost != 0].all()
            return whole_step(program.cost, program.offset) if is_whole else 0.0
        step = self.original.objective_step
        return step and whole_step(step, changes.extra_cost, changes.extra_offset)

    def relaxation(self, run: Run) -> Relaxation:
        """Solve the changed model's LP relaxation, unless that is too large to be quick.

        Args:
            run: The clock.
        """
        deferred = self._model._deferred
        if deferred is not None and deferred.size > _LARGEST_DEFERRED_LP:
            return Relaxation()
        return super().relaxation(run)

    def tables(self, solution: Any) -> Tables:
        """The original problem's tables, and one for each block that only a solver filled in.

        Args:
            solution: A valid solution.
        """
        values = self._solved_values(solution)
        if values is None:
            return dict(self.original.tables(solution))

        tables = dict(self.original._tables_at(solution, self._worth_showing(values)))
        decided = self._assessor.decided_blocks(solution)
        for name, block in self._changes.store.variables.items():
            if name not in decided and self._changes.is_touched[block.span].any():
                heading = f"{name} (variables)" if name in tables else name
                tables[heading] = value_tables({name: values[name]})[name]
        return tables

    def annotated(self, tables: Tables, details: Mapping[str, Any]) -> Tables:
        """Add to the tables what the original problem does.

        Args:
            tables: What `tables` gave.
            details: The result's details.
        """
        return dict(self.original.annotated(tables, details))

    def plot(self, solution: Any, ax: "Axes | None" = None) -> "Figure":
        """Draw a solution as the original problem does, under a title that names the changes.

        Args:
            solution: A valid solution.
            ax: The matplotlib axes to draw on. By default, those of a new figure.
        """
        values = self._solved_values(solution)
        shown = None if values is None else self._worth_showing(values)
        figure: Figure = self.original._plot_at(solution, shown, ax)
        if not self._changes.are_none and figure.axes:
            titled = ax or figure.axes[0]
            remark = f"with {self._changes}"
            objective = self.evaluate(solution)
            if values is not None or objective != self.original.evaluate(solution):
                remark += f": objective {objective:,.10g}"
            titled.title.set_text(f"{titled.get_title()}\n{remark}".strip())
        return figure

    def describe(self) -> str:
        """The original problem's line, and what was changed."""
        return f"{self.original.describe()}, with {self._changes}"

    def replace(self, **changes: object) -> Self:
        """Build a changed instance, and make the same changes to its model.

        Args:
            **changes: New values for some of the original problem's arguments.
        """
        arguments = self.arguments() | {"problem": self.original.replace(**changes)}
        return view_of(model_from(**arguments))  # type: ignore[return-value]

    def __reduce_ex__(self, protocol: Any) -> tuple[Any, ...]:
        recipe = super().__reduce_ex__(protocol)
        return recipe if self._witness is None else (*recipe, {"_witness": self._witness})

    def _amendable(self) -> str | None:
        """The block that the problem's own search takes changes to, if they are all in it."""
        block = self.original._amendable_block
        if block in self._changes.store.variables and self._changes.is_within(block):
            return str(block)
        return None

    @contextmanager
    def _lent(self, lend: Callable[[Any], AbstractContextManager[Any]]) -> Iterator[Self]:
        twin = self._twin()
        with lend(self.original) as twin.original:
            yield twin

    def _model_to_solve(self) -> Model:
        model = self._model.copy()
        model._origin = None  # `solve` puts the result in this problem's terms itself
        return model

    def _remarks(self, route: str) -> dict[str, str]:
        if self._changes.are_none:
            return {"route": route}
        remarks = {"route": route, "changes": f"{self._changes}; {NO_GUARANTEE}"}
        formulation = self._model._formulation
        if formulation is not None and formulation.covers:
            remarks["covers"] = formulation.covers
        return remarks

    def _adapted(self, algorithm: Algorithm) -> Algorithm:
        if isinstance(algorithm, Unaware):
            return algorithm
        algorithm = super()._adapted(algorithm)
        if algorithm.function in (AMENDED_EXACT.function, MODEL_MIP.function):
            return algorithm
        if algorithm.is_built_in or algorithm in self.original.algorithms.values():
            return Unaware.of_original(algorithm)
        return algorithm

    def _witnessed_by(self, solved: Result | None) -> Self:
        if solved is None or solved.values is None or solved.objective is None:
            return self
        if self._assessor.needs_no_solver(solved.solution, solved.values):
            return self
        twin = self._twin()
        twin._witness = _Witness(self.normalize(solved.solution), solved.values, solved.objective)
        return twin

    def _witnessed_by_saved(self, solution: Any, values: ByBlock | None) -> Self:
        unaided = self._twin()
        unaided._witness = None
        if values is None or set(values) != set(self._model.blocks):
            return unaided
        try:
            objective, decoded = self._assessor.recheck(values)
            is_its_own = comparable(self.normalize(decoded)) == comparable(solution)
        except (InvalidSolution, InputError):
            return unaided
        saved: Result = Result(Status.FEASIBLE, solution, objective, values=values)
        return unaided._witnessed_by(saved) if is_its_own else unaided

    def _with_open_blocks(self, solution: Any, values: ByBlock) -> ByBlock:
        """A result's values, which work out any block that they lack when it is asked for."""
        if set(values) == set(self._model.blocks):
            return values
        return DecidedValues(values, self._model.blocks, partial(self._assessor.filled, solution))

    def _witness_of(self, solution: Any) -> _Witness | None:
        witness = self._witness
        if witness is None:
            return None
        self.original.evaluate(solution)
        is_same = comparable(self.normalize(solution)) == comparable(witness.solution)
        return witness if is_same else None

    def _solved_values(self, solution: Any) -> ByBlock | None:
        """All the values, if a solver had to fill some in to judge the solution."""
        if witness := self._witness_of(solution):
            return witness.values
        completion = self._assessor.assess(solution).completion
        return None if completion is None else completion.values

    def _worth_showing(self, values: ByBlock) -> ByBlock:
        """Leave out the blocks that a solver fills in at will, unless a change bears on them."""
        blocks = self._changes.store.variables
        return {
            name: block_values
            for name, block_values in values.items()
            if name not in self.original._arbitrary_blocks
            or (name in blocks and self._changes.is_touched[blocks[name].span].any())
        }

    def _values_and_slacks(self, solution: Any) -> tuple[ByBlock, ByBlock | None]:
        values, slacks = self._assessor.values_and_slacks(solution)
        return values, slacks


@lru_cache(maxsize=64)
def _algorithms_for(kind: type[Problem]) -> Mapping[str, Algorithm]:
    """The algorithms of a changed model that came from a problem of this class."""
    unaware = {name: Unaware.of_original(listed) for name, listed in kind.algorithms.items()}
    return MappingProxyType(unaware | {"exact": AMENDED_EXACT, "mip": MODEL_MIP})


# Set here, since `Problem` would take a property in the class for a table of algorithms.
AmendedProblem.algorithms = property(  # type: ignore[assignment]
    lambda self: _algorithms_for(self.__class__)
)
