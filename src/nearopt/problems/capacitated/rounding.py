"""From a plan with split demand to one in which each client has one site.

The best split service shares fewer clients than there are sites. Each goes to its main site, and
the overloads are then taken away by moving and swapping clients. An overload pays a fine, which
starts at the site's price and grows, so that it drifts towards the sites that have room.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.problems.capacitated.allocation import Service, whole_service
from nearopt.problems.capacitated.data import Instance
from nearopt.problems.capacitated.split.plans import Plan
from nearopt.toolbox.compiled import compiled

_NEAR_SITES = 6
"""A client may move to so many of the open sites."""
_MOVABLE_PER_SITE = 100
"""With more clients than this for each site, those that would lose most stay where they are."""
_FIRST_FINE = 0.02
"""What a unit of overload costs beyond the price, as a share of a unit's usual cost."""
_FINE_GROWTH = 1.2
_MOST_ROUNDS = 400
_MOST_PASSES = 10
_LEAST_GAIN = 1e-10
"""A move must gain this share of the costs that it touches, so that rounding cannot cycle."""


class _Layout(NamedTuple):
    """The clients that may move, and where they are. Sites are numbered among the open ones."""

    costs: Floats
    demands: Floats
    near: Ints
    members: Ints
    counts: Ints
    excess: Floats
    fines: Floats


def unsplit(instance: Instance, plan: Plan, run: Run) -> Service | None:
    """Give each client one of a plan's sites. None if no way within the capacities is found.

    Args:
        instance: The data.
        plan: The best split service from some sites.
        run: The clock. When it has run out, only the work that a valid answer needs is done.
    """
    opened = plan.opened
    costs = instance.costs.take(opened, axis=1)
    served_by = np.searchsorted(opened, plan.service.main_sites())
    priced = costs + instance.demands[:, None] * plan.prices
    movable = _least_attached(priced, served_by, _MOVABLE_PER_SITE * len(opened))

    # Half of the allowance for rounding is kept for the sums that are made here.
    capacities = (instance.capacities[opened] + instance.limits[opened]) / 2
    usual_cost = costs[np.arange(len(costs)), served_by].sum() / (instance.total_demand or 1)
    surcharges = np.full(len(opened), _FIRST_FINE * (usual_cost + plan.prices.mean()) or 1e-9)
    layout = _Layout(
        costs[movable],
        instance.demands[movable],
        near=np.argsort(priced[movable], axis=1, kind="stable")[:, :_NEAR_SITES].copy(),
        members=np.empty((len(opened), len(movable)), dtype=np.int32),
        counts=np.bincount(served_by[movable], minlength=len(opened)),
        excess=np.bincount(served_by, instance.demands, len(opened)) - capacities,
        fines=plan.prices + surcharges,
    )
    for site in range(len(opened)):
        layout.members[site, : layout.counts[site]] = np.flatnonzero(served_by[movable] == site)

    if not _remove_overloads(layout, plan.prices, surcharges):
        return None
    layout.fines[:] = np.inf
    for _ in range(_MOST_PASSES):
        if run.expired or not _improve_sites(layout, np.arange(len(opened))):
            break

    for site in range(len(opened)):
        served_by[movable[layout.members[site, : layout.counts[site]]]] = site
    service = whole_service(opened, opened[served_by])
    return service if (instance.loads(service) <= instance.limits).all() else None


def _least_attached(priced: Floats, served_by: Ints, count: int) -> Ints:
    """So many clients, whose priced cost would rise least if they had to move."""
    clients = np.arange(len(priced))
    if len(clients) <= count:
        return clients
    elsewhere = priced.copy()
    elsewhere[clients, served_by] = np.inf
    losses = elsewhere.min(axis=1) - priced[clients, served_by]
    return np.argsort(losses, kind="stable")[:count]


def _remove_overloads(layout: _Layout, prices: Floats, surcharges: Floats) -> bool:
    for _ in range(_MOST_ROUNDS):
        overloaded = np.flatnonzero(layout.excess > 0)
        if not len(overloaded):
            return True
        _improve_sites(layout, overloaded)
        surcharges[overloaded[layout.excess[overloaded] > 0]] *= _FINE_GROWTH
        layout.fines[:] = prices + surcharges
    return False


@compiled
def _improve_sites(layout: _Layout, sites: Ints) -> bool:
    """At each of these sites, make the best move of one of its clients while that helps."""
    has_moved = False
    for site in sites:
        for _ in range(layout.counts[site]):
            was_overloaded = layout.excess[site] > 0
            if not _make_best_move(layout, site):
                break
            has_moved = True
            if was_overloaded and layout.excess[site] <= 0:
                break
    return has_moved


@compiled
def _fine_change(excess: float, added: float, fine: float) -> float:
    growth = max(excess + added, 0.0) - max(excess, 0.0)
    return fine * growth if growth else 0.0


@compiled
def _make_best_move(layout: _Layout, site: int) -> bool:
    """Move a client away from a site, alone or in exchange for another, if any such move helps."""
    costs, demands, near, members, counts, excess, fines = layout
    best, best_at, best_target, best_partner_at = 0.0, -1, -1, -1
    for at in range(counts[site]):
        client = members[site, at]
        for target in near[client]:
            if target == site or costs[client, target] == np.inf:
                continue
            # The place after the target's last client stands for a move with no exchange.
            for partner_at in range(counts[target] + 1):
                old, new, moved = costs[client, site], costs[client, target], demands[client]
                if partner_at < counts[target]:
                    partner = members[target, partner_at]
                    old += costs[partner, target]
                    new += costs[partner, site]
                    moved -= demands[partner]
                change = new - old * (1 - _LEAST_GAIN)
                change += _fine_change(excess[site], -moved, fines[site])
                if change >= best and (moved > 0 or excess[target] <= 0):
                    continue
                change += _fine_change(excess[target], moved, fines[target])
                if change < best:
                    best, best_at, best_target, best_partner_at = change, at, target, partner_at
    if best_at < 0:
        return False

    client = members[site, best_at]
    moved = demands[client]
    if best_partner_at < counts[best_target]:
        members[site, best_at] = members[best_target, best_partner_at]
        moved -= demands[members[site, best_at]]
    else:
        counts[site] -= 1
        members[site, best_at] = members[site, counts[site]]
        counts[best_target] += 1
    members[best_target, best_partner_at] = client
    excess[site] -= moved
    excess[best_target] += moved
    return True
