"""Asking the user's `separate` functions about a candidate, and keeping the rows that they give."""

from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import wraps
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.errors import InputError
from nearopt.base.typing import Bools, Floats
from nearopt.modeling.blocks import BlockValues
from nearopt.modeling.lookup import Lookup
from nearopt.modeling.numerics import recheck
from nearopt.modeling.program import Program
from nearopt.modeling.pulp_bridge import Registry
from nearopt.modeling.reading import slacks_of
from nearopt.modeling.sides import SideRow, add_sides, named_constraints, new_sides
from nearopt.modeling.store import Store

_MOST_TERMS_IN_A_KEY = 6
_LONGEST_TEXT = 80


class Candidate(dict[str, BlockValues]):
    """The values that a `separate` function gets: by block, and then by key."""

    def __init__(self, store: Store, registry: Registry, values: Floats) -> None:
        own = values.copy()
        super().__init__({name: BlockValues(block, own) for name, block in store.variables.items()})
        self._lookup = Lookup(registry)

    def value(self, expression: object) -> Any:
        """What a variable or an expression comes to, as with `Result.value`."""
        return self._lookup.value(expression, self)


Separator = Callable[[Candidate], Any]
"""Gives the constraints that a candidate breaks, in any form that `Model.add` takes, or None."""


class Refusal(NamedTuple):
    """Why a candidate was not accepted."""

    key: str
    """That of a lazy row which was returned for it."""
    is_near_miss: bool
    """Whether all such rows hold, but for an error that the recheck forgives."""


def guarded(separate: Separator, shape_of_model: Callable[[], object]) -> Separator:
    """The same function, refused if it adds rows to the model, where they would not count."""

    @wraps(separate)
    def checked(values: Candidate) -> Any:
        shape = shape_of_model()
        returned = separate(values)
        if isinstance(returned, Iterator):
            returned = list(returned)
        if shape_of_model() != shape:
            raise InputError(
                "the function given to add_lazy must return its constraints, and not add them"
            )
        return returned

    return checked


class Separation:
    """A model's `separate` functions, and the lazy rows that they have given so far.

    Args:
        separators: The functions.
        store: The model's blocks.
        program: Their arrays.
        registry: Which column each PuLP variable stands for.
        is_relaxed: Whether the functions may get fractions where they expect whole numbers. They
            are then forgiven for returning a constraint that holds.

    Attributes:
        rows: The lazy rows, by key.
    """

    def __init__(
        self,
        separators: Sequence[Separator],
        store: Store,
        program: Program,
        registry: Registry,
        is_relaxed: bool = False,
    ) -> None:
        self._separators = separators
        self._store = store
        self._program = program
        self._registry = registry
        self._is_relaxed = is_relaxed
        self.rows: dict[str, SideRow] = {}
        self._keys: dict[Hashable, str] = {}

    def refusal(self, values: Floats) -> Refusal | None:
        """Why some function refuses these values, or None. Every row that is returned is kept."""
        answers = [self._ask(separate, values) for separate in self._separators]
        refusals = [answer for answer in answers if answer is not None]
        return min(refusals, key=lambda refusal: refusal.is_near_miss, default=None)

    def store(self) -> Store:
        """The model's blocks, with the lazy rows so far as the last one."""
        store = self._store.copy()
        name = "lazy"
        while name in store.rows:
            name += "_"
        add_sides(store, self.rows, name)
        return store

    def program(self) -> Program:
        """The model's arrays, with the lazy rows so far at the end."""
        own, lazy = self._program, self._program_of(self.rows)
        # A row on a continuous variable can make its best value fractional.
        stays_whole = own.integer[lazy.columns].all()
        return replace(
            own,
            whole=own.whole if stays_whole else own.integer,
            starts=np.append(own.starts, own.starts[-1] + lazy.starts[1:]),
            columns=np.append(own.columns, lazy.columns),
            coefficients=np.append(own.coefficients, lazy.coefficients),
            row_lower=np.append(own.row_lower, lazy.row_lower),
            row_upper=np.append(own.row_upper, lazy.row_upper),
        )

    def _ask(self, separate: Separator, values: Floats) -> Refusal | None:
        returned = separate(Candidate(self._store, self._registry, values))
        named = [] if returned is None else named_constraints(returned, None)
        if not named:
            return None
        function = getattr(separate, "__name__", "the function given to add_lazy")
        try:
            keys = [self._keep(name, constraint) for name, constraint in named]
        except InputError as error:
            raise InputError(f"{function} must return constraints of the model: {error}") from None

        rows = {key: self.rows[key] for key in keys}
        program = self._program_of(rows)
        is_broken = recheck.row_excess(program, values) != 0
        if is_broken.any():
            return Refusal(list(rows)[int(is_broken.argmax())], is_near_miss=False)
        if self._is_relaxed:
            return None
        is_near = inexact_rows(program) & (slacks_of(program, values) == 0)
        if is_near.any():
            return Refusal(list(rows)[int(is_near.argmax())], is_near_miss=True)
        raise InputError(
            f"{function} must return constraints that the values break, or none if it accepts "
            f"them, but they keep all that it returned, such as {named[0][1]!s:.{_LONGEST_TEXT}}"
        )

    def _keep(self, name: str | None, constraint: Any) -> str:
        """Note a constraint's row unless it is known, and give its key."""
        [row] = new_sides([("lazy", constraint)], self._registry, taken={}).values()
        terms = frozenset(zip(row.columns, row.coefficients, strict=True))
        identity = terms, row.lower, row.upper
        if identity in self._keys:
            return self._keys[identity]

        number = len(self.rows) + 1
        key = name or constraint.name
        if not key:
            key = str(constraint) if len(terms) <= _MOST_TERMS_IN_A_KEY else f"row {number}"
        while key in self.rows:
            key = f"{key} ({number})"
        self._keys[identity] = key
        self.rows[key] = row
        return key

    def _program_of(self, rows: dict[str, SideRow]) -> Program:
        """The model's columns with these rows alone."""
        store = self._store.copy()
        store.rows = {}
        add_sides(store, rows)
        return replace(store.assemble("min", 0.0), integer=self._program.integer)


def inexact_rows(program: Program) -> Bools:
    """The rows whose sums carry rounding errors, so that other code may judge them otherwise."""
    is_inexact = ~program.integer[program.columns] | (program.coefficients % 1 != 0)
    return program.row_sums(is_inexact) > 0
