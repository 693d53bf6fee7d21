"""Fines for broken side rows, which the local search adds to the cost of each move."""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.side_rows import SideRows
from nearopt.toolbox.compiled import compiled

NO_SITE = -1
"""What opens in a move that only closes a site."""


class Fines(NamedTuple):
    """A broken row is fined its rate times its excess.

    Attributes:
        rows: The side rows.
        rates: Each row's fine for one unit of excess.
        excess: Each row's excess with the present sites, which the local search keeps up to date.
    """

    rows: SideRows
    rates: Floats
    excess: Floats


@compiled
def total_fine(fines: Fines, open_sites: Ints, open_count: int) -> float:
    """Work out each row's excess with the first so many of these sites, and return the fine."""
    rows, rates, excess = fines
    for row in range(len(excess)):
        excess[row] = -rows.limits[row]
    for slot in range(open_count):
        site = open_sites[slot]
        for at in range(rows.column_starts[site], rows.column_starts[site + 1]):
            excess[rows.column_rows[at]] += rows.column_coefficients[at]

    total = 0.0
    for row in range(len(excess)):
        total += rates[row] * max(excess[row], 0.0)
    return total


@compiled
def fine_swaps(
    fines: Fines, site: int | np.int64, open_sites: Ints, open_count: int, loss: Floats
) -> float:
    """Price the swaps of one site against each open one.

    Args:
        fines: The rates, and the present excess.
        site: The site that would open, or `NO_SITE`.
        open_sites: The site in each slot.
        open_count: How many slots are in use.
        loss: Each slot's entry grows by what closing its site would then add to the fine.

    Returns:
        What opening the site would add to the fine.
    """
    rows, rates, excess = fines
    starts, column_rows = rows.column_starts, rows.column_rows
    coefficients = rows.column_coefficients
    first = end = 0
    if site != NO_SITE:
        first, end = starts[site], starts[site + 1]

    added = 0.0
    for at in range(first, end):
        row = column_rows[at]
        before = excess[row]
        excess[row] += coefficients[at]
        added += rates[row] * (max(excess[row], 0.0) - max(before, 0.0))

    for slot in range(open_count):
        for at in range(starts[open_sites[slot]], starts[open_sites[slot] + 1]):
            row = column_rows[at]
            after = excess[row] - coefficients[at]
            loss[slot] += rates[row] * (max(after, 0.0) - max(excess[row], 0.0))

    for at in range(first, end):
        excess[column_rows[at]] -= coefficients[at]
    return added
