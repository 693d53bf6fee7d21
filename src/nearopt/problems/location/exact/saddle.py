"""The LP's optimum by primal-dual steps, where subgradients stall.

The shares of the sites and the clients' multipliers take proximal steps in turn (Chambolle and
Pock, 2011), over a small core of sites. This only proposes multipliers: `ascend` says what they
prove.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.exact.ascent import CLOSED, FREE, OPEN, Node
from nearopt.problems.location.exact.neighbours import Neighbours
from nearopt.toolbox.compiled import compiled, compiled_in_place

_BALANCE = 0.1
"""How long the multipliers' steps are, against those of the shares."""
_ROUNDS_IN_CORE = 3


class Pairs(NamedTuple):
    """Each client's sites of the core, by rising cost, and the lengths of the steps."""

    starts: Ints
    slots: Ints
    costs: Floats
    ceilings: Floats
    client_steps: Floats
    site_steps: Floats


class Core:
    """`reaches` has each client's scale of cost. A multiplier may rise by `room` times that."""

    def __init__(
        self,
        lists: Neighbours,
        opening: Floats,
        k: int,
        sites: Ints,
        node: Node,
        reaches: Floats,
        room: float,
    ) -> None:
        slots = np.full(len(opening), -1, dtype=np.int32)
        slots[sites] = np.arange(len(sites))
        self.sites, self.k, self.opening = sites, k, opening[sites]
        self.pairs = _gather(lists, slots, len(sites), node.states, node.multipliers, reaches, room)
        self.shares, self.multipliers = node.shares[sites], node.multipliers.copy()
        self.least = (node.states[sites] == OPEN).astype(float)

    def advance(self, steps: int) -> None:
        work = np.zeros((3, len(self.sites)))
        _iterate(
            self.pairs, self.opening, self.k, self.least, self.shares, self.multipliers, work, steps
        )


class Saddle:
    """Which sites are in the core. One stays for a few rounds after it was last of use."""

    def __init__(self, node: Node, count: int) -> None:
        self.node, self._newcomers = node, count + 10
        self._ages = np.full(len(node.states), _ROUNDS_IN_CORE)

    def renewed_core(self) -> Ints:
        node, ages = self.node, self._ages
        ages += 1
        ages[(node.shares > 1e-4) | (node.states == OPEN)] = 0
        outside = np.flatnonzero((ages >= _ROUNDS_IN_CORE) & (node.states == FREE))
        if len(outside) > self._newcomers:
            outside = outside[np.argpartition(node.penalties[outside], self._newcomers)]
        ages[outside[: self._newcomers]] = 0
        return np.flatnonzero((ages < _ROUNDS_IN_CORE) & (node.states != CLOSED))


def reaches_of(lists: Neighbours, multipliers: Floats, rank: int) -> Floats:
    """From a client's nearest site to its `rank`th, or to its multiplier if that is more."""
    far = lists.costs[:, min(rank, lists.costs.shape[1] - 1)]
    reaches = np.maximum(np.where(far < np.inf, far, 0), multipliers) - lists.costs[:, 0]
    reaches = np.maximum(reaches, 0)
    return np.asarray(reaches + (1e-3 * reaches.mean() or 1.0))


@compiled
def _gather(
    lists: Neighbours,
    slots: Ints,
    count: int,
    states: Ints,
    multipliers: Floats,
    reaches: Floats,
    room: float,
) -> Pairs:
    clients, length = lists.costs.shape
    starts, ends = np.zeros(clients + 1, dtype=np.int64), np.zeros(clients, dtype=np.int64)
    ceilings = np.empty(clients)
    for client in range(clients):
        ceiling = min(lists.beyond[client], multipliers[client] + room * reaches[client])
        starts[client + 1], at = starts[client], 0
        while at < length and lists.costs[client, at] < ceiling:
            site = np.uint32(lists.sites[client, at])
            if states[site] == OPEN:
                ceiling = lists.costs[client, at]
            starts[client + 1], at = starts[client + 1] + (slots[site] >= 0), at + 1
        ceilings[client], ends[client] = ceiling, at
    own, costs = np.empty(starts[-1], dtype=np.uint32), np.empty(starts[-1])
    client_steps, loads = np.empty(clients), np.zeros(count)
    for client in range(clients):
        place, active = starts[client], 1
        for at in range(ends[client]):
            slot, cost = slots[np.uint32(lists.sites[client, at])], lists.costs[client, at]
            if slot >= 0:
                own[place], costs[place], place = slot, cost, place + 1
                active += cost <= multipliers[client]
                loads[slot] += reaches[client] * (1.0 if cost <= multipliers[client] else 0.1)
        client_steps[client] = _BALANCE * reaches[client] / active
    for slot in range(count):
        loads[slot] = 1 / (_BALANCE * (loads[slot] or reaches[0]))
    return Pairs(starts, own, costs, ceilings, client_steps, loads)


@compiled_in_place
def _iterate(
    pairs: Pairs,
    opening: Floats,
    k: int,
    least: Floats,
    shares: Floats,
    multipliers: Floats,
    work: Floats,
    steps: int,
) -> None:
    gains, before, wishes = work[0], work[1], work[2]
    starts, slots, costs, price = pairs.starts, pairs.slots, pairs.costs, 0.0
    for step in range(steps + 1):
        for slot in range(len(shares)):
            pull = gains[slot] + (gains[slot] - before[slot]) * (step > 1) - opening[slot]
            wishes[slot] = shares[slot] + pairs.site_steps[slot] * pull
            before[slot], gains[slot] = gains[slot], 0.0
        if step:
            price = _project(wishes, pairs.site_steps, least, k, price, shares)
        for client in range(len(multipliers)):
            stride = pairs.client_steps[client] * (step > 0)
            first, end = np.uint64(starts[client]), np.uint64(starts[client + 1])
            value, at = multipliers[client] + stride, first
            while at < end and costs[at] < value:
                value = max(value - stride * shares[slots[at]], costs[at])
                at += np.uint64(1)
            value = multipliers[client] = min(value, pairs.ceilings[client])
            for pair in range(first, at):
                gains[slots[pair]] += max(value - costs[pair], 0.0)


@compiled_in_place
def _project(
    wishes: Floats, steps: Floats, least: Floats, k: int, price: float, shares: Floats
) -> float:
    """Clip the shares, at the price for a site that makes them add up to k, by Newton's method."""
    low, high = np.inf, -np.inf
    for slot in range(len(shares)):
        low = min(low, (wishes[slot] - 1) / steps[slot])
        high = max(high, wishes[slot] / steps[slot])
    for _ in range(60):
        excess, slope = -float(k), 0.0
        for slot in range(len(shares)):
            share = wishes[slot] - steps[slot] * price
            shares[slot] = min(max(share, least[slot]), 1.0)
            excess += shares[slot]
            slope += steps[slot] * (least[slot] < share < 1)
        if k == 0 or abs(excess) < 1e-9 * k:
            break
        low, high = (price, high) if excess > 0 else (low, price)
        price += excess / slope
        if not low < price < high:
            price = (low + high) / 2
    return price
