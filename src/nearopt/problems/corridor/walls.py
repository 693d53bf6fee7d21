"""A floor plan as a graph: corners, the walls between them, and the corners on each room."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from nearopt.base.errors import InputError
from nearopt.base.ids import Ids
from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.polygons import as_polygon

Tree = tuple[int, list[int]]
"""A corner of the corridor, and its walls."""


@dataclass(frozen=True, eq=False)
class Walls:
    corners: Floats
    ends: Ints
    lengths: Floats
    of_room: list[list[int]]
    """Each room's walls."""
    on_room: list[list[int]]
    """The corners on each room's outline, with those where other rooms' walls meet it."""
    hair: float

    @classmethod
    def of(cls, rooms: Sequence[Floats], ids: Ids) -> "Walls":
        import shapely

        shapes = np.array([as_polygon(ids.name(at), room) for at, room in enumerate(rooms)])
        everything = np.concatenate(rooms)
        hair = 1e-9 * float(np.ptp(everything, axis=0).max()) + 1e-15 * float(
            np.abs(everything).max()
        )
        one, other = shapely.STRtree(shapes).query(shapes, "intersects")
        one, other = one[one < other], other[one < other]
        shared = shapely.area(shapely.intersection(shapes[one], shapes[other]))
        sliver = hair * np.minimum(*shapely.length(shapes)[[one, other]])
        for at in np.flatnonzero(shared > sliver)[:1]:
            raise InputError(f"{ids.name(one[at])} and {ids.name(other[at])} overlap")
        # Corners that differ by rounding alone become one.
        corners = np.unique(everything, axis=0)
        one, other = shapely.STRtree(dots := shapely.points(corners)).query(dots, "dwithin", hair)
        corners = np.delete(corners, other[one < other], axis=0)
        sides = np.concatenate(
            [np.stack([room, np.roll(room, -1, axis=0)], axis=1) for room in rooms]
        )
        side, corner = shapely.STRtree(shapely.points(corners)).query(
            shapely.linestrings(sides), "dwithin", 2 * hair
        )
        order = np.lexsort((np.hypot(*(corners[corner] - sides[side, 0]).T), side))
        side, corner = side[order], corner[order]
        follows = np.flatnonzero(side[1:] == side[:-1])
        ends, wall = np.unique(
            np.sort(np.column_stack([corner[follows], corner[follows + 1]])),
            axis=0,
            return_inverse=True,
        )
        room_of = np.repeat(np.arange(len(rooms)), [*map(len, rooms)])[side[follows]]
        of_room = [
            part.tolist() for part in np.split(wall, np.searchsorted(room_of, range(1, len(rooms))))
        ]
        lengths = np.hypot(*(corners[ends[:, 0]] - corners[ends[:, 1]]).T)
        walls = cls(
            corners,
            ends,
            lengths,
            of_room,
            [np.unique(ends[own]).tolist() for own in of_room],
            hair,
        )
        parts = walls.parts(range(len(ends)))
        for at, own in enumerate(walls.on_room):
            if not own or parts[own[0]] != parts[walls.on_room[0][0]]:
                raise InputError(f"no walls lead from {ids.name(0)} to {ids.name(at)}")
        return walls

    def matrix(self, walls: Iterable[int]) -> Any:
        from scipy.sparse import csr_array

        chosen = np.fromiter(walls, np.int64)
        return csr_array(
            (self.lengths[chosen], self.ends[chosen].T.astype(np.int32)),
            shape=(len(self.corners),) * 2,
        )

    def parts(self, walls: Iterable[int]) -> Ints:
        """A number for each corner, which is the same for those that these walls join."""
        from scipy.sparse.csgraph import connected_components

        return np.asarray(connected_components(self.matrix(walls), directed=False)[1])

    @cached_property
    def between(self) -> dict[tuple[int, int], int]:
        pairs = enumerate(self.ends.tolist())
        return {pair: wall for wall, (a, b) in pairs for pair in ((a, b), (b, a))}

    @cached_property
    def numbers(self) -> dict[tuple[float, ...], int]:
        return {tuple(corner): at for at, corner in enumerate(self.corners.tolist())}

    def tree_in(self, root: int, walls: Iterable[int]) -> Tree:
        """What the walls join to the root, with their cycles broken."""
        from scipy.sparse.csgraph import breadth_first_order

        reached, before = breadth_first_order(self.matrix(set(walls)), root, directed=False)
        return root, [self.between[corner, int(before[corner])] for corner in reached[1:].tolist()]

    def length(self, tree: Tree) -> float:
        return float(self.lengths[tree[1]].sum())
