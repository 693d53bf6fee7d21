"""The offline problems inside GRH and GI.

Each gives paths of positions, and whether they are best.
"""

from collections.abc import Sequence
from itertools import accumulate, pairwise

import numpy as np

from nearopt.base.run import Run
from nearopt.problems.server_routing.offline import Subsets, soonest_first
from nearopt.problems.server_routing.spaces import Place, Space

MOST_WAITING = 15

Paths = tuple[list[list[int]], bool]


def shortest_paths(space: Space, places: Sequence[Place], servers: int, run: Run) -> Paths:
    """From the origin through all the places, with the longest path shortest."""
    if len(space.origin) == 1:
        return _on_line(places, servers, np.inf), True
    apart, zeros = space.distances(places), np.zeros(len(places))
    if len(places) > MOST_WAITING:
        return soonest_first(apart, zeros, servers), False
    return Subsets(apart, zeros, servers, False, run).paths((1 << len(places)) - 1)[0], True


def fullest_paths(
    space: Space, places: Sequence[Place], servers: int, length: float, run: Run
) -> Paths:
    """From the origin through the most places, with no path over this length."""
    if len(space.origin) == 1:
        return _on_line(places, servers, length), True
    near = [at for at, place in enumerate(places) if space.distance(space.origin, place) <= length]
    apart, zeros = space.distances([places[at] for at in near]), np.zeros(len(near))
    if len(near) <= MOST_WAITING:
        subsets = Subsets(apart, zeros, servers, False, run)
        fitting = np.flatnonzero(subsets.costs() <= length)
        paths = subsets.paths(int(fitting[np.argmax(np.bitwise_count(fitting))]))[0]
    else:
        paths = soonest_first(apart, zeros, servers)
        for path in paths:
            del path[
                sum(far <= length for far in accumulate(apart[p] for p in pairwise([-1, *path]))) :
            ]
    is_best = len(near) <= MOST_WAITING or sum(map(len, paths)) == len(near)
    return [[near[at] for at in path] for path in paths], is_best


def _on_line(places: Sequence[Place], servers: int, length: float) -> list[list[int]]:
    """Two servers go one way each. One goes out one way, and turns to go the other."""
    xs = np.array(places).reshape(-1)
    order = np.argsort(np.abs(xs), kind="stable")
    order = order[np.abs(xs[order]) <= length]
    sides = [order[xs[order] < 0], order[xs[order] >= 0]]
    if servers > 1:
        return [side.tolist() for side in sides]
    choices = []
    for first, second in (sides, sides[::-1]):
        turns, ends = np.append(0, np.abs(xs[first])), np.append(0, np.abs(xs[second]))
        further = np.searchsorted(ends[1:], length - 2 * turns, "right")
        out = int(np.argmax(np.arange(len(turns)) + further))
        path = [*first[:out].tolist(), *second[: further[out]].tolist()]
        choices.append((-len(path), 2 * turns[out] + ends[further[out]], path))
    return [min(choices)[2]]
