"""Bodlaender et al.'s two algorithms that pick a corner of each room and join those up."""

from collections.abc import Sequence

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.run import checkpoint
from nearopt.base.typing import Floats
from nearopt.problems.corridor.walls import Tree, Walls


def greedy_tree(walls: Walls) -> Tree:
    """The corner of the first room from which the others' nearest corners are least far in all."""
    from scipy.sparse.csgraph import dijkstra

    away = dijkstra(walls.matrix(range(len(walls.ends))), directed=False, indices=walls.on_room[0])
    best = away[np.argmin(sum(away[:, own].min(axis=1) for own in walls.on_room))]
    return _joined(walls, [own[int(np.argmin(best[own]))] for own in walls.on_room])


def connect_tree(walls: Walls, sizes: Floats) -> Tree:
    """From the smallest room up, the corner nearest to those so far; or greedy's shorter tree."""
    from scipy.sparse.csgraph import dijkstra

    graph, picked = walls.matrix(range(len(walls.ends))), list[int]()
    away = np.full(len(walls.corners), np.inf)
    for room in np.argsort(sizes, kind="stable").tolist():
        if len(picked) % 100 == 99:
            checkpoint()
        picked.append(walls.on_room[room][int(np.argmin(away[walls.on_room[room]]))])
        away = np.minimum(
            away, dijkstra(graph, directed=False, indices=picked[-1], limit=away.max())
        )
    return min(_joined(walls, picked), greedy_tree(walls), key=walls.length)


def _joined(walls: Walls, corners: list[int]) -> Tree:
    """The shortest paths along a minimum spanning tree of the corners."""
    from scipy.sparse.csgraph import dijkstra, minimum_spanning_tree

    corners, used = list(dict.fromkeys(corners)), []
    require_memory(
        30.0 * len(corners) * len(walls.corners),
        f"paths from {len(corners):,} rooms",
        "use fewer rooms",
    )
    graph = walls.matrix(range(len(walls.ends)))
    away, before = np.empty((2, len(corners), len(walls.corners)))
    for first in range(0, len(corners), 100):
        if first:
            checkpoint()
        part = slice(first, first + 100)
        away[part], before[part] = dijkstra(graph, False, corners[part], return_predecessors=True)
    # scipy takes very small entries of a dense table for no edge.
    apart = away[:, corners] / walls.lengths.min()
    for one, other in zip(*minimum_spanning_tree(apart).nonzero(), strict=True):
        corner = corners[other]
        while corner != corners[one]:
            used.append(walls.between[corner, int(before[one, corner])])
            corner = int(before[one, corner])
    return walls.tree_in(corners[0], used)


def size_of(room: Floats) -> float:
    """The side of the smallest square around the room."""
    return float(np.ptp(room, axis=0).max())


def why_not_compact(rooms: Sequence[Floats]) -> tuple[int, str] | None:
    for at, room in enumerate(rooms):
        steps = np.abs(room - np.roll(room, 1, axis=0))
        if steps.min(axis=1).any():
            return at, "has a slanted wall"
        if steps.sum() > 4 * size_of(room) * (1 + 1e-12):
            return at, "has a perimeter above four times its size"
    return None


def fatness(room: Floats) -> float:
    """A lower bound, exact for rectangles: the least piece between the room's lines, by its size.

    Each point lies in such a piece, which fills that much of a quarter of any square around it.
    """
    import shapely

    shape = shapely.simplify(shapely.polygons(room), 0)
    xs, ys = (np.unique(axis) for axis in shapely.get_coordinates(shape).T)
    inside = shapely.contains_xy(shape, (xs[1:] + xs[:-1])[:, None] / 2, (ys[1:] + ys[:-1]) / 2)
    return float(np.outer(np.diff(xs), np.diff(ys))[inside].min() / size_of(room) ** 2)
