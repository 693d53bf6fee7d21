"""Capacitated location as the planner's questions see it."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.typing import Ints
from nearopt.siting.distances import block_of
from nearopt.siting.terms import SiteTerms

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation


def site_terms(problem: CapacitatedLocation) -> SiteTerms:
    """What the planner's questions need to know of the `problem`."""
    return SiteTerms(
        problem.client_ids,
        problem.site_ids,
        problem.weights,
        problem.instance.table,
        allocates=True,
        overflowing=partial(_overflowing, problem),
    )


def _overflowing(problem: CapacitatedLocation, opened: Ints) -> CapacitatedLocation:
    """The `opened` sites, and a last one with no limit, where the unserved are counted."""
    costs = block_of(problem.instance.table, slice(None), opened)
    # More than it can cost to make room for a unit by moving one on from every site.
    dearest = costs[np.isfinite(costs)].max(initial=0.0) or 1.0
    fine = np.full(len(costs), dearest * (len(opened) + 1))

    # A client that counts for nothing should still be served where there is room.
    weights = problem.weights
    least_weight = weights[weights > 0].min(initial=1.0)
    return type(problem)(
        np.column_stack([costs, fine]),
        np.append(problem.capacities[opened], np.inf),
        weights=np.maximum(weights, least_weight),
        demands=problem.demands,
        split=problem.split,
        required=range(len(opened) + 1),
    )
