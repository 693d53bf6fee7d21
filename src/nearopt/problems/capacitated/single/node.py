"""A part of the solutions, and what follows from the decisions that define it."""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.capacitated.single.instance import (
    ANY_NUMBER,
    CLOSED,
    FREE,
    NOWHERE,
    OPEN,
    Pairs,
    Rules,
)
from nearopt.toolbox.compiled import compiled_in_place, compiled_lean


class Node(NamedTuple):
    """The solutions that keep some sites' states and use only some pairs.

    The first three fields define it. `propagate` fills in the others.

    Attributes:
        states: Each site's.
        alive: Which pairs may be used.
        multipliers: A price for each client, and then one for each side row.
        site_of: The site of each client that has only one left, or `NOWHERE`.
        options: How many sites each client has left.
        room: Each site's capacity, less the demands of the clients that are settled on it.
        settled_costs: Each site's opening cost, plus the costs of those clients.
        reach: The most that each site can carry, given the clients that it has left.
    """

    states: Ints
    alive: Bools
    multipliers: Floats
    site_of: Ints
    options: Ints
    room: Floats
    settled_costs: Floats
    reach: Floats

    @classmethod
    def of(cls, states: Ints, alive: Bools, multipliers: Floats, rules: Rules) -> "Node":
        """A node with copies of these arrays, still to be propagated."""
        clients, sites = len(rules.demands), len(states)
        return cls(
            states=states.astype(np.int8),
            alive=alive.copy(),
            multipliers=multipliers.copy(),
            site_of=np.empty(clients, dtype=np.int64),
            options=np.empty(clients, dtype=np.int64),
            room=np.empty(sites),
            settled_costs=np.empty(sites),
            reach=np.empty(sites),
        )


@compiled_lean
def propagate(rules: Rules, pairs: Pairs, node: Node) -> bool:
    """Draw the consequences of a node's decisions, in place.

    A client with one site left is settled on it, which opens the site and uses up its room. A pair
    dies when its site is closed or has no room for it.

    Returns:
        False if the node is shown to hold no solution.
    """
    for client in range(len(node.site_of)):
        node.site_of[client] = NOWHERE
    for site in range(len(node.states)):
        node.room[site] = rules.capacities[site]
        node.settled_costs[site] = rules.opening_costs[site]

    has_changed = True
    while has_changed:
        if not _keep_rows(rules, node.states) or not _keep_count(rules.k, node.states):
            return False
        _count_options(rules, pairs, node)

        has_changed = False
        for pair in range(len(node.alive)):
            site, client = pairs.sites[pair], pairs.clients[pair]
            if node.alive[pair] and node.options[client] == 1 and node.site_of[client] == NOWHERE:
                node.site_of[client] = site
                node.states[site] = OPEN
                node.room[site] -= rules.demands[client]
                node.settled_costs[site] += pairs.costs[pair]
                has_changed = True
                if node.room[site] < 0:
                    return False
        for client in range(len(node.options)):
            if node.options[client] == 0:
                return False
    return True


@compiled_in_place
def _count_options(rules: Rules, pairs: Pairs, node: Node) -> None:
    for client in range(len(node.options)):
        node.options[client] = 0
    for site in range(len(node.reach)):
        node.reach[site] = 0.0

    for pair in range(len(node.alive)):
        if not node.alive[pair]:
            continue
        site, client = pairs.sites[pair], pairs.clients[pair]
        is_crowded_out = node.site_of[client] == NOWHERE and rules.demands[client] > node.room[site]
        if node.states[site] == CLOSED or is_crowded_out:
            node.alive[pair] = False
        else:
            node.options[client] += 1
            node.reach[site] += rules.demands[client]

    for site in range(len(node.reach)):
        node.reach[site] = min(node.reach[site], rules.capacities[site])


@compiled_in_place
def _keep_count(k: int, states: Ints) -> bool:
    """Settle the free sites if k leaves no choice. Returns whether k sites can open."""
    if k == ANY_NUMBER:
        return True
    opened, free = 0, 0
    for state in states:
        opened += state == OPEN
        free += state == FREE
    if opened == k or opened + free == k:
        for site in range(len(states)):
            if states[site] == FREE:
                states[site] = CLOSED if opened == k else OPEN
    return opened <= k <= opened + free


@compiled_in_place
def _keep_rows(rules: Rules, states: Ints) -> bool:
    """Settle the sites that one side row decides. Returns whether each row can still hold."""
    for row in range(len(rules.limits)):
        slack, size = rules.limits[row], abs(rules.limits[row])
        for site in range(len(states)):
            entry = rules.matrix[row, site]
            if states[site] == OPEN or (states[site] == FREE and entry < 0):
                slack -= entry
                size += abs(entry)
        slack += rules.noise * size
        if slack < 0:
            return False

        for site in range(len(states)):
            entry = rules.matrix[row, site]
            if states[site] == FREE and abs(entry) > slack:
                states[site] = CLOSED if entry > 0 else OPEN
    return True
