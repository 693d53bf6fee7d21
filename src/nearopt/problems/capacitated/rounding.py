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
from nearopt.problems.capacitated.data import Instance, grouped
from nearopt.problems.capacitated.split.plans import Plan
from nearopt.toolbox.compiled import compiled, compiled_in_place

_NEAR_SITES = 6
"""A client may move to so many of the open sites."""
_MOVABLE_PER_SITE = 100
"""With more clients than this for each site, those that would lose most stay where they are."""
_FIRST_FINE = 0.02
"""What a unit of overload costs beyond the price, as a share of a unit's usual cost."""
_FINE_GROWTH = 1.05
"""That surcharge grows by this factor in each round, at all sites alike."""
_SLOPE = 0.03
"""A site's surcharge grows by this further share for each round in which it was overloaded."""
_MOST_ROUNDS = 3_000
_ROUNDS_PER_SITE = 100
_LARGEST_GROWTH = 1e9
_MOST_PASSES = 3
_LEAST_GAIN = 1e-10
"""A move must gain this share of the costs that it touches, so that rounding cannot cycle."""


class _Layout(NamedTuple):
    """The clients that may move, and where they are. Sites are numbered among the open ones."""

    costs: Floats
    """A row for each site, which keeps the two rows of a move in the cache."""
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
    surcharge = float(_FIRST_FINE * (usual_cost + plan.prices.mean())) or 1e-9
    width = min(_NEAR_SITES, len(opened))
    layout = _Layout(
        costs[movable].T.copy(),
        instance.demands[movable],
        near=np.argpartition(priced[movable], width - 1, axis=1)[:, :width].copy(),
        members=np.empty((len(opened), len(movable)), dtype=np.int32),
        counts=np.bincount(served_by[movable], minlength=len(opened)),
        excess=np.bincount(served_by, instance.demands, len(opened)) - capacities,
        fines=plan.prices + surcharge,
    )
    for site, members in grouped(served_by[movable]):
        layout.members[site, : len(members)] = members

    if not _remove_overloads(layout, plan.prices, surcharge):
        return None
    layout.fines[:] = np.inf
    for _ in range(_MOST_PASSES):
        if run.expired or not _improve_all(layout):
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


def _remove_overloads(layout: _Layout, prices: Floats, surcharge: float) -> bool:
    """The fines stay close to each other, so that overloads are passed on and seldom grow."""
    slopes = np.ones(len(prices))
    largest = surcharge * _LARGEST_GROWTH
    for _ in range(min(_MOST_ROUNDS, _ROUNDS_PER_SITE * len(prices))):
        _relieve_sites(layout)
        is_overloaded = layout.excess > 0
        if not is_overloaded.any():
            return True
        surcharge = min(surcharge * _FINE_GROWTH, largest)
        slopes[is_overloaded] += _SLOPE
        layout.fines[:] = prices + surcharge * slopes
    return False


@compiled
def _relieve_sites(layout: _Layout) -> None:
    """At each site, make the best move of one of its clients while it is overloaded."""
    for site in range(len(layout.counts)):
        for _ in range(layout.counts[site]):
            if layout.excess[site] <= 0 or not _make_best_move(
                layout, site, 0, layout.counts[site]
            ):
                break


@compiled
def _improve_all(layout: _Layout) -> bool:
    """Make each client's best move, if it helps. Returns whether any did."""
    has_moved = False
    for site in range(len(layout.counts)):
        for at in range(layout.counts[site] - 1, -1, -1):
            has_moved |= _make_best_move(layout, site, at, at + 1)
    return has_moved


@compiled_in_place
def _fine_change(excess: float, added: float, fine: float) -> float:
    growth = max(excess + added, 0.0) - max(excess, 0.0)
    return fine * growth if growth else 0.0


@compiled_in_place
def _make_best_move(layout: _Layout, site: int, start: int, stop: int) -> bool:
    """Move one of `members[site, start:stop]` away, alone or in an exchange, if that helps."""
    costs, demands, near, members, counts, excess, fines = layout
    best, best_at, best_target, best_partner_at = 0.0, -1, -1, -1
    for at in range(start, stop):
        client = members[site, at]
        for target in near[client]:
            if target == site or costs[target, client] == np.inf:
                continue
            # The place after the target's last client stands for a move with no exchange.
            for partner_at in range(counts[target] + 1):
                old, new, moved = costs[site, client], costs[target, client], demands[client]
                if partner_at < counts[target]:
                    partner = members[target, partner_at]
                    old += costs[target, partner]
                    new += costs[site, partner]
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
