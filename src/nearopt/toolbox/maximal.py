"""Of many sets, those that lie in no other."""

import numpy as np

from nearopt.base.typing import Bools, Ints
from nearopt.toolbox.compiled import compiled
from nearopt.toolbox.lists import Lists


def maximal(sets: Lists, members: int) -> Ints:
    """The sets that lie in no other, with one of any that are equal."""
    return np.flatnonzero(_mark_maximal(sets, np.argsort(-sets.sizes(), kind="stable"), members))


@compiled
def _mark_maximal(sets: Lists, largest_first: Ints, members: int) -> Bools:
    starts, items = sets
    kept, latest = np.zeros(len(largest_first), dtype=np.bool_), np.full(members, -1)
    earlier, owner = np.empty(len(items), dtype=np.int64), np.empty(len(items), dtype=np.int64)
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
    return kept
