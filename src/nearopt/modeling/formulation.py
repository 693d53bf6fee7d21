"""A problem's own formulation, and what a model that has been changed still shares with it."""

from collections.abc import Sequence
from typing import NamedTuple

from nearopt.base.typing import Bools, Sense
from nearopt.modeling.blocks import plain_names
from nearopt.modeling.builder import Deferred
from nearopt.modeling.program import Program
from nearopt.modeling.store import Store


class Assembly(NamedTuple):
    """All of a model, with its side rows and the changes to its variables."""

    store: Store
    program: Program
    is_altered: bool
    """Whether it says anything other than its problem's own formulation."""

    def names(self) -> tuple[list[str], list[str]]:
        """A distinct plain name for each column, and for each row."""
        columns = plain_names(list(self.store.variables.values()))
        return columns, plain_names(list(self.store.rows.values()))


class Formulation(NamedTuple):
    """A model as it stood when it was bound to its problem. `Model.bind` explains the parts."""

    built: Store
    sense: Sense
    offset: float
    whole_blocks: Sequence[str]
    covers: str | None
    deferred: Deferred | None = None

    @property
    def store(self) -> Store:
        """All its blocks, the deferred ones too."""
        return self.built if self.deferred is None else self.deferred.store

    def is_relaxed_in(self, program: Program) -> bool:
        """Whether some of its integers may be fractions in a later state of the model."""
        blocks = self.store.variables.values()
        return any((block.integer & ~program.integer[block.span]).any() for block in blocks)

    def assembly(self, store: Store, program: Program, has_new_domain: Bools) -> Assembly:
        """A later state of the model, in which the whole blocks are marked if they still are so.

        Args:
            store: Its blocks.
            program: Their arrays.
            has_new_domain: The columns whose bounds or kind the user has changed.
        """
        # New columns count as touched, and so do the columns of new rows.
        is_touched = has_new_domain.copy()
        is_touched[self.store.column_count :] = True
        is_touched[program.columns[program.starts[self.store.row_count] :]] = True
        own_costs = self.store.costs()
        is_touched[: len(own_costs)] |= program.cost[: len(own_costs)] != own_costs

        is_same_objective = (self.sense, self.offset) == (program.sense, program.offset)
        if is_same_objective and not is_touched[~program.integer].any():
            for block in self.whole_blocks:
                program.whole[store.variables[block].span] = True
        return Assembly(store, program, bool(is_touched.any()) or not is_same_objective)
