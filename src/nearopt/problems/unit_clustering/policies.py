"""Chan and Zarrabi-Zadeh's five policies. `step(point)` gives the number of its cluster."""

from abc import abstractmethod
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

from nearopt.base.arrays import check_values, floats
from nearopt.base.checks import whole_number
from nearopt.base.errors import InputError
from nearopt.core.policy import Policy
from nearopt.problems.unit_clustering.ticks import UNIT, ticks

Point = tuple[int, ...]


@dataclass(frozen=True)
class Setting:
    dimension: int = 1

    def __post_init__(self) -> None:
        whole_number("dimension", self.dimension, 1)


@dataclass
class Cluster:
    number: int
    low: Point
    high: Point

    def fits(self, point: Point) -> bool:
        return all(
            b - UNIT <= x <= a + UNIT for a, x, b in zip(self.low, point, self.high, strict=True)
        )


class _Clustering(Policy):
    """Keeps each cluster under the grid cell of its first point."""

    def __init__(self, setting: Setting) -> None:
        super().__init__(setting)
        self.clusters = 0
        self._by_cell: dict[Point, list[Cluster]] = defaultdict(list)

    def step(self, request: Any) -> int:
        if type(request) is not float or not abs(request) < 1e100 or self.setting.dimension > 1:
            request = floats("a point", request).ravel()
            check_values(request, lambda _: "a coordinate", negative=True)
            if len(request) != self.setting.dimension:
                raise InputError(f"a point must have {self.setting.dimension} coordinates")
        point = (ticks(request),) if type(request) is float else tuple(map(ticks, request.tolist()))
        cell = tuple([x // UNIT for x in point])
        if (cluster := self._choose(point, cell)) is None:
            self._by_cell[cell].append(cluster := Cluster(self.clusters, point, point))
            self.clusters += 1
        self._add(cluster, point)
        return cluster.number

    @abstractmethod
    def _choose(self, point: Point, cell: Point) -> Cluster | None: ...

    def _add(self, cluster: Cluster, point: Point) -> None:
        cluster.low = tuple(map(min, cluster.low, point))
        cluster.high = tuple(map(max, cluster.high, point))

    def _near(self, cell: Point) -> Iterator[Cluster]:
        cells: Any = product(*[(at - 1, at, at + 1) for at in cell])
        for other in cells if 3 ** len(cell) < len(self._by_cell) else self._by_cell:
            yield from self._by_cell.get(other, ())


class Grid(_Clustering):
    def _choose(self, point: Point, cell: Point) -> Cluster | None:
        return next(iter(self._by_cell[cell]), None)


class Greedy(_Clustering):
    """The oldest cluster that the point fits in."""

    def _choose(self, point: Point, cell: Point) -> Cluster | None:
        fitting = (cluster for cluster in self._near(cell) if cluster.fits(point))
        return min(fitting, key=lambda cluster: cluster.number, default=None)


class Centered(Greedy):
    def _add(self, cluster: Cluster, point: Point) -> None:
        if cluster.low == cluster.high:  # it is new, and takes its whole unit at once
            cluster.low = tuple(x - UNIT // 2 for x in point)
            cluster.high = tuple(x + UNIT // 2 for x in point)


class RandWindow(_Clustering):
    """Algorithm 4, along the first axis, in each strip of the grid on its own."""

    random_bits = 1

    def __init__(self, setting: Setting, random_bits: tuple[int, ...]) -> None:
        super().__init__(setting)
        self._shift = random_bits[0]

    def _choose(self, point: Point, cell: Point) -> Cluster | None:
        own, strip, x = cell[0], cell[1:], point[0]
        near = [c for at in range(own - 4, own + 5) for c in self._by_cell.get((at, *strip), ())]

        def window(place: int) -> int:
            return (place // UNIT - self._shift) // 2

        def meeting(number: int) -> list[Cluster]:
            return [c for c in near if window(c.low[0]) <= number <= window(c.high[0])]

        if not (here := meeting(window(x))):
            return None
        fitting = [cluster for cluster in near if cluster.fits(point)]
        choices = (
            [c for c in fitting if c.low[0] <= x <= c.high[0]]
            or [c for c in fitting if c.low[0] // UNIT == own == c.high[0] // UNIT]
            or [c for c in fitting if c in here]
            or [
                c
                for c in fitting
                if window(c.low[0]) == window(c.high[0]) and len(meeting(window(c.low[0]))) > 1
            ]
        )
        # Of two that fit, the nearer: taking the other would make their spans overlap.
        return min(choices, key=lambda c: max(c.low[0] - x, x - c.high[0]), default=None)


class Combo(Policy):
    random_bits = 2

    def __init__(self, setting: Setting, random_bits: tuple[int, ...]) -> None:
        super().__init__(setting)
        self.chosen = RandWindow(setting, random_bits[1:]) if random_bits[0] else Grid(setting)

    def step(self, request: Any) -> int:
        return self.chosen.step(request)
