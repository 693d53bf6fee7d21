"""The corners of the arrangement of circles, and the points that a disk at each would hold."""

from itertools import chain

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.toolbox.compiled import compiled
from nearopt.toolbox.lists import Lists


def crossing_points(points: Floats, radius: float) -> Floats:
    """Where any two circles of this radius around the points meet."""
    from scipy.spatial import KDTree

    tree = KDTree(points)
    near = tree.query_ball_point(points, 2 * radius, return_length=True).astype(float)
    require_memory(
        15.0 * near @ near + 300 * near.sum(),
        f"the arrangement of {len(points):,} circles",
        "use an approximation",
    )
    one, other = points[tree.query_pairs(2 * radius, output_type="ndarray").T]
    one, other = (side[(one != other).any(axis=1)] for side in (one, other))
    half = (other - one) / 2
    apart = np.hypot(*half.T)
    rise = (
        half[:, ::-1]
        * [-1, 1]
        * (np.sqrt(np.maximum((radius - apart) * (radius + apart), 0)) / apart)[:, None]
    )
    return np.concatenate([one + half + rise, one + half - rise])


def held_by(centres: Floats, points: Floats, radius: float) -> Lists:
    from scipy.spatial import KDTree

    tree, sizes, items = KDTree(points), [0], [np.zeros(0, dtype=np.int64)]
    for first in range(0, len(centres), 5000):
        lists = tree.query_ball_point(centres[first : first + 5000], radius, return_sorted=True)
        sizes += map(len, lists)
        items.append(np.fromiter(chain.from_iterable(lists), np.int64))
    return Lists(np.cumsum(sizes), np.concatenate(items))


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
