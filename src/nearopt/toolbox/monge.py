"""Row minima of the matrices that dynamic programs over a sequence lead to.

The entry in row r and column j is `intercepts[j] + slopes[j] * queries[r]`, for j below `ends[r]`.
Slopes must not rise, and queries and ends must not fall. Such a matrix is Monge.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.checks import choice
from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.compiled import SLICE, compiled, compiled_in_place

METHODS = ("speedup", "smawk", "binary", "scan")
FIRST_LOCAL_MINIMUM = "first-local-min"
"""A shortcut, which can miss a row's minimum."""


class Lines(NamedTuple):
    intercepts: Floats
    slopes: Floats
    queries: Floats
    ends: Ints


def row_minima(
    lines: Lines, method: str = "speedup", run: Run | None = None
) -> tuple[Floats, Ints]:
    """Each row's least entry and its column.

    The lower envelope ("speedup") and SMAWK take linear time, halving n log n, and a scan n^2.
    """
    rows = len(lines.queries)
    columns = np.empty(rows, dtype=np.int32)
    if method == "scan":
        height = SLICE // len(lines.slopes) + 1
        for first in range(0, rows, height):
            if first and run:
                run.check()
            _scan(lines, columns, first, min(first + height, rows))
    else:
        if method not in _KERNELS:
            choice("row_minima", method, METHODS)
        _KERNELS[method](lines, columns)
    return lines.intercepts[columns] + lines.slopes[columns] * lines.queries, columns


@compiled_in_place
def _is_lower(lines: Lines, row: int, later: int, earlier: int) -> bool:
    """By differences, which stay accurate where two entries are large and nearly equal."""
    rise = lines.intercepts[later] - lines.intercepts[earlier]
    return bool(
        later < lines.ends[row]
        and rise < (lines.slopes[earlier] - lines.slopes[later]) * lines.queries[row]
    )


@compiled_in_place
def _least(lines: Lines, row: int, first: int, last: int) -> int:
    for column in range(first + 1, min(last + 1, lines.ends[row])):
        if _is_lower(lines, row, column, first):
            first = column
    return first


@compiled_in_place
def _scan(lines: Lines, columns: Ints, first: int, end: int) -> None:
    for row in range(first, end):
        columns[row] = _least(lines, row, 0, len(lines.slopes) - 1)


@compiled_in_place
def _halving(lines: Lines, columns: Ints) -> None:
    rows, stride = len(columns), 1
    while 2 * stride <= rows:
        stride *= 2
    while stride > 0:
        for row in range(stride - 1, rows, 2 * stride):
            first = columns[row - stride] if row >= stride else 0
            last = columns[row + stride] if row + stride < rows else len(lines.slopes) - 1
            columns[row] = _least(lines, row, first, last)
        stride //= 2


@compiled
def _smawk(lines: Lines, columns: Ints) -> None:
    """Aggarwal, Klawe, Moran, Shor and Wilber's method. Level l has every 2^l-th row."""
    rows, count = len(columns), len(lines.slopes)
    kept, starts = np.arange(count + 2 * rows + 1), np.zeros(66, dtype=np.int64)
    starts[1], level = count, 0
    while rows >> level:
        base = top = starts[level + 1]
        for column in kept[starts[level] : base]:
            while top > base and _is_lower(
                lines, ((top - base) << level) - 1, column, kept[top - 1]
            ):
                top -= 1
            if top - base < rows >> level:
                kept[top], top = column, top + 1
        starts[level + 2], level = top, level + 1
    while level > 0:
        level -= 1
        at, stride = starts[level + 1], 1 << level
        for row in range(stride - 1, rows, 2 * stride):
            best, last = kept[at], columns[row + stride] if row + stride < rows else count
            while at + 1 < starts[level + 2] and kept[at] < last:
                at += 1
                if _is_lower(lines, row, kept[at], best):
                    best = kept[at]
            columns[row] = best


@compiled
def _envelope(lines: Lines, columns: Ints) -> None:
    """Bar-Noy, Golin and Zhang's lower envelope, with the query at which each line takes over."""
    active, takeovers = np.empty(len(lines.slopes), dtype=np.int32), np.empty(len(lines.slopes))
    head, tail, added = 0, 0, 0
    for row in range(len(columns)):
        for column in range(added, lines.ends[row]):
            takeover = -np.inf
            while tail > head:
                rise = lines.intercepts[column] - lines.intercepts[active[tail - 1]]
                fall = lines.slopes[active[tail - 1]] - lines.slopes[column]
                takeover = rise / fall if fall > 0 else -np.inf if rise < 0 else np.inf
                if takeover > takeovers[tail - 1]:
                    break
                tail -= 1
            if takeover < np.inf:
                active[tail], takeovers[tail], tail = column, takeover, tail + 1
        added = lines.ends[row]
        while head + 1 < tail and takeovers[head + 1] < lines.queries[row]:
            head += 1
        columns[row] = active[head]


@compiled_in_place
def _first_local_minimum(lines: Lines, columns: Ints) -> None:
    column = 0
    for row in range(len(columns)):
        while column + 1 < lines.ends[row] and _is_lower(lines, row, column + 1, column):
            column += 1
        columns[row] = column


_KERNELS = {
    "speedup": _envelope,
    "smawk": _smawk,
    "binary": _halving,
    FIRST_LOCAL_MINIMUM: _first_local_minimum,
}
