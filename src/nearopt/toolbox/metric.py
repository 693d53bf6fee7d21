"""Whether a table of costs could come from a metric space."""

import numpy as np

from nearopt.base.typing import Floats
from nearopt.toolbox.compiled import compiled

_SLACK = 1e-12


def broken_triangle(costs: Floats) -> tuple[int, int, int, int] | None:
    """A (row, column, other column, other row) whose three-hop detour beats the direct cost.

    Rows and columns fit in one metric space exactly when no such detour exists, so this is the
    test for square and rectangular tables alike. The costs must be finite. It takes
    O(rows * columns * min(rows, columns)) time.
    """
    flipped = costs.shape[1] > costs.shape[0]
    table = np.array(costs.T if flipped else costs, order="C")
    for first in range(0, table.shape[1], _TILE):
        tile = np.ascontiguousarray(table[:, first : first + _TILE])
        row, column = _first_shortcut(table, tile)
        if row >= 0:
            column += first
            via_column = int(np.argmin(table[row] + (table + table[:, [column]]).min(axis=0)))
            via_row = int(np.argmin(table[:, via_column] + table[:, column]))
            if flipped:
                return column, row, via_row, via_column
            return row, column, via_column, via_row
    return None


_TILE = 32


@compiled
def _first_shortcut(table: Floats, tile: Floats) -> tuple[int, int]:
    """Check a few columns at once, so that each row of the table is read once for all of them."""
    rows, columns = table.shape
    apart = np.full((tile.shape[1], columns), np.inf)
    for row in range(rows):
        for column in range(tile.shape[1]):
            direct = tile[row, column]
            for other in range(columns):
                apart[column, other] = min(apart[column, other], direct + table[row, other])
    for row in range(rows):
        for column in range(tile.shape[1]):
            direct = tile[row, column] * (1 - _SLACK)
            shorter = False
            for other in range(columns):
                shorter |= table[row, other] + apart[column, other] < direct
            if shorter:
                return row, column
    return -1, -1


def shortened(costs: Floats) -> Floats:
    """A small table with each cost cut to its cheapest detour, which makes it metric."""
    while True:
        between_sites = (costs[:, :, None] + costs[:, None, :]).min(axis=0)
        shorter = np.minimum(costs, (costs[:, :, None] + between_sites).min(axis=1))
        if (shorter == costs).all():
            return costs
        costs = shorter
