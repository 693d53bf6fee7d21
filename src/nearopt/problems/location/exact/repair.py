"""Local search that ends in a solution that keeps the side rows, if it can.

Broken rows are fined, at first lightly. Whenever the search comes to rest, the rows that are still
broken have their rates raised. So the cheapest repairs are made first.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.location.fines import Fines
from nearopt.problems.location.reduced import Instance
from nearopt.problems.location.swaps import LocalSearch


class Tuning(NamedTuple):
    """How the rates of the fines start out, and how they grow.

    Attributes:
        least_fine: A broken row is fined at least this share of the cost for each open site.
        markup: The factor on a row's price that gives its first rate.
        growth: The factor on the rate of a row that is still broken.
        most_rounds: How often the rates are raised before the search gives up.
    """

    least_fine: float = 0.01
    markup: float = 1.0
    growth: float = 2.0
    most_rounds: int = 16


TUNING = Tuning()


class Guide(NamedTuple):
    """What the bound has to say to a local search under side rows.

    Attributes:
        prices: Each row's multiplier.
        to_beat: The search gives up when it comes to rest at this cost, with a row still broken.
    """

    prices: Floats
    to_beat: float


def descend(
    instance: Instance, is_open: Bools, candidates: Ints, run: Run, guide: Guide | None = None
) -> LocalSearch:
    """Search locally, under the instance's side rows if it has any.

    Args:
        instance: The clients and sites.
        is_open: The sites to start from, which may break rows. It is changed in place.
        candidates: The sites that may be opened, in the order in which they are tried.
        run: The clock.
        guide: The rows' prices and the cost to beat, if they are known.

    Returns:
        The search where it ended. Its sites may still break rows.
    """
    search = LocalSearch(instance, is_open)
    rows = instance.side_rows
    if rows is None:
        search.descend(candidates, run)
        return search

    prices, to_beat = guide or Guide(np.zeros(len(rows.limits)), np.inf)
    least_fine = TUNING.least_fine * _cost_per_site(instance, search)
    rates = TUNING.markup * prices + least_fine * rows.lengths / rows.sizes
    fines = Fines(rows, rates, excess=np.zeros(len(rates)))

    for _ in range(TUNING.most_rounds):
        has_finished = search.descend(candidates, run, fines)
        broken = np.flatnonzero(fines.excess > 0)
        if not has_finished or not len(broken) or search.cost >= to_beat:
            break
        rates[broken] = np.maximum(TUNING.growth * rates[broken], least_fine / fines.excess[broken])
    return search


def _cost_per_site(instance: Instance, search: LocalSearch) -> float:
    """The size of the present costs, for each open site. It is always positive."""
    _, costs = search.assignment()
    size = costs @ instance.weights + np.abs(instance.opening_costs[search.is_open]).sum()
    return float(size / search.is_open.sum()) or float(instance.weights.mean())
