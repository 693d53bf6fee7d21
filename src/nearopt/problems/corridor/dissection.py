"""Bodlaender et al.'s portal scheme.

A square is halved again and again, and each room goes whole to the side of its middle, so the cuts
curve along the walls. Each smallest square has its own copy of its rooms' walls, and the corridor
passes from one copy to another only at a cut's portals, and only so often.
"""

import math
from typing import Any

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.problems.corridor.forests import Program, Table
from nearopt.problems.corridor.walls import Tree, Walls

Copies = dict[int, tuple[int, list[int]]]
"""For each corner of a part, one of its copies and the edges of the square that has it."""


class Dissection:
    def __init__(self, walls: Walls, portals: int) -> None:
        from scipy.cluster.hierarchy import DisjointSet

        self.walls, self.portals = walls, portals
        self.origins: list[int] = []
        self.edges: list[tuple[int, int, int]] = []
        """Two copies of corners, and the wall between them; -1 for a step through a portal."""
        self.rooms: list[list[int]] = [[] for _ in walls.on_room]
        self.gates: list[set[int]] = []
        self.joined = DisjointSet()
        boxes = np.array(
            [
                (walls.corners[own].min(axis=0), walls.corners[own].max(axis=0))
                for own in walls.on_room
            ]
        )
        self.middles, self.smallest = boxes.mean(axis=1), float(np.ptp(boxes, axis=1).max())

    def best_tree(
        self, crossings: int, guess: float, rng: np.random.Generator, run: Run
    ) -> Tree | None:
        """`guess` is a length to try first as a ceiling, which only keeps the tables small."""
        corners = self.walls.corners
        side = self.smallest * 2 ** math.ceil(
            math.log2(np.ptp(corners, axis=0).max() / self.smallest)
        )
        plan, _ = self._cut(
            np.arange(len(self.rooms)),
            corners.min(axis=0) - side * rng.random(2),
            np.full(2, 2 * side),
        )
        lengths = [
            0.0 if wall < 0 else float(self.walls.lengths[wall]) for _, _, wall in self.edges
        ]
        program = Program(
            [edge[:2] for edge in self.edges],
            lengths,
            self.rooms,
            math.inf,
            run,
            self.gates,
            crossings,
        )

        def table(part: Any) -> Table:
            if isinstance(part, tuple):
                return program.joined(*map(table, part))
            return program.along(
                sorted(
                    part, key=lambda edge: sorted(self.origins[end] for end in self.edges[edge][:2])
                )
            )

        for share in (0.8, 1, 1.3, 2):
            program.ceiling = share * guess
            if (edges := program.tree(table(plan))) is not None:
                break
        else:
            program.ceiling = math.inf
            if (edges := program.tree(table(plan))) is None:
                return None
        used = [wall for edge in edges if (wall := self.edges[edge][2]) >= 0]
        root = (
            self.walls.ends[used[0], 0]
            if used
            else min(set.intersection(*map(set, self.walls.on_room)))
        )
        return self.walls.tree_in(int(root), used)

    def _cut(self, rooms: Ints, low: Floats, sides: Floats) -> tuple[Any, Copies]:
        """The part as nested pairs of lists of edges, and its corners."""
        if len(rooms) == 1 or sides.max() <= self.smallest:
            return self._square(rooms)
        axis = int(np.argmax(sides))
        step = sides * (np.arange(2) == axis) / 2
        is_low = self.middles[rooms, axis] < low[axis] + step[axis]
        halves = [
            self._cut(own, start, sides - step)
            for own, start in ((rooms[is_low], low), (rooms[~is_low], low + step))
            if len(own)
        ]
        if len(halves) == 1:
            return halves[0]
        (first, ours), (second, theirs) = halves
        shared = sorted(ours.keys() & theirs.keys(), key=lambda c: self.walls.corners[c, 1 - axis])
        spaced = set(
            np.rint((np.arange(self.portals) + 0.5) * len(shared) / self.portals - 0.5).tolist()
        )
        self.gates.append(set())
        # Beyond the evenly spaced portals, one opens wherever a piece would be cut off.
        for at, corner in sorted(enumerate(shared), key=lambda item: item[0] not in spaced):
            if (
                at in spaced
                or len(shared) <= self.portals
                or not self.joined.connected(ours[corner][0], theirs[corner][0])
            ):
                self.gates[-1].add(portal := self._copy(corner))
                for copy, edges in (ours[corner], theirs[corner]):
                    edges.append(self._edge(copy, portal, -1))
        return (first, second), theirs | ours

    def _square(self, rooms: Ints) -> tuple[list[int], Copies]:
        walls = self.walls
        copies = {
            c: self._copy(c) for c in sorted({c for room in rooms for c in walls.on_room[room]})
        }
        for room in rooms:
            self.rooms[room] = [copies[corner] for corner in walls.on_room[room]]
        own = sorted({wall for room in rooms for wall in walls.of_room[room]})
        edges = [
            self._edge(copies[walls.ends[wall, 0]], copies[walls.ends[wall, 1]], wall)
            for wall in own
        ]
        return edges, {corner: (copy, edges) for corner, copy in copies.items()}

    def _copy(self, corner: int) -> int:
        self.joined.add(len(self.origins))
        self.origins.append(corner)
        return len(self.origins) - 1

    def _edge(self, one: int, other: int, wall: int) -> int:
        self.joined.merge(one, other)
        self.edges.append((one, other, wall))
        return len(self.edges) - 1
