"""The half of `Model` that takes variables, rows and an objective."""

from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.checks import choice, flag, is_number
from nearopt.base.errors import InputError
from nearopt.base.typing import Bools, Floats, Ints, Sense
from nearopt.modeling import pulp_bridge
from nearopt.modeling.algebra import Algebra
from nearopt.modeling.program import Program
from nearopt.modeling.sides import SIDE, SideRow, add_sides, named_constraints, new_sides
from nearopt.modeling.store import Store, Term, VariableBlock, grid_keys
from nearopt.modeling.variables import Variables

if TYPE_CHECKING:
    from pulp import LpAffineExpression, LpConstraint, LpVariable

Expression: TypeAlias = "LpAffineExpression | LpVariable | float"
Constraints: TypeAlias = "LpConstraint | Iterable[LpConstraint] | Mapping[Any, LpConstraint]"
PerVariable: TypeAlias = ArrayLike | Mapping[Any, float]
"""One value for all the variables of a block, or one for each: in order, or by key."""

_WHOLE_BOUND_NOISE = 1e-12
"""An integer's upper bound of 2.9999999999999996 means 3."""


@dataclass(frozen=True, eq=False)
class Deferred:
    """The large blocks of a formulation, which are built only when something needs them.

    Attributes:
        build: Gives the whole formulation. It starts with the blocks that were not deferred.
        variables: The names of the deferred blocks of variables.
        rows: The names of the deferred blocks of rows.
        size: About how many rows and columns they add.
    """

    build: Callable[[], "Builder"]
    variables: Sequence[str]
    rows: Sequence[str]
    size: int

    @cached_property
    def store(self) -> Store:
        """The whole formulation. A model and its copies share it."""
        return self.build()._store

    def __reduce__(self) -> tuple[Any, ...]:
        return Deferred, (self.build, self.variables, self.rows, self.size)


class Builder:
    """Blocks of variables and rows, constraints in PuLP's algebra, and an objective."""

    def __init__(self, sense: Sense, offset: float) -> None:
        if not is_number(offset) or not np.isfinite(offset):
            raise InputError(f"offset must be a finite number, not {offset!r}")
        self.sense = sense
        self.offset = float(offset)
        self._built = Store()
        self._deferred: Deferred | None = None
        self._registry = pulp_bridge.Registry()
        self._sides: dict[str, SideRow] = {}

    @property
    def sense(self) -> Sense:
        """Whether the objective is minimized, "min", or maximized, "max"."""
        return self._sense

    @sense.setter
    def sense(self, sense: Sense) -> None:
        choice("sense", sense, ("min", "max"))
        self._sense = sense

    def add_variables(
        self,
        block: str,
        keys: int | Iterable[Hashable] | None = None,
        *,
        shape: int | Sequence[int | Iterable[Hashable]] | None = None,
        lower: PerVariable | None = 0.0,
        upper: PerVariable | None = None,
        integer: ArrayLike = False,
        binary: bool = False,
        cost: PerVariable = 0.0,
    ) -> Ints:
        """Add a block of variables. `variables(block)` then gives them for PuLP's algebra.

        A bound or a cost is one value for all, or one for each variable: in order, in a mapping by
        key, or on a grid in an array that broadcasts to its shape.

        Args:
            block: A name that no other block of variables has.
            keys: A distinct key for each variable, or their number, for the keys 0, 1, 2 and so on.
            shape: In place of keys, the axes of a grid: each a length, or a list of labels.
            lower: The lower bounds. None is no bound.
            upper: The upper bounds. None is no bound.
            integer: Whether the values must be whole: one answer for all, or one for each.
            binary: Whether they must be 0 or 1.
            cost: The coefficients in the objective.

        Returns:
            The variables' column numbers, for `add_rows`. A grid's come in its shape.
        """
        if (keys is None) == (shape is None):
            raise InputError(f"block {block!r} needs either keys or a shape")
        members = keys if shape is None else grid_keys(block, shape)
        if flag("binary", binary):
            if upper is not None or not is_number(lower) or lower != 0:
                raise InputError(f"block {block!r} is binary, so it takes no bounds")
            upper = 1.0
            integer = True

        added = self._store.add_variables(block, members, lower, upper, integer, cost)
        self._registry.note_new_block(added.first)
        return self.columns(block)

    def add_variable(
        self,
        name: str,
        lower: float | None = 0.0,
        upper: float | None = None,
        *,
        integer: bool = False,
        binary: bool = False,
        cost: float = 0.0,
    ) -> "LpVariable":
        """Add a single variable, as a block whose one key is its name.

        Args:
            name: One that no block of variables has.
            lower: Its lower bound. None is no bound.
            upper: Its upper bound. None is no bound.
            integer: Whether its value must be whole.
            binary: Whether it must be 0 or 1.
            cost: Its coefficient in the objective.

        Returns:
            The variable, for PuLP's algebra.
        """
        self.add_variables(
            name, [name], lower=lower, upper=upper, integer=integer, binary=binary, cost=cost
        )
        return self.variables(name)[name]

    def add_rows(
        self,
        block: str,
        keys: int | Iterable[Hashable],
        terms: Iterable[Term],
        *,
        lower: ArrayLike | None = None,
        upper: ArrayLike | None = None,
    ) -> None:
        """Add a block of rows, each of the form `lower <= sum of its terms <= upper`.

        Args:
            block: A name that no other block of rows has.
            keys: A distinct key for each row, or their number.
            terms: Triples (rows, columns, coefficients) of arrays or numbers that broadcast
                together. Rows are counted within this block. Entries at the same place add up.
            lower: The lower sides: one for all, or one for each row. None is no side.
            upper: The upper sides, likewise.
        """
        if block == SIDE:
            raise InputError(f"the block name {SIDE!r} is kept for the constraints given to add()")
        is_deferred_name = self._deferred is not None and block in self._deferred.rows
        store = self._store if is_deferred_name else self._built
        store.add_rows(block, keys, terms, lower, upper)

    def add(self, constraint: Constraints, name: str | None = None) -> None:
        """Add constraints in PuLP's algebra, to the block of rows named "side".

        Args:
            constraint: One over this model's `variables`, such as `x["a"] + x["b"] <= 1`. Or
                several, in a list, a generator or a mapping. If one is refused, none is added.
            name: Its key in that block. By default, the constraint's own name or text. Several
                get the keys `name[0]`, `name[1]` and so on, or `name[key]` from a mapping.
        """
        rows = new_sides(named_constraints(constraint, name), self._registry, taken=self._sides)
        for row in rows.values():
            self._build_up_to(row.columns)
        self._sides |= rows

    def __iadd__(self, addition: Any) -> Self:
        """Take constraints or a first objective, each with a name after it if you like."""
        name = None
        if isinstance(addition, tuple) and len(addition) == 2 and isinstance(addition[1], str):
            addition, name = addition

        if type(addition) not in (int, float) and not pulp_bridge.is_expression(addition):
            self.add(addition, name)
        elif self._deferred or self._built.costs().any():
            raise InputError(
                f"{str(addition)!s:.60} is no constraint, and the model has an objective already; "
                "finish it with <=, >= or ==, or use set_objective or add_to_objective"
            )
        else:
            self.add_to_objective(addition)
        return self

    def set_objective(self, expression: Expression, sense: Sense | None = None) -> None:
        """Replace the whole objective: every cost, and the constant.

        Args:
            expression: A sum of this model's variables, in PuLP's algebra.
            sense: "min" or "max". By default it stays as it is.
        """
        if sense is not None:
            choice("sense", sense, ("min", "max"))
        columns, costs, constant = self._linear_parts(expression)

        store = self._store
        store.set_costs(np.bincount(columns, costs, store.column_count).astype(float))
        self.offset = constant
        self.sense = sense or self.sense

    def add_to_objective(self, expression: Expression) -> None:
        """Add terms to the objective, such as a fee for opening some sites.

        Args:
            expression: A sum of this model's variables, in PuLP's algebra.
        """
        columns, costs, constant = self._linear_parts(expression)

        store = self._build_up_to(columns.tolist())
        store.set_costs(store.costs() + np.bincount(columns, costs, store.column_count))
        self.offset += constant

    @property
    def objective(self) -> "LpAffineExpression":
        """The objective in PuLP's algebra. Assigning to it is `set_objective`."""
        import pulp

        total = pulp.lpSum([]) + self.offset
        for block in self._store.variables.values():
            for offset in np.flatnonzero(block.cost).tolist():
                total.addterm(self._registry.variable(block, offset), float(block.cost[offset]))
        return total

    @objective.setter
    def objective(self, expression: Expression) -> None:
        self.set_objective(expression)

    @property
    def blocks(self) -> list[str]:
        """The names of the blocks of variables."""
        return [*self._built.variables, *(self._deferred.variables if self._deferred else ())]

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of rows and of columns."""
        return self._store.row_count + len(self._sides), self._store.column_count

    def columns(self, block: str) -> Ints:
        """Look up a block's column numbers, for `add_rows`.

        Args:
            block: The name of a block of variables.
        """
        found = self._variable_block(block)
        return np.arange(found.span.start, found.span.stop).reshape(found.shape)

    def variables(self, block: str | None = None) -> Mapping[Any, Any]:
        """Get PuLP variables for a block, to write constraints with.

        Args:
            block: The name of a block of variables. A model with only one block needs none.

        Returns:
            A variable for each key. A change to its `lowBound`, `upBound` or `cat` counts. On a
            grid, `x[i, :]` is a list of variables, and `x[i][j]` is `x[i, j]`.
        """
        if block is None:
            if len(self.blocks) != 1:
                raise InputError(f"say which block of variables; the model has {self.blocks}")
            [block] = self.blocks
        return Variables(self._variable_block(block), self._registry)

    def __str__(self) -> str:
        store = self._built.copy()
        add_sides(store, self._sides)
        program, _ = self._program_of(store)

        remark = None
        if self._deferred is not None:
            names = ", ".join([*self._deferred.variables, *self._deferred.rows])
            remark = f"The large blocks {names} and their costs are built when they are needed."
        return self._algebra(store, program).whole_text(remark)

    @property
    def _store(self) -> Store:
        """All the blocks, the deferred ones too."""
        if self._deferred is not None:
            self._built = _merged(self._deferred.store, self._built)
            self._deferred = None
        return self._built

    def _variable_block(self, name: str) -> VariableBlock:
        store = self._built if name in list(self._built.variables) else self._store
        return store.variable_block(name)

    def _build_up_to(self, columns: Sequence[int]) -> Store:
        """A store that has these columns. A copy may be given variables that it has not built."""
        is_ahead = max(columns, default=-1) >= self._built.column_count
        return self._store if is_ahead else self._built

    def _program_of(self, store: Store) -> tuple[Program, Bools]:
        """A store's arrays with the variables' present domains, and which of those changed."""
        program = store.assemble(self.sense, self.offset)
        integer = program.integer
        is_changed = np.zeros(len(program.cost), dtype=bool)
        for column, domain in self._registry.domains().items():
            declared = program.lower[column], program.upper[column], integer[column]
            is_changed[column] = domain != declared
            program.lower[column] = domain.lower
            program.upper[column] = domain.upper
            integer[column] = program.whole[column] = domain.integer

        program.lower[integer] = np.ceil(program.lower[integer] - _WHOLE_BOUND_NOISE)
        program.upper[integer] = np.floor(program.upper[integer] + _WHOLE_BOUND_NOISE)
        return program, is_changed

    def _algebra(self, store: Store, program: Program) -> Algebra:
        unnamed = {key for key, side in self._sides.items() if not side.is_named}
        return Algebra(store, program, unnamed)

    def _linear_parts(self, expression: Any) -> tuple[Ints, Floats, float]:
        """An expression's columns, their coefficients, and its constant."""
        import pulp

        is_constant = is_number(expression) and not isinstance(expression, np.integer)
        if not is_constant and not pulp_bridge.is_expression(expression):
            raise InputError(
                "an objective is a sum of the model's variables, such as 3 * x + y, "
                f"not {str(expression)!s:.80}{pulp_bridge.hint_about(expression)}"
            )
        total = pulp.lpSum([expression])
        columns, costs = self._registry.terms(total)
        if not np.isfinite([*costs, total.constant]).all():
            raise InputError("the objective holds a number that is not finite")
        return np.array(columns, dtype=np.int64), np.array(costs), float(total.constant)


def _merged(whole: Store, outline: Store) -> Store:
    """A whole formulation, with the costs and the rows that its outline has gained."""
    merged = whole.copy()
    merged.variables |= outline.variables
    for name, block in outline.rows.items():
        if name not in whole.rows:
            merged.append_rows(block)
    return merged
