"""A solution judged by a model: whether it keeps the user's rules, and what it then comes to."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.display import counted
from nearopt.base.errors import InputError, InvalidSolution, SolverError
from nearopt.base.result import ByBlock, Result, Status
from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats
from nearopt.modeling.algebra import Algebra, number_text
from nearopt.modeling.blocks import BlockValues, NotInModel
from nearopt.modeling.changes import Changes
from nearopt.modeling.decided_values import DecidedValues
from nearopt.modeling.given_values import Names, values_of
from nearopt.modeling.numerics import recheck
from nearopt.modeling.probing import inferred_encoder
from nearopt.modeling.program import Program
from nearopt.modeling.pulp_bridge import Domain
from nearopt.modeling.reading import by_block, slacks_of
from nearopt.modeling.separation import Separation

if TYPE_CHECKING:
    from nearopt.modeling.model import Encoder, Model

_BOUND_NOISE = 1e-8
"""How far a value may lie outside a bound, for the bound's size. It is then moved onto it."""
_FEW_TERMS = 4
"""A message spells out a named row only if it is this short."""
_MUCH_CANCELLED = 1e-3
"""Where a sum is less than this share of its terms, it is worked out in fractions."""


@dataclass(frozen=True, eq=False)
class Assessment:
    """What a valid solution comes to.

    Attributes:
        objective: The model's.
        values: One for each column that has been built, or NaN where the solution leaves it open.
        completion: The solve that filled in the open values, if they had a part in the objective.
    """

    objective: float
    values: Floats
    completion: Result | None = None


def assessor_of(model: Model) -> PlainAssessor | AmendedAssessor:
    """The judge of a model's solutions, as the model stands now."""
    frozen = model.copy()
    if frozen._origin is not None:
        changes = Changes(frozen)
        if not changes.is_loosened:
            return AmendedAssessor(changes, frozen._origin.problem)
    return PlainAssessor(frozen)


class PlainAssessor:
    """For a model whose solution is its variables' values.

    Args:
        model: One that is not changed any further.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        self.store, self.program, _ = model._assemble()
        self.names = Names(self.store, model._registry)
        self.algebra = model._algebra(self.store, self.program)

    def assess(self, solution: Any) -> Assessment:
        """Check a solution in any form that `values_of` takes, or raise `InvalidSolution`."""
        given = values_of(solution, self.names)
        values = _within_domains(self.program, given, self.algebra)
        _require_rows(self.program, values, self.algebra)
        self._require_lazy_rows(values)
        return Assessment(recheck.objective_of(self.program, values), values)

    def _require_lazy_rows(self, values: Floats) -> None:
        model = self.model
        is_relaxed = model._is_relaxation(self.program)
        lazy = Separation(model._separators, self.store, self.program, model._registry, is_relaxed)
        if refusal := lazy.refusal(values):
            raise InvalidSolution(f"it breaks the lazy row {refusal.key!r}")

    def values(self, solution: Any) -> Floats:
        """A valid solution's value for each column, without noise."""
        given = values_of(solution, self.names)
        return _within_domains(self.program, given, self.algebra, checked=False)

    def exact_objective(self, solution: Any) -> Fraction:
        """A valid solution's objective, with no rounding."""
        values = self.assess(solution).values
        return _exact_sum(self.program.cost, values) + Fraction(self.program.offset)


class AmendedAssessor:
    """For a problem's model with changes, whose solutions are still the problem's.

    Args:
        changes: They loosen nothing.
        problem: The instance that the model came from.
    """

    def __init__(self, changes: Changes, problem: Any) -> None:
        self.changes = changes
        self.model = changes.model
        self.problem = problem
        self._last_completion: tuple[bytes, Result] | None = None

    def assess(self, solution: Any) -> Assessment:
        """Check a solution of the problem against the changes too, or raise `InvalidSolution`.

        Where they touch variables that the solution leaves open, a solver gives those their best
        values.
        """
        if isinstance(solution, Result):
            solution = solution.solution
        own_objective = float(self.problem.evaluate(solution))
        changes = self.changes
        if changes.are_none:
            return Assessment(own_objective, np.full(len(changes.program.cost), np.nan))

        values, absence = self.decided(solution)
        self.require_what_is_decided(values)
        if self.is_direct(values):
            return Assessment(self._objective(solution, own_objective, values), values)
        if absence is not None:
            raise InvalidSolution(f"the changed model cannot hold this solution: {absence}")

        completion = self.completion(values)
        if completion.status == Status.INFEASIBLE:
            raise InvalidSolution(f"with this solution, {completion.reason}")
        if completion.objective is None:
            raise SolverError(f"the other variables got no values: {completion.reason}")
        return Assessment(completion.objective, values, completion)

    def decided(self, solution: Any) -> tuple[Floats, str | None]:
        """The values that a solution decides, and why the model does not hold it, if it is so."""
        absence = None
        try:
            blocks = self._encoder(self.problem.normalize(solution))
        except NotInModel as error:
            blocks, absence = error.values, str(error)
        return self._flattened(blocks), absence

    def decided_blocks(self, solution: Any) -> dict[str, BlockValues]:
        """The blocks that a solution decides in full, as far as the model's own encoder says."""
        if self.model._encode is None:
            return {}
        values, _ = self.decided(solution)
        blocks = by_block(self.changes.store.variables, values)
        return {name: part for name, part in blocks.items() if not np.isnan(part.array).any()}

    def needs_no_solver(self, solution: Any, solved: ByBlock) -> bool:
        """Whether a solution alone says all that a solver's values say about the changes."""
        if self.changes.are_none:
            return True
        if self.model._encode is None:
            return False
        values, _ = self.decided(solution)
        if not self.is_direct(values):
            return False
        is_touched = self.changes.is_touched
        of_solver = self._flattened(
            {
                name: list(solved[name].values())
                for name, block in self.changes.store.variables.items()
                if is_touched[block.span].any()
            }
        )
        return bool((of_solver == values)[is_touched].all())

    def values_and_slacks(self, solution: Any) -> tuple[ByBlock, ByBlock | None]:
        """What a result shows of the variables, and of the added rows, for a valid solution."""
        known = np.zeros(len(self.changes.program.cost))
        if not self.changes.are_none:
            known, _ = self.decided(solution)
        if not self.is_direct(known):
            solved = self.completion(known)
            return solved.values or {}, solved.slacks

        complete = partial(self.filled, solution)
        slacks = slacks_of(self.changes.program, np.nan_to_num(known))
        values = DecidedValues(self.decided_blocks(solution), self.model.blocks, complete)
        return values, by_block(self.changes.store.rows, slacks)

    def filled(self, solution: Any) -> ByBlock:
        """The values of all the blocks, where a solver gives the open ones their best."""
        if self._unbuilt:  # the solution may decide those blocks too
            whole = self.model.copy()
            whole.columns(self._unbuilt[0])
            return AmendedAssessor(Changes(whole), self.problem).filled(solution)

        values, absence = self.decided(solution)
        completion = None if absence else self.completion(values)
        if completion is None or completion.values is None:
            raise InputError(f"the model has no values for this solution: {absence}")
        return completion.values

    def recheck(self, values: ByBlock) -> tuple[float, Any]:
        """Check a value for every variable, and give their objective and their solution."""
        whole = PlainAssessor(self.model)
        assessment = whole.assess(values)
        blocks = by_block(whole.store.variables, assessment.values)
        if self.model._decode is None:
            raise InputError("the model has no decode")
        return assessment.objective, self.model._decode({n: b.array for n, b in blocks.items()})

    def is_direct(self, values: Floats) -> bool:
        """Whether these decided values are all that the changes touch."""
        return self.changes.is_explicit and not np.isnan(values[self.changes.is_touched]).any()

    def completion(self, values: Floats, run: Run | None = None) -> Result:
        """Solve the model with the decided values held fixed."""
        known = values.tobytes()
        if self._last_completion is not None and self._last_completion[0] == known:
            return self._last_completion[1]

        fixed = self.model._without_problem()
        integer = self.changes.program.integer
        for column in np.flatnonzero(~np.isnan(values)).tolist():
            value = float(values[column])
            fixed._registry.set_domain(column, Domain(value, value, bool(integer[column])))

        result = fixed.solve(run=run)
        if run is None:
            self._last_completion = known, result
        return result

    def exact_objective(self, solution: Any) -> Fraction:
        """A valid solution's objective, with no rounding but a solver's."""
        assessment = self.assess(solution)
        if assessment.completion is not None:
            return Fraction(assessment.objective)
        return self._exact_objective(solution, assessment.values)

    @cached_property
    def _encoder(self) -> Encoder:
        return self.model._encode or inferred_encoder(self.model, self.problem)

    def _flattened(self, blocks: Mapping[str, ArrayLike]) -> Floats:
        store = self.changes.store
        values = np.full(store.column_count, np.nan)
        for name, part in blocks.items():
            if name not in self._unbuilt:
                values[store.variable_block(name).span] = np.ravel(part)
        return values

    @property
    def _unbuilt(self) -> Sequence[str]:
        """The deferred blocks of variables, which no change touches."""
        return self.model._deferred.variables if self.model._deferred else ()

    def require_what_is_decided(self, values: Floats) -> None:
        """Check the changed bounds and the added rows that have no open variable in them."""
        changes = self.changes
        program = changes.program
        is_open = np.isnan(values)
        known = np.nan_to_num(values)

        _within_domains(program, known, changes.algebra, changes.has_new_domain & ~is_open)
        open_rows = np.flatnonzero(program.row_sums(is_open[program.columns]))
        closed = program.without_rows(open_rows.tolist()) if open_rows.size else program
        _require_rows(closed, known, changes.algebra)

    def _objective(self, solution: Any, own_objective: float, values: Floats) -> float:
        changes = self.changes
        charged = np.flatnonzero(changes.extra_cost)
        extras = changes.extra_cost[charged] * values[charged]
        terms = [own_objective, changes.extra_offset, *extras.tolist()]

        total = math.fsum(terms)
        if abs(total) >= _MUCH_CANCELLED * sum(map(abs, terms)):
            return total
        return float(self._exact_objective(solution, values))

    def _exact_objective(self, solution: Any, values: Floats) -> Fraction:
        changes = self.changes
        charged = np.where(changes.extra_cost != 0, values, 0.0)
        extra = _exact_sum(changes.program.cost, charged) - _exact_sum(changes.first_costs, charged)
        offset = Fraction(changes.program.offset) - Fraction(changes.before.offset)
        return Fraction(self.problem.exact_objective(solution)) + extra + offset


def _within_domains(
    program: Program, values: Floats, algebra: Algebra, checked: Bools | bool = True
) -> Floats:
    """The values without noise. Those that are `checked` must keep their bounds and kinds."""
    nearest = np.clip(values, program.lower, program.upper)
    is_outside = np.abs(values - nearest) > _BOUND_NOISE * np.maximum(np.abs(nearest), 1.0)
    is_outside |= program.lower > program.upper
    is_fractional = program.integer & (np.abs(values - np.rint(values)) > recheck.INTEGRALITY)

    values = np.where(program.integer & ~is_fractional, np.rint(values), values)
    # A whole number is no noise, however large the bound is.
    is_outside[program.integer] = ((values < program.lower) | (values > program.upper))[
        program.integer
    ]
    for column in np.flatnonzero((is_outside | is_fractional) & checked)[:1].tolist():
        fact = f"{algebra.column_name(column)} is {number_text(values[column])}"
        if is_fractional[column]:
            raise InvalidSolution(f"{fact}, but must be a whole number")
        raise InvalidSolution(f"{fact}, which breaks {algebra.bounds_text(column)}")
    return np.asarray(np.clip(values, program.lower, program.upper) + 0.0)


def _require_rows(program: Program, values: Floats, algebra: Algebra) -> None:
    excess = recheck.row_excess(program, values)
    broken = np.flatnonzero(excess)
    if not broken.size:
        return

    row = int(broken[0])
    name = algebra.row_name(row)
    rule = algebra.row_label(row)
    if name is not None and len(program.columns[program.span_of(row)]) <= _FEW_TERMS:
        rule += f" ({algebra.row_text(row)})"
    others = f", and {counted(broken.size - 1, 'other row')}" if broken.size > 1 else ""
    raise InvalidSolution(f"it breaks the row {rule} by {number_text(abs(excess[row]))}{others}")


def _exact_sum(costs: Floats, values: Floats) -> Fraction:
    is_used = (costs != 0) & (values != 0)
    pairs = zip(costs[is_used].tolist(), values[is_used].tolist(), strict=True)
    return sum((Fraction(cost) * Fraction(value) for cost, value in pairs), Fraction(0))
