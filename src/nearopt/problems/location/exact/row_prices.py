"""The side rows in the Lagrangian bound. A row's multiplier is called its price.

No valid solution has a positive excess in any row. So for prices that are not negative, adding each
row's price times its excess to the cost raises the cost of no valid solution. That sum is a
constant, plus a charge on each site, which is added to the site's opening cost.

In a node's multipliers, the rows' prices come after those of the clients.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.exact.states import CLOSED, FREE, OPEN
from nearopt.problems.location.side_rows import SideRows
from nearopt.toolbox.compiled import compiled


class Tuning(NamedTuple):
    """How the prices take their subgradient steps.

    Attributes:
        pace: How long their steps are, against those of the clients' multipliers.
    """

    pace: float = 0.5


TUNING = Tuning()


def price_scales(
    rows: SideRows, states: Ints, shares: Floats, *, open_count: int, has_count: bool, clients: int
) -> Floats:
    """Work out how long each price's subgradient steps are, if the mean client's have length 1.

    A price must be able to outweigh all the clients of a site, so the scale grows with their
    number. It shrinks with the variance of the row's sum over the likely choices of sites.

    Args:
        rows: The side rows.
        states: Each site's state. Only the free ones can change a row's sum.
        shares: How often each site has been chosen.
        open_count: About how many sites open.
        has_count: Whether that number is fixed, so that what all coefficients share is constant.
        clients: The number of clients.

    Returns:
        A positive scale for each row.
    """
    is_free = states == FREE
    free_count = max(int(is_free.sum()), 1)
    free_lengths = rows.sums(is_free[rows.sites].astype(float))

    # Every free site gets some weight: enough for a short row to count one whole site.
    least_weights = np.maximum(min(open_count / free_count, 1), 1 / np.maximum(free_lengths, 1))
    weights = is_free[rows.sites] * (shares[rows.sites] + least_weights.repeat(rows.lengths))

    variances = rows.sums(weights * rows.coefficients**2)
    if has_count:
        all_weights = shares[is_free].sum() + least_weights * free_count
        variances -= rows.sums(weights * rows.coefficients) ** 2 / all_weights
    return np.asarray(TUNING.pace * clients / open_count / np.maximum(variances, 1.0))


@compiled
def fixed_excess(rows: SideRows, states: Ints, ceilings: Floats) -> Floats:
    """Return each row's excess with only the sites that are fixed open.

    A row that can no longer be broken gets the ceiling 0 for its price.
    """
    excess = np.empty(len(rows.limits))
    for row in range(len(excess)):
        least = most = -rows.limits[row]
        for at in range(rows.starts[row], rows.starts[row + 1]):
            state, coefficient = states[rows.sites[at]], rows.coefficients[at]
            if state == OPEN:
                least += coefficient
            if state == OPEN or (state != CLOSED and coefficient > 0):
                most += coefficient
        excess[row] = least
        if most <= 0:
            ceilings[row] = 0.0
    return excess


@compiled
def charge_sites(
    rows: SideRows, excess: Floats, prices: Floats, opening: Floats, charged: Floats
) -> tuple[float, float]:
    """Move the rows into the objective.

    Args:
        rows: The side rows.
        excess: What `fixed_excess` gave.
        prices: One for each row.
        opening: Each site's opening cost.
        charged: This gets each site's opening cost plus its charge.

    Returns:
        The constant that the objective gains, and the sum of the sizes of all the new terms.
    """
    for site in range(len(opening)):
        charged[site] = opening[site]

    constant = magnitude = 0.0
    for row in range(len(prices)):
        price = prices[row]
        if price > 0:
            constant += price * excess[row]
            magnitude += price * (abs(excess[row]) + rows.sizes[row])
            for at in range(np.uint64(rows.starts[row]), np.uint64(rows.starts[row + 1])):
                charged[rows.sites[at]] += price * rows.coefficients[at]
    return constant, magnitude


@compiled
def measure_excess(
    rows: SideRows, excess: Floats, free: Ints, chosen_slots: Ints, gradient: Floats
) -> None:
    """Put in `gradient` each row's excess once the sites `free[chosen_slots]` open too."""
    for row in range(len(excess)):
        gradient[row] = excess[row]
    for slot in chosen_slots:
        site = free[slot]
        for at in range(rows.column_starts[site], rows.column_starts[site + 1]):
            gradient[rows.column_rows[at]] += rows.column_coefficients[at]
