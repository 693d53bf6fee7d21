"""Tables of the best forests in parts of a graph, and how two parts are joined.

A part's border is the corners that it shares with the rest. A forest is known by which of those it
uses and joins, and by the rooms that it touches among those that the rest could still touch.
"""

from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from nearopt.base.errors import InputError
from nearopt.base.run import Run

_MOST_STATES = 1_500_000

State = tuple[tuple[int, ...], int, bool]
"""Each border corner's tree from 1, or 0; the rooms touched, as bits; and whether all is done."""


class Table(NamedTuple):
    waiting: dict[int, int]
    """The border corners, each with how many of its edges lie outside."""
    best: dict[State, tuple[float, Any]]
    """The length, and the edges as nested pairs."""
    seen: dict[int, int]
    """For rooms that are partly inside, how many of their corners are past the border."""


class Program:
    """`rooms` lists corners. Of each of `gates`, a forest may use `most` corners."""

    def __init__(
        self,
        ends: Sequence[Sequence[int]],
        lengths: Sequence[float],
        rooms: Sequence[Sequence[int]],
        ceiling: float,
        run: Run,
        gates: Sequence[set[int]] = (),
        most: int = 0,
    ) -> None:
        self.ends = ends
        self.lengths = lengths
        self.rooms = rooms
        self.ceiling = ceiling
        self.run = run
        self.gates, self.most = gates, most
        self.degrees = Counter(corner for pair in ends for corner in pair)
        self.rooms_at: dict[int, list[int]] = defaultdict(list)
        for room, own in enumerate(rooms):
            for corner in own:
                self.rooms_at[corner].append(room)

    def along(self, edges: Sequence[int]) -> Table:
        """The table of a part, taking in its edges one at a time."""
        return reduce(
            self.joined, map(self._single, edges), Table({}, {((), 0, False): (0.0, None)}, {})
        )

    def tree(self, whole: Table) -> list[int] | None:
        """The edges of the best tree, from the table of the whole graph."""
        if ((), 0, True) not in whole.best:
            return None
        edges, stack = [], [whole.best[(), 0, True][1]]
        while stack:
            if isinstance(item := stack.pop(), tuple):
                stack += item
            elif item is not None:
                edges.append(item)
        return edges

    def _single(self, edge: int) -> Table:
        first, second = (
            reduce(or_, (1 << room for room in self.rooms_at[c]), 0) for c in self.ends[edge]
        )
        best: dict[State, tuple[float, Any]] = {
            ((a, b), first * bool(a) | second * bool(b), False): (0.0, None)
            for a, b in ((0, 0), (1, 0), (0, 1), (1, 2))
        }
        best[(1, 1), first | second, False] = self.lengths[edge], edge
        return Table({corner: self.degrees[corner] - 1 for corner in self.ends[edge]}, best, {})

    def joined(self, one: Table, other: Table) -> Table:
        corners = [*one.waiting, *(corner for corner in other.waiting if corner not in one.waiting)]
        waiting = {
            c: one.waiting.get(c, self.degrees[c])
            + other.waiting.get(c, self.degrees[c])
            - self.degrees[c]
            for c in corners
        }
        seen = (
            Counter(one.seen)
            + Counter(other.seen)
            + Counter(room for c in corners if not waiting[c] for room in self.rooms_at[c])
        )
        settled = sum(1 << room for room, count in seen.items() if count == len(self.rooms[room]))
        places = [corners.index(corner) for corner in other.waiting]
        shared = [(at, place) for at, place in enumerate(places) if place < len(one.waiting)]
        kept = [at for at, corner in enumerate(corners) if waiting[corner]]
        gates = [
            own
            for gate in self.gates
            if len(own := [at for at, c in enumerate(corners) if c in gate]) > self.most
        ]
        partners = defaultdict(list)
        for labels, forests in _by_labels(other).items():
            partners[tuple(labels[at] > 0 for at, _ in shared)].append((labels, forests))
        best: dict[State, tuple[float, Any]] = {}
        for step, (labels, forests) in enumerate(_by_labels(one).items()):
            if step % 50 == 49:
                self._look_up(len(best))
            for theirs, more in partners[tuple(labels[place] > 0 for _, place in shared)]:
                merged = _merged(labels, theirs, places, len(corners))
                if merged is None or any(
                    sum(merged[at] > 0 for at in gate) > self.most for gate in gates
                ):
                    continue
                names = {0: 0}
                border = tuple([names.setdefault(merged[at], len(names)) for at in kept])
                ended = len(set(merged) - names.keys())
                for touched, done, length, edges in forests:
                    for also, done_too, extra, further in more:
                        trees, rooms = ended + done + done_too, touched | also
                        if (
                            rooms & settled == settled
                            and trees + (len(names) > 1) < 2
                            and length + extra <= self.ceiling
                        ):
                            state = border, rooms ^ settled, trees > 0
                            if state not in best or length + extra < best[state][0]:
                                best[state] = (
                                    length + extra,
                                    edges if further is None else (edges, further),
                                )
        self._look_up(len(best))
        return Table(
            {c: waiting[c] for c in corners if waiting[c]},
            best,
            {r: n for r, n in seen.items() if not settled >> r & 1},
        )

    def _look_up(self, states: int) -> None:
        if states > 500:
            self.run.check()
        if states > _MOST_STATES:
            raise InputError("the plan is too wide for this program: its tables outgrow the memory")


def _by_labels(table: Table) -> dict[tuple[int, ...], list[tuple[int, bool, float, Any]]]:
    """Without the forests that another beats: it is no longer, and touches all their rooms."""
    groups: dict[tuple[int, ...], list[tuple[int, bool, float, Any]]] = defaultdict(list)
    for (labels, touched, done), (length, edges) in sorted(
        table.best.items(), key=lambda item: item[1][0]
    ):
        if not any(
            rooms & touched == touched and finished == done
            for rooms, finished, _, _ in groups[labels]
        ):
            groups[labels].append((touched, done, length, edges))
    return groups


def _merged(
    labels: tuple[int, ...], theirs: tuple[int, ...], places: list[int], size: int
) -> list[int] | None:
    """Each corner's tree once two forests are laid together; None if that closes a cycle."""
    merged, firsts = [*labels, *[0] * (size - len(labels))], dict[int, int]()
    for label, place in zip(theirs, places, strict=True):
        if label:
            merged[place] = merged[place] or size + place
            if (first := firsts.setdefault(label, place)) != place:
                old, new = merged[place], merged[first]
                if old == new:
                    return None
                merged = [new if own == old else own for own in merged]
    return merged
