"""Row minima one row at a time, for a recurrence whose entries depend on earlier minima."""

from collections.abc import Callable
from typing import Any

from nearopt.base.errors import InputError

_NOISE = 1e-12
"""The relative difference between floats that is taken for rounding error."""


class OnlineMinima:
    """h(n) = min of `entry(n, j)` over j <= n, for n = 0, 1, ... (Bar-Noy, Golin and Zhang, 2006).

    It needs entry(n, j) - entry(n - 1, j) = c(n) + slope(j) * b(n), where b(n) >= 0 and the slopes
    do not rise. A step calls `entry` O(1) times amortized, and O(log n) times at worst. `entry`
    may use `values[:n]`. Without `slope`, the slopes are worked out from the entries: exactly for
    ints and Fractions, and for floats as well as their differences allow. Steps with b(n) = 0 show
    no slope, so the next other step catches up on them.

    >>> points = [0, 1, 5, 6]  # a run of points costs its squared length, plus 3
    >>> def entry(n, j):
    ...     return (runs.values[j - 1] if j else 0) + (points[n] - points[j]) ** 2 + 3
    >>> runs = OnlineMinima(entry)
    >>> [runs.step() for _ in points], runs.choices
    ([3, 4, 7, 8], [0, 0, 2, 2])
    """

    def __init__(
        self, entry: Callable[[int, int], Any], slope: Callable[[int], Any] | None = None
    ) -> None:
        self.values: list[Any] = []
        self.choices: list[int] = []
        """For each row so far, a column that gives its minimum."""
        self._entry, self._slope = entry, slope or self._worked_out
        self._has_slopes = slope is not None
        self._active: list[int] = []
        """The lower envelope is `_active[_head:_tail]`."""
        self._head = self._tail = self._added = self._telling_row = 0
        self._best_waiting: int | None = None

    def step(self) -> Any:
        """The next row's minimum."""
        row, entry = len(self.values), self._entry
        ready = row + 1 if self._has_slopes else row if self._shows_slopes(row) else self._added
        self._drop_overtaken(row)
        if ready > self._added:
            for column in range(self._added, ready):
                self._add(row, column)
            self._added, self._best_waiting = ready, None
        if ready <= row and (
            self._best_waiting is None or entry(row, row) < entry(row, self._best_waiting)
        ):
            self._best_waiting = row
        columns = [*self._active[self._head : min(self._head + 1, self._tail)], self._best_waiting]
        value, column = min(
            (entry(row, column), column) for column in columns if column is not None
        )
        self.values.append(value)
        self.choices.append(column)
        return value

    def _drop_overtaken(self, row: int) -> None:
        active, head = self._active, self._head

        def is_overtaken(at: int) -> bool:
            old, new = (self._entry(row, active[head + at + step]) for step in (0, 1))
            return not _exceeds(new, old, 1e-15)

        self._head += _leading(is_overtaken, self._tail - head - 1)

    def _shows_slopes(self, row: int) -> bool:
        if row < 2:
            return False
        entry, last = self._entry, row - 1
        first_rise, last_rise = entry(row, 0) + entry(last, last), entry(row, last) + entry(last, 0)
        size = abs(entry(row, 0)) + abs(entry(last, last))
        if _exceeds(last_rise, first_rise, 1e-9, size):
            raise InputError(f"row {row} rises more in column {last} than in column 0")
        if shows := _exceeds(first_rise, last_rise, _NOISE, size):
            self._telling_row = row
        return shows

    def _worked_out(self, column: int) -> Any:
        """Slopes matter only up to a shift and a positive factor, so one row's rises will do."""
        return self._entry(self._telling_row, column) - self._entry(self._telling_row - 1, column)

    def _add(self, row: int, column: int) -> None:
        active, entry, slope = self._active, self._entry, self._slope
        value, own = entry(row, column), slope(column)
        if column and _exceeds(own, slope(column - 1), 1e-9, 0 if self._has_slopes else abs(value)):
            raise InputError(f"the slopes must not rise, but that of column {column} does")
        if self._tail > self._head:
            last = active[self._tail - 1]
            if own >= slope(last) and value >= entry(row, last):
                return

        def is_hidden(back: int) -> bool:
            at = self._tail - 1 - back
            there = entry(row, active[at])
            if value <= there:
                return True
            if at == self._head:
                return False
            middle, before = slope(active[at]), active[at - 1]
            return bool(
                (value - there) * (slope(before) - middle)
                <= (there - entry(row, before)) * (middle - own)
            )

        self._tail -= _leading(is_hidden, self._tail - self._head)
        active[self._tail : self._tail + 1] = [column]
        self._tail += 1


def _exceeds(left: Any, right: Any, noise: float, size: Any = 0) -> bool:
    difference = left - right
    return bool(difference > (noise * max(abs(left), size) if isinstance(difference, float) else 0))


def _leading(holds: Callable[[int], bool], count: int) -> int:
    """For how many of 0, 1, ... a test holds before it fails, in time logarithmic in the answer."""
    known, reach = 0, 1
    while reach <= count and holds(reach - 1):
        known, reach = reach, 2 * reach
    beyond = min(reach, count + 1)
    while beyond - known > 1:
        middle = (known + beyond) // 2
        known, beyond = (middle, beyond) if holds(middle - 1) else (known, middle)
    return known
