"""The Lagrangian relaxation of "each client is served once", and the fixings that it proves.

Given a price for each client, a site is worth the best knapsack of clients that pay more than they
cost. The relaxation then opens the best k sites or, without k, the best sites that together can
carry the total demand. Its value is a lower bound whatever the prices are.
"""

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
from nearopt.problems.capacitated.single.knapsack import Knapsack, pack
from nearopt.problems.capacitated.single.node import Node
from nearopt.toolbox.compiled import compiled_in_place, compiled_lean

_HEADROOM = 0.2
"""The lists hold the pairs that pay off if a client's price rises by this share of its margin."""


class Lists(NamedTuple):
    """For each site, the pairs that can pay off while no client's price passes its ceiling.

    Attributes:
        starts: Where each site's entries begin, and where the last one's end.
        pairs: Each entry's pair.
        clients: Its client.
        costs: Its cost.
        ceilings: Each client's.
    """

    starts: Ints
    pairs: Ints
    clients: Ints
    costs: Floats
    ceilings: Floats


class Relaxed(NamedTuple):
    """The relaxation's solution at some multipliers, and the room to find it in.

    Attributes:
        lists: The pairs that are looked at.
        sack: Room for one knapsack problem.
        base_costs: What each site costs if it takes no further client, with the side rows' prices.
        values: A lower bound on what each site adds by opening.
        is_packed: Whether that comes from solving the site's knapsack, and not from an estimate.
        rents: The last known price of a unit of each site's capacity.
        is_open: The sites chosen.
        packed: The entries in each site's knapsack, from the start of the site's list.
        packed_counts: How many those are.
    """

    lists: Lists
    sack: Knapsack
    base_costs: Floats
    values: Floats
    is_packed: Bools
    rents: Floats
    is_open: Bools
    packed: Ints
    packed_counts: Ints

    @classmethod
    def empty(cls, clients: int, sites: int, pairs: int) -> "Relaxed":
        """Room for an instance of this size."""
        lists = Lists(
            starts=np.zeros(sites + 1, dtype=np.int64),
            pairs=np.zeros(pairs, dtype=np.uint32),
            clients=np.zeros(pairs, dtype=np.uint32),
            costs=np.zeros(pairs),
            ceilings=np.zeros(clients),
        )
        return cls(
            lists=lists,
            sack=Knapsack.for_items(max(clients, sites) + 1),
            base_costs=np.zeros(sites),
            values=np.zeros(sites),
            is_packed=np.zeros(sites, dtype=bool),
            rents=np.zeros(sites),
            is_open=np.zeros(sites, dtype=bool),
            packed=np.zeros(pairs + 1, dtype=np.uint32),
            packed_counts=np.zeros(sites, dtype=np.int64),
        )


@compiled_lean
def list_pairs(pairs: Pairs, node: Node, prices: Floats, lists: Lists) -> None:
    """Fill the lists for a propagated node, with ceilings somewhat above these prices."""
    ceilings = lists.ceilings
    mean_price = 0.0
    for client in range(len(ceilings)):
        mean_price += abs(prices[client]) / len(ceilings)
    for client in range(len(ceilings)):
        ceilings[client] = prices[client] + _HEADROOM * max(abs(prices[client]), mean_price)

    count, pair = 0, 0
    for site in range(len(node.states)):
        while pair < len(node.alive) and pairs.sites[pair] == site:
            client, cost = pairs.clients[pair], pairs.costs[pair]
            if node.alive[pair] and cost < ceilings[client] and node.site_of[client] == NOWHERE:
                lists.pairs[count], lists.clients[count], lists.costs[count] = pair, client, cost
                count += 1
            pair += 1
        lists.starts[site + 1] = count


@compiled_lean
def relax(rules: Rules, node: Node, prices: Floats, relaxed: Relaxed) -> float:
    """Solve the relaxation. Only the knapsacks of sites that look good enough are solved.

    Args:
        rules: The instance.
        node: A propagated node.
        prices: The multipliers. No client's is above its ceiling, and no row's is negative.
        relaxed: Holds the node's lists, and gets the solution.

    Returns:
        A lower bound on the node's solutions, with rounding error taken off.
    """
    _estimate_sites(rules, node, prices, relaxed)
    chosen_value, is_settled = 0.0, False
    while not is_settled:
        chosen_value = choose_sites(rules, node, relaxed)
        is_settled = True
        for site in range(len(node.states)):
            if relaxed.is_open[site] and not relaxed.is_packed[site]:
                pack_site(rules, node, prices, relaxed, site)
                is_settled = False
    return chosen_value + _constant(rules, node, prices, relaxed)


@compiled_in_place
def _constant(rules: Rules, node: Node, prices: Floats, relaxed: Relaxed) -> float:
    """The part of the bound that no choice of sites changes."""
    clients = len(node.site_of)
    total, size = 0.0, 0.0
    for client in range(clients):
        if node.site_of[client] == NOWHERE:
            total += prices[client]
            size += abs(prices[client])
    for row in range(len(rules.limits)):
        total -= prices[clients + row] * rules.limits[row]
        size += prices[clients + row] * (abs(rules.limits[row]) + len(node.states))
    for site in range(len(node.states)):
        if relaxed.is_open[site]:
            size += abs(relaxed.values[site])
    return total - rules.noise * size


@compiled_in_place
def _estimate_sites(rules: Rules, node: Node, prices: Floats, relaxed: Relaxed) -> None:
    """Solve the knapsacks of the sites last chosen, and bound the others at their last rents."""
    lists, clients = relaxed.lists, len(node.site_of)
    for site in range(len(node.states)):
        if node.states[site] == CLOSED:
            continue
        cost = node.settled_costs[site]
        for row in range(len(rules.limits)):
            cost += prices[clients + row] * rules.matrix[row, site]
        cost -= rules.noise * (abs(node.settled_costs[site]) + abs(rules.opening_costs[site]))
        relaxed.base_costs[site] = cost
        relaxed.is_packed[site] = False
        if node.states[site] == OPEN or relaxed.is_open[site]:
            pack_site(rules, node, prices, relaxed, site)
            continue

        rent = relaxed.rents[site]
        without_rent, with_rent = 0.0, rent * node.room[site]
        for entry in range(np.uint64(lists.starts[site]), np.uint64(lists.starts[site + 1])):
            client = lists.clients[entry]
            profit = prices[client] - lists.costs[entry]
            without_rent += max(profit, 0.0)
            with_rent += max(profit - rent * rules.demands[client], 0.0)
        relaxed.values[site] = cost - min(without_rent, with_rent) * (1 + rules.noise)


@compiled_lean
def pack_site(rules: Rules, node: Node, prices: Floats, relaxed: Relaxed, site: int) -> None:
    """Solve a site's knapsack, and record its value, its rent and its clients."""
    lists, sack = relaxed.lists, relaxed.sack
    start, count = np.uint64(lists.starts[site]), np.uint64(0)
    load, profit = 0.0, 0.0
    for entry in range(start, np.uint64(lists.starts[site + 1])):
        client = lists.clients[entry]
        gain = prices[client] - lists.costs[entry]
        sack.profits[count], sack.weights[count] = gain, rules.demands[client]
        relaxed.packed[start + count] = entry
        count += np.uint64(gain > 0)
    for item in range(count):
        load += sack.weights[item]
        profit += sack.profits[item]

    rent, kept = 0.0, count
    if load > node.room[site]:
        profit, rent = pack(sack, np.int64(count), node.room[site])  # type: ignore[arg-type]
        kept = np.uint64(0)
        for item in range(count):
            relaxed.packed[start + kept] = relaxed.packed[start + item]
            kept += np.uint64(sack.taken[item])

    relaxed.values[site] = relaxed.base_costs[site] - profit * (1 + rules.noise)
    relaxed.rents[site] = rent
    relaxed.packed_counts[site] = kept
    relaxed.is_packed[site] = True


@compiled_lean
def choose_sites(rules: Rules, node: Node, relaxed: Relaxed) -> float:
    """Open the sites of least total value. Returns a bound on that, infinite if none will do."""
    total = 0.0
    for site in range(len(node.states)):
        relaxed.is_open[site] = node.states[site] == OPEN
        if relaxed.is_open[site]:
            total += relaxed.values[site]
    if rules.k == ANY_NUMBER:
        return total + _choose_enough(rules, node, relaxed)
    return total + _choose_best(rules.k, node, relaxed)


@compiled_in_place
def _choose_best(k: int, node: Node, relaxed: Relaxed) -> float:
    """Open the free sites of least value, until k are open."""
    best, values = relaxed.sack.order, relaxed.sack.keys
    wanted = k
    for state in node.states:
        wanted -= state == OPEN
    if wanted <= 0:
        return 0.0 if wanted == 0 else np.inf

    count = 0
    for site in range(len(node.states)):
        value = relaxed.values[site]
        if node.states[site] != FREE or (count == wanted and value >= values[count - 1]):
            continue
        count = min(count + 1, wanted)
        slot = count - 1
        while slot > 0 and values[slot - 1] > value:
            best[slot], values[slot] = best[slot - 1], values[slot - 1]
            slot -= 1
        best[slot], values[slot] = site, value

    total = 0.0
    for slot in range(count):
        relaxed.is_open[best[slot]] = True
        total += values[slot]
    return total if count == wanted else np.inf


@compiled_in_place
def _choose_enough(rules: Rules, node: Node, relaxed: Relaxed) -> float:
    """Open the free sites that pay, and the cheapest others that make up the total demand."""
    sack = relaxed.sack
    demand = 0.0
    for client in range(len(rules.demands)):
        demand += rules.demands[client]

    total, missing = 0.0, demand * (1 - 2 * rules.noise)
    count, on_offer, cost_of_all = 0, 0.0, 0.0
    for site in range(len(node.states)):
        if node.states[site] == FREE and relaxed.values[site] <= 0:
            relaxed.is_open[site] = True
            total += relaxed.values[site]
        if relaxed.is_open[site]:
            missing -= node.reach[site]
        elif node.states[site] == FREE:
            sack.profits[count], sack.weights[count] = relaxed.values[site], node.reach[site]
            on_offer += node.reach[site]
            cost_of_all += relaxed.values[site]
            count += 1
    if missing <= 0:
        return total
    spare = on_offer * (1 + rules.noise) - missing
    if spare < 0:
        return np.inf

    # The sites that stay closed are a knapsack within the spare capacity.
    saved, _ = pack(sack, count, spare)
    item = 0
    for site in range(len(node.states)):
        if node.states[site] == FREE and relaxed.values[site] > 0:
            relaxed.is_open[site] = not sack.taken[item]
            item += 1
    return total + max(cost_of_all * (1 - rules.noise) - saved, 0.0)


@compiled_lean
def fix(rules: Rules, pairs: Pairs, node: Node, relaxed: Relaxed, cutoff: float) -> int:
    """Rule out the states and pairs that would lift the bound past the cutoff.

    Args:
        rules: The instance.
        pairs: Its pairs.
        node: A propagated node, which is changed in place and must then be propagated again.
        relaxed: Room to work in.
        cutoff: Solutions that cost more are of no interest.

    Returns:
        How many states and pairs were fixed.
    """
    prices = node.multipliers
    list_pairs(pairs, node, prices, relaxed.lists)
    relax(rules, node, prices, relaxed)
    allowed = cutoff - _constant(rules, node, prices, relaxed)
    for site in range(len(node.states)):
        if node.states[site] != CLOSED and not relaxed.is_packed[site]:
            pack_site(rules, node, prices, relaxed, site)

    fixed, first = 0, 0
    for site in range(len(node.states)):
        end = first
        while end < len(node.alive) and pairs.sites[end] == site:
            end += 1

        state = node.states[site]
        if state != CLOSED:
            node.states[site] = OPEN
            slack = allowed - choose_sites(rules, node, relaxed)
            slack += rules.noise * (abs(relaxed.values[site]) + abs(relaxed.base_costs[site]))
            if slack >= 0:
                fixed += _fix_pairs(rules, pairs, node, relaxed, (site, first, end), slack)
            if state == FREE:
                node.states[site] = CLOSED
                if slack >= 0:
                    must_open = choose_sites(rules, node, relaxed) > allowed
                    node.states[site] = OPEN if must_open else FREE
                fixed += node.states[site] != FREE
        first = end
    return fixed


@compiled_in_place
def _fix_pairs(
    rules: Rules,
    pairs: Pairs,
    node: Node,
    relaxed: Relaxed,
    span: tuple[int, int, int],
    slack: float,
) -> int:
    """Kill the pairs that would cost a site's knapsack more than the slack.

    `span` is the site, its first pair, and the end of its pairs. Returns how many died.
    """
    site, first, end = span
    lists, sack, prices = relaxed.lists, relaxed.sack, node.multipliers
    best = relaxed.base_costs[site] - relaxed.values[site]
    rent = relaxed.rents[site]
    count, with_rent = 0, rent * node.room[site]
    for entry in range(lists.starts[site], lists.starts[site + 1]):
        client = lists.clients[entry]
        profit = prices[client] - lists.costs[entry]
        if profit > 0:
            sack.profits[count], sack.weights[count] = profit, rules.demands[client]
            with_rent += max(profit - rent * rules.demands[client], 0.0)
            count += 1

    needed = best - slack - rules.noise * with_rent
    killed = 0
    for pair in range(first, end):
        client = pairs.clients[pair]
        if not node.alive[pair] or node.site_of[client] != NOWHERE:
            continue
        profit, demand = prices[client] - pairs.costs[pair], rules.demands[client]
        hope = min(best + profit, with_rent + min(profit - rent * demand, 0.0))
        if hope < needed:
            node.alive[pair] = False
            killed += 1
    return killed
