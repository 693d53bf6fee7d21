"""How a model differs from the one that its problem gave."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.display import counted
from nearopt.base.result import Instance
from nearopt.base.typing import Bools, Floats
from nearopt.modeling.amendment import Amendment
from nearopt.modeling.sides import add_sides
from nearopt.modeling.store import Store

if TYPE_CHECKING:
    from nearopt.modeling.model import Model


@dataclass(frozen=True, eq=False)
class Origin:
    """Where a model came from.

    Attributes:
        problem: The instance that it is a model of.
        base: A copy of the model, from before the user had it.
        is_rebuildable: Whether `problem.model` gives that again. If not, it was bound by hand.
        formulation: The name that `problem.model` was given, if any.
        made_by: The name of the method that returned it, if it was not bound by hand.
    """

    problem: Instance
    base: Model
    is_rebuildable: bool = False
    formulation: str | None = None
    made_by: str | None = None


class Changes:
    """What a user has added to a model, or changed in it. Deferred blocks are left unbuilt.

    Args:
        model: One that is not changed any further. If it came from no problem, all of it is new.

    Attributes:
        store: The blocks of variables, and the added rows alone.
        program: Their arrays, as they are now.
        before: The problem's own variables as they were at first. They are the first columns.
        sides: The side constraints that were added, by key.
        has_lazy_rows: Whether any were added.
        lacks_blocks: Whether deferred blocks, and their costs, are missing from `program`.
    """

    def __init__(self, model: Model) -> None:
        self.model = model
        base = type(model)(model.sense) if model._origin is None else model._origin.base.copy()
        own = base._built if model._deferred is not None else base._store
        model._registry.warn_of_later_constraints()

        self.store = _variables_of(model._built)
        for name, block in model._built.rows.items():
            if name not in own.rows:
                self.store.append_rows(block)
        sides = {key: side for key, side in model._sides.items() if key not in base._sides}
        add_sides(self.store, sides)

        self.sides = sides
        self.has_lazy_rows = len(model._separators) > len(base._separators)
        self.lacks_blocks = model._deferred is not None
        self._own_blocks = set(own.variables)
        self.program, _ = model._program_of(self.store)
        self.before, _ = base._program_of(_variables_of(own))
        self.algebra = model._algebra(self.store, self.program)

    @property
    def own_columns(self) -> int:
        """How many of the columns are the problem's own."""
        return len(self.before.cost)

    @property
    def extra_offset(self) -> float:
        """How much the objective's constant has grown."""
        return self.program.offset - self.before.offset

    @property
    def has_same_sense(self) -> bool:
        """Whether it is still minimized, or still maximized."""
        return self.program.sense == self.before.sense

    @cached_property
    def first_costs(self) -> Floats:
        """Each column's cost in the problem's model, which is 0 for an added one."""
        return np.pad(self.before.cost, (0, len(self.program.cost) - self.own_columns))

    @cached_property
    def extra_cost(self) -> Floats:
        """How much each column's cost has grown."""
        return self.program.cost - self.first_costs

    @cached_property
    def has_new_domain(self) -> Bools:
        """The columns that are new, or have other bounds, or are of another kind."""
        now, before, own = self.program, self.before, slice(self.own_columns)
        is_new = np.ones(len(now.cost), dtype=bool)
        is_new[own] = (
            (now.lower[own] != before.lower)
            | (now.upper[own] != before.upper)
            | (now.integer[own] != before.integer)
        )
        return is_new

    @cached_property
    def is_touched(self) -> Bools:
        """The columns that any change has to do with."""
        is_touched: Bools = self.has_new_domain | (self.extra_cost != 0)
        for block in self.store.rows.values():
            is_touched[block.columns[block.coefficients != 0]] = True
        return is_touched

    @property
    def is_loosened(self) -> bool:
        """Whether the problem's own variables may now take values that they could not."""
        now, before, own = self.program, self.before, slice(self.own_columns)
        is_wider = (now.lower[own] < before.lower) | (now.upper[own] > before.upper)
        return self.model._relaxed or bool((is_wider | before.integer & ~now.integer[own]).any())

    @property
    def is_explicit(self) -> bool:
        """Whether the changes are all in `program`, with no lazy rows and no change of sense."""
        return self.has_same_sense and not self.has_lazy_rows

    @property
    def are_none(self) -> bool:
        """Whether the model says just what its problem's did."""
        is_changed = self.store.row_count or self.is_touched.any() or self.extra_offset
        return self.is_explicit and not is_changed

    def is_own(self, block: str) -> bool:
        """Whether a block of variables came with the problem's model."""
        return block in self._own_blocks

    def is_within(self, block: str) -> bool:
        """Whether no variable outside this block is touched."""
        span = self.store.variables[block].span
        return self.is_explicit and self.is_touched.sum() == self.is_touched[span].sum()

    def amendment(self, block: str) -> Amendment:
        """The changes to one block. The rows that reach outside it are left empty."""
        span = self.store.variables[block].span
        program = self.program
        is_outside = (program.columns < span.start) | (program.columns >= span.stop)
        program = program.without_rows(np.unique(program.rows[is_outside]).tolist())

        of_block = replace(
            program,
            cost=program.cost[span],
            offset=0.0,
            lower=program.lower[span],
            upper=program.upper[span],
            integer=program.integer[span],
            whole=program.whole[span],
            columns=program.columns - span.start,
        )
        return Amendment(of_block, self.extra_cost[span])

    def __str__(self) -> str:
        own = slice(self.own_columns)
        counts = {
            "added row": self.store.row_count,
            "added variable": len(self.program.cost) - self.own_columns,
            "changed bound": int(self.has_new_domain[own].sum()),
            "changed cost": int((self.extra_cost[own] != 0).sum()) + bool(self.extra_offset),
        }
        parts = [counted(count, noun) for noun, count in counts.items() if count]
        if self.has_lazy_rows:
            parts.append("lazy rows")
        if not self.has_same_sense:
            parts.append("the opposite sense")
        return ", ".join(parts) or "no changes"


def _variables_of(store: Store) -> Store:
    """A store with the same variables, and no rows."""
    twin = store.copy()
    twin.rows = {}
    return twin
