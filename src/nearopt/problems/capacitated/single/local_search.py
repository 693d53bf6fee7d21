"""Rounding a fractional solution, and improving it by moving and swapping clients.

Overloads are allowed on the way, at a fine that grows at each site for as long as it is overloaded.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.capacitated.single.instance import (
    CLOSED,
    FREE,
    NOWHERE,
    Instance,
    Plan,
    Rules,
)
from nearopt.toolbox.compiled import SLICE, compiled_in_place, compiled_lean

_FINE_GROWTH = 1.5
_MOST_PASSES = 120
_LEAST_GAIN = 1e-10
"""A move must gain this share of the costs that it touches, so that rounding cannot cycle."""


class _Layout(NamedTuple):
    """An assignment that may overload sites, with each site's clients as a linked list."""

    is_open: Bools
    opened: Ints
    site_of: Ints
    excess: Floats
    fines: Floats
    first: Ints
    following: Ints
    totals: Floats


def improve(
    instance: Instance, start: Plan, fine: float, run: Run, *, relocate: bool
) -> Plan | None:
    """Complete a plan, take away its overloads, and improve it until no move helps.

    Args:
        instance: The instance.
        start: The open sites, and a site or `NOWHERE` for each client.
        fine: What a unit of overload costs at first.
        run: The clock.
        relocate: Whether the open sites may change.

    Returns:
        A plan within the capacities, or None if none was reached.
    """
    sites = len(start.is_open)
    layout = _Layout(
        is_open=start.is_open.copy(),
        opened=np.flatnonzero(start.is_open),
        site_of=start.site_of.astype(np.int64),
        excess=-instance.rules.capacities,
        fines=np.full(sites, fine),
        first=np.full(sites, NOWHERE, dtype=np.int64),
        following=np.empty(len(start.site_of), dtype=np.int64),
        totals=np.empty(sites),
    )
    costs, rules, states = instance.costs, instance.rules, instance.states
    if not _place_everyone(costs, rules, layout):
        return None

    passes = int(np.clip(SLICE // costs.size, 1, _MOST_PASSES))
    for _ in range(0, _MOST_PASSES, passes):
        if _search(costs, rules, states, layout, relocate, passes) or run.expired:
            break
    if (layout.excess > 0).any():
        return None

    if relocate and instance.k is None:
        is_idle = (layout.first == NOWHERE) & (states == FREE) & (rules.opening_costs >= 0)
        layout.is_open[is_idle] = False
    return Plan(layout.is_open, layout.site_of)


def serve_from(instance: Instance, is_open: Bools, run: Run) -> Plan | None:
    """A plan with just these sites open, or None if none is found."""
    costs = instance.costs[:, is_open]
    dearest = costs.max(axis=1, where=np.isfinite(costs), initial=0.0)
    fine = float((dearest.sum() or 1.0) / (instance.demands.sum() or 1.0))
    nowhere = np.full(len(costs), NOWHERE)
    return improve(instance, Plan(is_open, nowhere), fine, run, relocate=False)


@compiled_lean
def _search(
    costs: Floats, rules: Rules, states: Ints, layout: _Layout, relocate: bool, passes: int
) -> bool:
    """Go over the clients so many times at most. Returns whether the search has ended."""
    for _ in range(passes):
        has_moved = False
        for client in range(len(layout.site_of)):
            has_moved |= _move_client(costs, rules, layout, client)
        if has_moved:
            continue

        is_overloaded = False
        for site in layout.opened:
            if layout.excess[site] > 0:
                layout.fines[site] *= _FINE_GROWTH
                is_overloaded = True
        if not is_overloaded and not (relocate and _relocate(costs, rules, states, layout)):
            return True
    return False


@compiled_lean
def _place_everyone(costs: Floats, rules: Rules, layout: _Layout) -> bool:
    """Put the clients with no open site where they cost least. Returns whether each can be."""
    for client in range(len(layout.site_of)):
        site = layout.site_of[client]
        if site != NOWHERE and layout.is_open[site]:
            _link(rules, layout, client, site)
        else:
            layout.site_of[client] = NOWHERE

    for client in range(len(layout.site_of)):
        if layout.site_of[client] != NOWHERE:
            continue
        least, best = np.inf, NOWHERE
        for site in layout.opened:
            cost = costs[client, site] + _fine_change(layout, site, rules.demands[client])
            if cost < least:
                least, best = cost, site
        if best == NOWHERE:
            return False
        _link(rules, layout, client, best)
    return True


@compiled_in_place
def _fine_change(layout: _Layout, site: int, added_load: float) -> float:
    excess = layout.excess[site]
    return float(layout.fines[site] * (max(excess + added_load, 0.0) - max(excess, 0.0)))


@compiled_in_place
def _move_client(costs: Floats, rules: Rules, layout: _Layout, client: int) -> bool:
    """Make a client's best move to another site, alone or in exchange for one of its clients."""
    home, demand = layout.site_of[client], rules.demands[client]
    relief = _fine_change(layout, home, -demand)
    least = -_LEAST_GAIN * (abs(costs[client, home]) - relief)
    best_site, best_partner = NOWHERE, NOWHERE

    for site in layout.opened:
        # Of two clients that gain by a swap, one gains by its own half of it.
        detour = costs[client, site] - costs[client, home]
        if site == home or detour + relief >= 0:
            continue
        change = detour + relief + _fine_change(layout, site, demand)
        if change < least:
            least, best_site, best_partner = change, site, NOWHERE

        partner = layout.first[site]
        while partner != NOWHERE:
            shift = demand - rules.demands[partner]
            change = detour + costs[partner, home] - costs[partner, site]
            change += _fine_change(layout, site, shift) + _fine_change(layout, home, -shift)
            if change < least:
                least, best_site, best_partner = change, site, partner
            partner = layout.following[partner]

    if best_site == NOWHERE:
        return False
    _reassign(rules, layout, client, best_site)
    if best_partner != NOWHERE:
        _reassign(rules, layout, best_partner, home)
    return True


@compiled_in_place
def _relocate(costs: Floats, rules: Rules, states: Ints, layout: _Layout) -> bool:
    """Move each site's clients together to a closed site, where that is cheaper."""
    totals, has_moved = layout.totals, False
    for slot, home in enumerate(layout.opened):
        if states[home] != FREE:
            continue
        for site in range(len(totals)):
            totals[site] = rules.opening_costs[site]
        client = layout.first[home]
        while client != NOWHERE:
            for site in range(len(totals)):
                totals[site] += costs[client, site]
            client = layout.following[client]

        load, best = layout.excess[home] + rules.capacities[home], home
        for site in range(len(totals)):
            is_available = not layout.is_open[site] and states[site] != CLOSED
            if is_available and totals[site] < totals[best] and load <= rules.capacities[site]:
                best = site
        if best != home:
            while layout.first[home] != NOWHERE:
                _reassign(rules, layout, layout.first[home], best)
            layout.is_open[home], layout.is_open[best] = False, True
            layout.opened[slot], layout.fines[best] = best, layout.fines[home]
            has_moved = True
    return has_moved


@compiled_in_place
def _link(rules: Rules, layout: _Layout, client: int, site: int) -> None:
    layout.site_of[client] = site
    layout.following[client], layout.first[site] = layout.first[site], client
    layout.excess[site] += rules.demands[client]


@compiled_lean
def _reassign(rules: Rules, layout: _Layout, client: int, site: int) -> None:
    home = layout.site_of[client]
    layout.excess[home] -= rules.demands[client]
    if layout.first[home] == client:
        layout.first[home] = layout.following[client]
    else:
        before = layout.first[home]
        while layout.following[before] != client:
            before = layout.following[before]
        layout.following[before] = layout.following[client]
    _link(rules, layout, client, site)
