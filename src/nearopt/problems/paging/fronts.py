"""The sets of cells that no other beats in both cost and probability (Nemhauser and Ullmann)."""

from dataclasses import dataclass

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.toolbox.compiled import compiled_in_place

_MOST_POINTS = 3_000_000
_MOST_NODES = 60_000_000


class TooLarge(Exception):
    """The front would not fit in memory, as happens for users who are nearly typical."""


@dataclass(frozen=True, eq=False)
class Front:
    """By rising cost: what each set costs, and the probability that it leaves."""

    spent: Floats
    going: Floats
    nodes: Ints
    parents: Ints
    """A tree, in which a node's set is its parent's and one cell more."""
    firsts: Ints
    """For each free cell, the first node that adds it."""
    free: Ints
    inside: Bools

    def members(self, point: int) -> Bools:
        path, node = [], self.nodes[point]
        while node > 0:
            path.append(node)
            node = self.parents[node]
        members = self.inside.copy()
        members[self.free[np.searchsorted(self.firsts, path, "right") - 1]] = True
        return members


def front_of(shares: Floats, costs: Floats, inside: Bools, outside: Bools, run: Run) -> Front:
    """Over the sets with all cells `inside` and none `outside`. Ratio order makes it quickest."""
    free = np.flatnonzero(~inside & ~outside)
    spent, going = np.full(1, costs[inside].sum()), np.full(1, shares[outside].sum())
    nodes, firsts, parents = np.zeros(1, dtype=np.int32), [1], [np.zeros(1, dtype=np.int32)]
    for cell in free.tolist():
        room = 2 * len(spent)
        merged = np.empty(room), np.empty(room), np.empty(room, dtype=np.int32)
        born = np.empty(len(spent), dtype=np.int32)
        size, births = _merge(
            spent, going, nodes, costs[cell], shares[cell], *merged, born, firsts[-1]
        )
        spent, going, nodes = merged[0][:size], merged[1][:size], merged[2][:size]
        parents.append(born[:births].copy())
        firsts.append(firsts[-1] + births)
        if size > _MOST_POINTS or firsts[-1] > _MOST_NODES:
            raise TooLarge
        if size > 10_000:
            run.check()
    return Front(
        spent.copy(),
        going.copy(),
        nodes.copy(),
        np.concatenate(parents),
        np.array(firsts),
        free,
        inside,
    )


@compiled_in_place
def _merge(
    spent: Floats,
    going: Floats,
    nodes: Ints,
    cost: float,
    share: float,
    new_spent: Floats,
    new_going: Floats,
    new_nodes: Ints,
    born: Ints,
    first: int,
) -> tuple[int, int]:
    """Each set without the next cell and with it. Sets that differ by rounding alone become one."""
    without, within, size, births, count = 0, 0, 0, 0, len(spent)
    last_spent, last_going = -1.0, np.inf
    while within < count:
        is_new = without == count or spent[within] + cost < spent[without] * (1 - 1e-15)
        if is_new:
            paid = spent[within] + cost
            left = going[within]
            node = nodes[within]
            within = within + 1
        else:
            paid = spent[without]
            left = going[without] + share
            node = nodes[without]
            without = without + 1
        if left >= last_going * (1 - 1e-15):
            continue
        if paid <= last_spent * (1 + 1e-15):
            size, paid = size - 1, last_spent
        if is_new:
            born[births], node, births = node, first + births, births + 1
        new_spent[size], new_going[size], new_nodes[size] = paid, left, node
        size, last_spent, last_going = size + 1, paid, left
    return size, births
