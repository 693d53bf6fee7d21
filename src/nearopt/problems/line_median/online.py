"""Medians on a line whose points come one at a time, from the left."""

import math
from fractions import Fraction
from functools import partial
from typing import Any

from nearopt.base.checks import is_number, number, whole_number
from nearopt.base.errors import InputError
from nearopt.toolbox.online_minima import OnlineMinima

_UNIT = 2**100
"""All but tiny floats are whole multiples of its inverse, so the arithmetic is exact and quick."""


class OnlineLineMedian:
    """Always knows the optimum for the points so far. A point takes O(k) amortized time.

    >>> line = OnlineLineMedian(k=2)
    >>> [line.add(position) for position in (0, 1, 10, 12, 13)], line.servers[-1]
    ([0.0, 0.0, 1.0, 3.0, 4.0], 3)
    """

    def __init__(self, k: int, *, directed: bool = False) -> None:
        self.k, self.directed = whole_number("k", k, 1), bool(directed)
        self._places: list[Any] = []
        self._mass: list[Any] = [0]
        self._moment: list[Any] = [0]
        self._gathered: list[Any] = []
        # Layer s starts at point s, where s + 1 servers first have room.
        self._before: list[OnlineMinima] = []
        self._after: list[OnlineMinima] = []

    def add(self, position: float, weight: float = 1) -> float:
        """Take the next point, and return the least cost of all so far."""
        if not is_number(position) or not math.isfinite(position):
            raise InputError(f"a position must be a finite number, not {position!r}")
        place, mass = _exactly(position), _exactly(number("weight", weight))
        if self._places and place < self._places[-1]:
            raise InputError(
                f"points must come from left to right, but {position!r} "
                f"is left of {float(self._places[-1] / _UNIT)!r}"
            )
        self._places.append(place)
        self._gathered.append(place * self._mass[-1] - self._moment[-1])
        self._mass.append(self._mass[-1] + mass)
        self._moment.append(self._moment[-1] + mass * place)
        if (layer := len(self._after)) < self.k:
            self._before.append(
                OnlineMinima(partial(self._up_to, layer), lambda j: -self._mass[layer + j])
            )
            self._after.append(
                OnlineMinima(partial(self._past, layer), partial(self._slope, layer))
            )
        for layer, (before, after) in enumerate(zip(self._before, self._after, strict=True)):
            if layer and not self.directed:
                before.step()
            after.step()
        return self.objective

    @property
    def objective(self) -> float:
        return float(self._after[-1].values[-1] / _UNIT**2) if self._after else 0.0

    @property
    def servers(self) -> tuple[int, ...]:
        """The best servers so far, by their order of arrival. With fewer than k points, all."""
        chosen, at = [], -1
        for layer in reversed(range(len(self._after))):
            at = self._after[layer].choices[at] if layer or not self.directed else 0
            chosen.append(layer + at)
            if layer and not self.directed:
                at = self._before[layer].choices[at]
        return tuple(reversed(chosen))

    def _up_to(self, layer: int, row: int, column: int) -> Any:
        """The cost up to a server at `row`, which serves the points from `column` on."""
        server, first = layer + row, layer + column
        spared = self._places[server] * self._mass[first] - self._moment[first]
        return self._after[layer - 1].values[column] + self._gathered[server] - spared

    def _past(self, layer: int, row: int, column: int) -> Any:
        """The cost up to the point at `row`, with the last server at `column`."""
        if self.directed:
            column = column if layer else 0
            so_far = self._after[layer - 1].values[column] if layer else 0
        else:
            so_far = self._before[layer].values[column] if layer else self._gathered[column]
        server, end = layer + column, layer + row + 1
        return (
            so_far
            + self._gathered[server]
            + self._moment[end]
            - self._places[server] * self._mass[end]
        )

    def _slope(self, layer: int, column: int) -> Any:
        return -self._places[layer + column if layer or not self.directed else 0]


def _exactly(value: Any) -> Any:
    scaled = Fraction(value if isinstance(value, int | Fraction) else float(value)) * _UNIT
    return scaled.numerator if scaled.denominator == 1 else scaled
