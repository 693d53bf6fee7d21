"""Local search by swaps, and by adds and drops where the number of sites is free.

One pass over a candidate's costs prices its swap against every open site at once, from each
client's nearest and second-nearest open site (Whitaker 1983; Schubert and Rousseeuw 2021).
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.location.instance import Instance
from nearopt.problems.location.table import Table, cost_of, costs_from
from nearopt.toolbox.compiled import SLICE, compiled

_LEAST_SAVING = 1e-10
"""As a share of the total. Anything smaller is rounding error, and could cycle."""
_SAFE_CANCELLATION = 1e3


class _State(NamedTuple):
    """Open sites sit in slots; `open_sites[:counts[0]]` are in use."""

    is_open: Bools
    open_sites: Ints
    counts: Ints
    """The open sites, the next candidate, and the candidates tried since the last move."""
    nearest: Ints
    second_nearest: Ints
    nearest_cost: Floats
    second_cost: Floats


def random_start(instance: Instance, rng: np.random.Generator) -> Bools:
    """The required sites, and random ones up to k, or up to one."""
    is_open = instance.required.copy()
    missing = max(0, (instance.k or 1) - int(is_open.sum()))
    is_open[rng.permutation(np.flatnonzero(~is_open))[:missing]] = True
    return is_open


def descend(instance: Instance, is_open: Bools, candidates: Ints, run: Run) -> bool:
    """Improve `is_open` in place, opening only candidates. True if it reached a local optimum."""
    return Swaps(instance, is_open).descend(candidates, run)


class Swaps:
    """A choice of sites, with each client's two nearest."""

    def __init__(self, instance: Instance, is_open: Bools) -> None:
        (clients, sites), opened = instance.shape, np.flatnonzero(is_open)
        self.instance, self.is_open = instance, is_open
        self._state = _State(
            is_open,
            np.resize(opened, sites),
            np.array([len(opened), 0, -1]),
            *np.zeros((2, clients), dtype=np.int64),
            *np.full((2, clients), np.inf),
        )
        self._go_on(opened, 0)

    def descend(self, candidates: Ints, run: Run) -> bool:
        self._state.counts[1:] = 0
        while not self._go_on(candidates, SLICE // self.instance.shape[0] + 1):
            run.report()
            if run.expired:
                return False
        return True

    def service(self) -> tuple[Ints, Floats]:
        """Each client's nearest open site, and its unweighted cost there."""
        return self._state.open_sites[self._state.nearest], self._state.nearest_cost

    def _go_on(self, candidates: Ints, budget: int) -> bool:
        instance = self.instance
        rules = instance.table, instance.opening_costs, instance.required, instance.k == 0
        return _descend(*rules, candidates, self._state, budget)


@compiled
def _descend(
    table: Table,
    opening_costs: Floats,
    required: Bools,
    count_is_free: bool,
    candidates: Ints,
    state: _State,
    budget: int,
) -> bool:
    counts, open_sites = state.counts, state.open_sites
    scratch = np.empty(len(table.weights))
    removal, loss = np.empty(len(open_sites)), np.empty(len(open_sites))
    if counts[2] < 0:
        for slot in range(counts[0]):
            _admit(state, slot, costs_from(table, open_sites[slot], scratch))
        counts[2] = 0
    moved, total, may_subtract = True, 0.0, False
    while budget > 0:
        budget -= 1
        if moved:
            total, may_subtract = _removal_losses(table.weights, opening_costs, state, removal)
            moved = False
            slot, change = _cheapest_to_close(opening_costs, required, state, removal)
            if count_is_free and change < -_LEAST_SAVING * total:
                _close(table, state, slot)
                moved, counts[2] = True, 0
                continue
        if counts[2] >= len(candidates):
            return True
        site = candidates[counts[1]]
        counts[1] = (counts[1] + 1) % len(candidates)
        counts[2] += 1
        if state.is_open[site]:
            continue
        costs = costs_from(table, site, scratch)
        gain = _price(table.weights, state, costs, removal, loss, may_subtract)
        slot, change = _cheapest_to_close(opening_costs, required, state, loss)
        if count_is_free and change >= 0:
            slot, change = -1, 0.0
        if opening_costs[site] + change - gain < -_LEAST_SAVING * total:
            open_sites[counts[0]], state.is_open[site] = site, True
            _admit(state, counts[0], costs)
            counts[0] += 1
            if slot >= 0:
                _close(table, state, slot)
            moved, counts[2] = True, 0
            budget -= 8
    return False


@compiled
def _removal_losses(
    weights: Floats, opening_costs: Floats, state: _State, removal: Floats
) -> tuple[float, bool]:
    """What closing each open site would add. Returns the total, and whether all are modest."""
    count, total, largest = state.counts[0], 0.0, 0.0
    removal[:count] = 0.0
    for client in range(len(weights)):
        total += weights[client] * state.nearest_cost[client]
        detour = state.second_cost[client] - state.nearest_cost[client]
        removal[state.nearest[client]] += weights[client] * detour
    for slot in range(count):
        total += opening_costs[state.open_sites[slot]]
        largest = max(largest, removal[slot])
    return total, largest <= _SAFE_CANCELLATION * total


@compiled
def _price(
    weights: Floats, state: _State, costs: Floats, removal: Floats, loss: Floats, may_subtract: bool
) -> float:
    """What opening a site would save; and in `loss`, what closing each other would then add."""
    nearest, nearest_cost, second_cost = state.nearest, state.nearest_cost, state.second_cost
    gain = 0.0
    for slot in range(state.counts[0]):
        loss[slot] = removal[slot] if may_subtract else 0.0
    if may_subtract:  # this visits few clients, but would lose digits to a huge removal loss
        for client in range(len(costs)):
            if costs[client] < second_cost[client]:
                kept = max(costs[client], nearest_cost[client])
                gain += weights[client] * (kept - costs[client])
                loss[nearest[client]] -= weights[client] * (second_cost[client] - kept)
        return gain
    for client in range(len(costs)):
        kept = max(costs[client], nearest_cost[client])
        gain += weights[client] * (kept - costs[client])
        detour = min(kept, second_cost[client]) - nearest_cost[client]
        loss[nearest[client]] += weights[client] * detour
    return gain


@compiled
def _cheapest_to_close(
    opening_costs: Floats, required: Bools, state: _State, loss: Floats
) -> tuple[int, float]:
    best_slot, best_change = -1, np.inf
    for slot in range(state.counts[0]):
        site = state.open_sites[slot]
        change = loss[slot] - opening_costs[site]
        if change < best_change and not required[site]:
            best_slot, best_change = slot, change
    return best_slot, best_change


@compiled
def _admit(state: _State, slot: int, costs: Floats) -> None:
    nearest, second_nearest = state.nearest, state.second_nearest
    nearest_cost, second_cost = state.nearest_cost, state.second_cost
    for client in range(len(costs)):
        if costs[client] < nearest_cost[client]:
            second_nearest[client], second_cost[client] = nearest[client], nearest_cost[client]
            nearest[client], nearest_cost[client] = slot, costs[client]
        elif costs[client] < second_cost[client]:
            second_nearest[client], second_cost[client] = slot, costs[client]


@compiled
def _close(table: Table, state: _State, slot: int) -> None:
    """Close the site in a slot, and move the last open site into its place."""
    nearest, second_nearest, open_sites = state.nearest, state.second_nearest, state.open_sites
    last = state.counts[0] - 1
    state.is_open[open_sites[slot]] = False
    open_sites[slot], state.counts[0] = open_sites[last], last
    for client in range(len(nearest)):
        if nearest[client] == slot or second_nearest[client] == slot:
            first, second, first_cost, second_cost = 0, 0, np.inf, np.inf
            for other in range(last):
                cost = cost_of(table, client, open_sites[other])
                if cost < first_cost:
                    first, second, first_cost, second_cost = other, first, cost, first_cost
                elif cost < second_cost:
                    second, second_cost = other, cost
            nearest[client], state.nearest_cost[client] = first, first_cost
            second_nearest[client], state.second_cost[client] = second, second_cost
        elif nearest[client] == last:
            nearest[client] = slot
        elif second_nearest[client] == last:
            second_nearest[client] = slot
