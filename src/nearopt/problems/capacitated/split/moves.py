"""Local search: add a site, drop one, or swap one for another, and serve the clients anew.

Most moves are never worked out, because a Lagrangian bound at the present prices rules them out.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Floats, Ints
from nearopt.problems.capacitated.split.ascent import Relaxation
from nearopt.problems.capacitated.split.plans import Incumbent, Plan

_NO_SITE = -1
"""What a move drops if it only adds."""


class _Offers(NamedTuple):
    """What each client pays at the plan's prices, at its best open site and at its second best."""

    best_sites: Ints
    best: Floats
    second: Floats

    @classmethod
    def of(cls, relaxation: Relaxation, plan: Plan) -> "_Offers":
        instance = relaxation.instance
        priced = instance.costs.take(plan.opened, axis=1) + instance.demands[:, None] * plan.prices
        clients = np.arange(len(priced))
        columns = priced.argmin(axis=1)
        best = priced[clients, columns]
        priced[clients, columns] = np.inf
        second = priced.min(axis=1)

        # Any finite number will do for a client that has no other site.
        alone = np.flatnonzero(second == np.inf)
        costs = instance.costs[alone]
        second[alone] = best[alone] + costs.max(axis=1, where=np.isfinite(costs), initial=0)
        return cls(plan.opened[columns], best, second)


def descend(
    relaxation: Relaxation, incumbent: Incumbent, plan: Plan, breadth: int | None = None
) -> None:
    """Make improving moves until there is none. Each plan on the way is offered to the incumbent.

    Args:
        relaxation: The instance's relaxation, for the bounds.
        incumbent: It judges the moves. No choice of sites is worked out twice.
        plan: Where to start.
        breadth: For each site to drop, only so many of the most promising moves are tried. With
            None all are, and a search from the incumbent ends at a true local optimum.
    """
    offers = _Offers.of(relaxation, plan)
    sites = relaxation.instance.shape[1]
    dropped, unchanged = _NO_SITE, 0
    while unchanged <= sites:
        unchanged += 1
        is_droppable = dropped in plan.opened and not relaxation.instance.required[dropped]
        if is_droppable or dropped == _NO_SITE:
            incumbent.run.check()
            for opened, prices in _promising_moves(relaxation, plan, offers, dropped, breadth):
                other = incumbent.try_sites(opened, prices)
                if other is not None and other.cost < plan.cost - ROUNDING * abs(plan.cost):
                    plan, unchanged = other, 0
                    offers = _Offers.of(relaxation, plan)
                    break
        if unchanged:
            dropped = dropped + 1 if dropped + 1 < sites else _NO_SITE


def _promising_moves(
    relaxation: Relaxation, plan: Plan, offers: _Offers, dropped: int, breadth: int | None
) -> Iterator[tuple[Ints, Floats]]:
    """The sites and guessed prices after each move that drops this site, by rising bound."""
    instance, room = relaxation.instance, relaxation.room
    is_kept = plan.opened != dropped
    kept = plan.opened[is_kept]
    multipliers = np.where(offers.best_sites == dropped, offers.second, offers.best)
    values, prices = relaxation.site_values(multipliers)
    prices[plan.opened] = plan.prices

    # The last entry stands for adding no site.
    paid = multipliers.sum()
    bounds = paid * (1 - ROUNDING) + values[kept].sum() + np.append(values, 0.0)
    is_possible = np.append(instance.allowed, dropped != _NO_SITE)
    is_possible[plan.opened] = False
    if instance.k is not None:
        is_possible[-1] = False
        is_possible &= dropped != _NO_SITE
    is_possible &= room[kept].sum() + np.append(room, 0.0) >= relaxation.needed

    moves = np.flatnonzero(is_possible & (bounds < plan.cost))
    for added in moves[np.argsort(bounds[moves], kind="stable")][:breadth].tolist():
        yield (kept if added == len(room) else np.sort(np.append(kept, added))), prices
