"""The exact program, over a branch decomposition that takes in one wall at a time."""

from collections import Counter, defaultdict
from collections.abc import Sequence

import numpy as np

from nearopt.base.run import Run, checkpoint
from nearopt.problems.corridor.forests import Program
from nearopt.problems.corridor.walls import Tree, Walls


def narrow_order(walls: Walls) -> tuple[list[int], int]:
    """The best of some sweeps across the plan and some walks through it, and its width."""
    x, y = walls.corners[walls.ends].mean(axis=1).T
    ends = walls.ends.tolist()
    sweeps = [np.lexsort(keys).tolist() for keys in ((y, x), (x, y), (y, -x), (x, -y))]
    orders = sweeps + [_walk(ends, sweep) for sweep in sweeps]
    widths = [_widths(ends, order) for order in orders]
    best = int(np.argmin([sum(4.0 ** min(width, 99) for width in own) for own in widths]))
    return orders[best], max(widths[best])


def _widths(ends: Sequence[Sequence[int]], order: list[int]) -> list[int]:
    waiting, border, widths = Counter(c for pair in ends for c in pair), set(), []
    for wall in order:
        for corner in ends[wall]:
            waiting[corner] -= 1
            border.add(corner) if waiting[corner] else border.discard(corner)
        widths.append(len(border))
    return widths


def _walk(ends: Sequence[Sequence[int]], sweep: list[int]) -> list[int]:
    """Each time the wall at the border that widens it least, which finishes one wing at a time."""
    rank, left = {wall: at for at, wall in enumerate(sweep)}, defaultdict(set)
    for wall in sweep:
        for corner in ends[wall]:
            left[corner].add(wall)
    order: list[int] = []
    border: set[int] = set()

    def widening(wall: int) -> tuple[int, int]:
        return sum((len(left[c]) > 1) - (c in border) for c in ends[wall]), rank[wall]

    while len(order) < len(sweep):
        if len(order) % 1000 == 999:
            checkpoint()
        order.append(
            min((wall for c in border for wall in left[c]), key=widening, default=sweep[0])
        )
        for corner in ends[order[-1]]:
            left[corner].remove(order[-1])
            border.add(corner) if left[corner] else border.discard(corner)
    return order


def shortest_tree(walls: Walls, order: list[int], known: Tree, run: Run) -> Tree:
    if not known[1]:
        return known
    program = Program(
        walls.ends.tolist(),
        walls.lengths.tolist(),
        walls.on_room,
        walls.length(known) * (1 + 1e-9),
        run,
    )
    edges = program.tree(program.along(order))
    return (int(walls.ends[edges[0], 0]), edges) if edges else known
