"""Every subset of the sites, where there are so few that no search is worth starting."""

from collections.abc import Iterator

import numpy as np

from nearopt.base.typing import Bools, Floats
from nearopt.core.algorithm import Outcome
from nearopt.modeling.amendment import Amendment
from nearopt.modeling.program import Program
from nearopt.problems.location.reduced import Siting
from nearopt.siting.distances import block_of
from nearopt.toolbox.subsets import every_choice, is_tiny, nearest_by_subset

_PLAINLY_BROKEN = 1e-9
"""A row that is off by this share of its terms' sizes is far past what an amendment forgives."""


def try_every_subset(siting: Siting, amendment: Amendment | None = None) -> Outcome | None:
    """Find the optimum of a tiny instance.

    Args:
        siting: The problem's data, with any changed bounds and costs.
        amendment: The rows that a solution must keep besides.

    Returns:
        None if there are too many subsets, or if none is valid: the search will say why.
    """
    clients, sites = siting.costs.shape
    if not is_tiny(choices=2**sites, work=clients):
        return None

    subsets = every_choice((2,) * sites)
    nearest_costs = nearest_by_subset(block_of(siting.costs, slice(None), slice(None)))

    has_required = subsets @ siting.required == siting.required.sum()
    has_no_forbidden = subsets @ ~siting.allowed == 0
    reaches_everyone = nearest_costs.max(axis=1) < np.inf
    is_valid = has_required & has_no_forbidden & reaches_everyone
    if siting.k is not None:
        is_valid &= subsets.sum(axis=1) == siting.k
    if amendment is not None:
        for is_broken in _plain_breaches(amendment.program, subsets):
            is_valid &= ~is_broken

    subsets = subsets[is_valid]
    totals = nearest_costs[is_valid] @ siting.weights + subsets @ siting.opening_costs
    for _ in range(len(totals)):
        best = np.argmin(totals)
        if amendment is None or amendment.allows(subsets[best]):
            return Outcome(np.flatnonzero(subsets[best]), bound=float(totals[best]))
        totals[best] = np.inf
    return None


def _plain_breaches(program: Program, subsets: Floats) -> Iterator[Bools]:
    """For each row, the subsets that break it so plainly that the amendment need not be asked."""
    for row, (lower, upper) in enumerate(zip(program.row_lower, program.row_upper, strict=True)):
        span = program.span_of(row)
        chosen, coefficients = subsets[:, program.columns[span]], program.coefficients[span]
        sums = chosen @ coefficients
        margins = _PLAINLY_BROKEN * (chosen @ np.abs(coefficients))
        yield (sums + margins < lower) | (sums - margins > upper)
