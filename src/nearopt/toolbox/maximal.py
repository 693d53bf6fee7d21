"""Of many sets, those that lie in no other."""

import numpy as np

from nearopt.base.run import checkpoint
from nearopt.base.typing import Bools, Ints
from nearopt.toolbox.compiled import compiled
from nearopt.toolbox.lists import Lists


def maximal(sets: Lists, members: int) -> Ints:
    """The sets that lie in no other, with one of any that are equal."""
    order = np.argsort(-sets.sizes(), kind="stable")
    kept, latest = np.zeros(len(order), dtype=bool), np.full(members, -1)
    earlier, owner = np.empty((2, len(sets.items)), dtype=np.int64)
    for first in range(0, len(order), 2000):
        if first:
            checkpoint()
        _mark_maximal(sets, order[first : first + 2000], kept, latest, earlier, owner)
    return np.flatnonzero(kept)


@compiled
def _mark_maximal(
    sets: Lists, largest_first: Ints, kept: Bools, latest: Ints, earlier: Ints, owner: Ints
) -> None:
    """`latest` and `earlier` chain each member's places in the sets that are kept."""
    starts, items = sets
    for own in largest_first:
        if starts[own] == starts[own + 1]:
            continue
        place, kept[own] = latest[items[starts[own]]], True
        while place >= 0 and kept[own]:
            at = starts[own]
            for other in items[place : starts[owner[place] + 1]]:
                if at == starts[own + 1] or other > items[at]:
                    break
                at += other == items[at]
            place, kept[own] = earlier[place], at < starts[own + 1]
        for at in range(starts[own], starts[own + 1] if kept[own] else 0):
            earlier[at], owner[at], latest[items[at]] = latest[items[at]], own, at
