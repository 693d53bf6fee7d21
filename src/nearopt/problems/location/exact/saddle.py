"""The LP's optimum by primal-dual steps, where subgradients stall.

The LP is a saddle point problem in the sites' shares y and the clients' multipliers u: the least
over y of the greatest over u of sum(u) + sum of y[i] * reduced[i]. The two take proximal steps in
turn (Chambolle and Pock, 2011), over a small core of sites. The prices of any side rows take their
steps along with the clients' multipliers.

This file only proposes multipliers. What they prove is for `ascent.py` to say, over all the sites.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.exact.ascent import Lagrangian, Node
from nearopt.problems.location.exact.incumbent import LEAST_SHARE_IN_USE
from nearopt.problems.location.exact.neighbours import Neighbours
from nearopt.problems.location.exact.states import ANY_NUMBER, CLOSED, FREE, OPEN
from nearopt.problems.location.side_rows import SideRows, compiled_in_place_with_optional_rows
from nearopt.toolbox.compiled import compiled, compiled_in_place

_NOT_IN_CORE = -1


class Tuning(NamedTuple):
    """How the primal-dual steps are taken.

    Attributes:
        balance: How long the multipliers' steps are, against those of the shares.
        idle_pair_load: What a pair past its multiplier counts for when its site's step is set.
        least_reach: The share of the mean reach that is added to every client's.
        rounds_in_core: For how many rounds a site stays in the core after it was last of use.
        extra_newcomers: How many sites enter the core in a round, besides the number asked for.
        most_newton_steps: The most steps in the search for shares that add up to k.
        count_tolerance: The share of k by which their sum may miss it.
        row_load: What a side row counts for when its sites' steps are set, against their clients.
    """

    balance: float = 0.1
    idle_pair_load: float = 0.1
    least_reach: float = 1e-3
    rounds_in_core: int = 3
    extra_newcomers: int = 10
    most_newton_steps: int = 60
    count_tolerance: float = 1e-9
    row_load: float = 0.5


TUNING = Tuning()


class CorePairs(NamedTuple):
    """Each client's sites in the core, from near to far, and the lengths of the steps.

    Attributes:
        starts: A client's pairs are `starts[client]` to `starts[client + 1]`.
        slots: Each pair's site, by its position in the core.
        costs: Each pair's weighted cost.
        ceilings: The most that each client's multiplier may be.
        client_steps: The length of each multiplier's step.
        site_steps: The length of each share's step.
    """

    starts: Ints
    slots: Ints
    costs: Floats
    ceilings: Floats
    client_steps: Floats
    site_steps: Floats


class CoreRows(NamedTuple):
    """The side rows on the sites of the core, and the lengths of their prices' steps.

    Attributes:
        starts: A row's entries are `starts[row]` to `starts[row + 1]`.
        slots: Each entry's site, by its position in the core.
        coefficients: Each entry's coefficient.
        limits: Each row's limit.
        steps: The length of each price's step.
    """

    starts: Ints
    slots: Ints
    coefficients: Floats
    limits: Floats
    steps: Floats


class Core:
    """The LP over some of the sites, and the point that the steps on it have reached.

    Args:
        lagrangian: The relaxation.
        node: The node whose fixings apply, and whose shares and multipliers are the start.
        sites: The sites in the core.
        rows: The side rows, if there are any.
        reaches: Each client's scale of cost, from `reaches_of`.
        room: By how many times its reach a multiplier may rise.

    Attributes:
        shares: How far each site of the core is open.
        least_shares: A lower limit on each share. Set it to 1 to fix a site open.
        multipliers: One for each client, and then a price for each side row.
    """

    def __init__(
        self,
        lagrangian: Lagrangian,
        node: Node,
        sites: Ints,
        rows: SideRows | None,
        *,
        reaches: Floats,
        room: float,
    ) -> None:
        slots = np.full(len(node.states), _NOT_IN_CORE, dtype=np.int32)
        slots[sites] = np.arange(len(sites))

        self.sites = sites
        self.pairs = _gather_pairs(lagrangian.lists, node, slots, len(sites), reaches, room)
        self.shares = node.shares[sites]
        self.least_shares = (node.states[sites] == OPEN).astype(float)
        self.multipliers = node.multipliers.copy()
        self._k = lagrangian.k
        self._opening_costs = lagrangian.opening_costs[sites]
        self._rows = None
        if rows is not None:
            prices = self.multipliers[len(reaches) :]
            self._rows = _gather_rows(rows, node.states, slots, prices, self.pairs.site_steps)

    def advance(self, steps: int) -> None:
        """Take so many primal-dual steps, which change `shares` and `multipliers` in place."""
        scratch = np.zeros((3, len(self.sites)))
        _iterate(
            self.pairs,
            self._opening_costs,
            self._k,
            self.least_shares,
            self.shares,
            self.multipliers,
            scratch,
            steps,
            self._rows,
        )


class CoreSelection:
    """Which of a node's sites are in the core, from one round of steps to the next.

    Args:
        node: The node, whose shares and penalties say which sites are of use.
        newcomers: About how many sites may enter the core in a round.
    """

    def __init__(self, node: Node, newcomers: int) -> None:
        self._node = node
        self._newcomers = newcomers + TUNING.extra_newcomers
        self._idle_rounds = np.full(len(node.states), TUNING.rounds_in_core)

    def next_sites(self) -> Ints:
        """Return the sites that were of use lately, and the outsiders with the least penalties."""
        node = self._node
        idle_rounds = self._idle_rounds
        idle_rounds += 1
        idle_rounds[(node.shares > LEAST_SHARE_IN_USE) | (node.states == OPEN)] = 0

        outside = np.flatnonzero((idle_rounds >= TUNING.rounds_in_core) & (node.states == FREE))
        if len(outside) > self._newcomers:
            outside = outside[np.argpartition(node.penalties[outside], self._newcomers)]
        idle_rounds[outside[: self._newcomers]] = 0

        return np.flatnonzero((idle_rounds < TUNING.rounds_in_core) & (node.states != CLOSED))


def reaches_of(lists: Neighbours, multipliers: Floats, rank: int) -> Floats:
    """Measure each client's scale of cost, so that all multipliers move at a like pace.

    Args:
        lists: Each client's nearest sites.
        multipliers: One for each client.
        rank: How far down its list a client is expected to be served, at worst.

    Returns:
        The rise in cost from each client's nearest site to the one of this rank, or to its
        multiplier if that is more. It is always positive.
    """
    far_costs = lists.costs[:, min(rank, lists.length - 1)]
    far_costs = np.where(far_costs < np.inf, far_costs, 0)
    reaches = np.maximum(np.maximum(far_costs, multipliers) - lists.nearest_costs, 0)
    least = TUNING.least_reach * reaches.mean() or 1.0
    return np.asarray(reaches + least)


@compiled
def _gather_pairs(
    lists: Neighbours, node: Node, slots: Ints, core_size: int, reaches: Floats, room: float
) -> CorePairs:
    clients, length = lists.costs.shape
    states, multipliers = node.states, node.multipliers

    # Cut each list at the client's ceiling, and count its sites in the core.
    starts = np.zeros(clients + 1, dtype=np.int64)
    ends = np.zeros(clients, dtype=np.int64)
    ceilings = np.empty(clients)
    for client in range(clients):
        ceiling = min(lists.beyond[client], multipliers[client] + room * reaches[client])
        starts[client + 1] = starts[client]
        at = 0
        while at < length and lists.costs[client, at] < ceiling:
            site = np.uint32(lists.sites[client, at])
            if states[site] == OPEN:
                ceiling = lists.costs[client, at]
            starts[client + 1] += slots[site] >= 0
            at += 1
        ceilings[client] = ceiling
        ends[client] = at

    # Diagonal preconditioning: the more pairs pull on a variable, the shorter its step.
    pair_slots = np.empty(starts[-1], dtype=np.uint32)
    pair_costs = np.empty(starts[-1])
    client_steps = np.empty(clients)
    loads = np.zeros(core_size)
    for client in range(clients):
        pair = starts[client]
        active_pairs = 1
        for at in range(ends[client]):
            slot = slots[np.uint32(lists.sites[client, at])]
            if slot >= 0:
                cost = lists.costs[client, at]
                pair_slots[pair], pair_costs[pair] = slot, cost
                pair += 1
                is_active = cost <= multipliers[client]
                active_pairs += is_active
                loads[slot] += reaches[client] * (1.0 if is_active else TUNING.idle_pair_load)
        client_steps[client] = TUNING.balance * reaches[client] / active_pairs

    site_steps = np.empty(core_size)
    for slot in range(core_size):
        site_steps[slot] = 1 / (TUNING.balance * (loads[slot] or reaches[0]))
    return CorePairs(starts, pair_slots, pair_costs, ceilings, client_steps, site_steps)


@compiled
def _gather_rows(
    rows: SideRows, states: Ints, slots: Ints, prices: Floats, site_steps: Floats
) -> CoreRows:
    """Keep the entries of the core's free sites, and shorten those sites' steps for their pull."""
    mean_load = 0.0
    for slot in range(len(site_steps)):
        mean_load += 1 / site_steps[slot] / len(site_steps)

    starts = np.zeros(len(prices) + 1, dtype=np.int64)
    entry_slots = np.empty_like(rows.sites)
    coefficients = np.empty(len(rows.sites))
    limits = np.empty(len(prices))
    steps = np.empty(len(prices))
    for row in range(len(prices)):
        end = starts[row]
        limit = rows.limits[row]
        size = squares = most = 0.0
        for at in range(rows.starts[row], rows.starts[row + 1]):
            site, coefficient = rows.sites[at], rows.coefficients[at]
            if states[site] == OPEN:
                limit -= coefficient
            elif slots[site] >= 0:
                entry_slots[end], coefficients[end] = slots[site], coefficient
                end += 1
                size += abs(coefficient)
                squares += coefficient**2
                most += max(coefficient, 0.0)

        # A row that the core cannot break keeps the price 0, and needs no entries.
        if most <= limit and prices[row] == 0:
            end = starts[row]
        starts[row + 1], limits[row] = end, limit

        # The load of a typical entry is a share of that of a typical site.
        size, squares = max(size, 1.0), max(squares, 1.0)
        load = TUNING.row_load * mean_load * size / squares
        steps[row] = load / size
        if prices[row] == 0:
            load *= TUNING.idle_pair_load
        for at in range(starts[row], end):
            slot = entry_slots[at]
            site_steps[slot] = 1 / (1 / site_steps[slot] + load * abs(coefficients[at]))
    return CoreRows(starts, entry_slots, coefficients, limits, steps)


@compiled_in_place_with_optional_rows
def _iterate(
    pairs: CorePairs,
    opening: Floats,
    k: int,
    least_shares: Floats,
    shares: Floats,
    multipliers: Floats,
    scratch: Floats,
    steps: int,
    rows: CoreRows | None,
) -> None:
    """A site's gain is what the multipliers pay towards it. Step 0 only works out the gains."""
    gains, last_gains, unclipped = scratch[0], scratch[1], scratch[2]
    starts, slots, costs = pairs.starts, pairs.slots, pairs.costs
    clients = len(pairs.ceilings)
    price = 0.0
    for step in range(steps + 1):
        # A share rises if its site's gain, extrapolated by one step, exceeds the opening cost.
        for slot in range(len(shares)):
            pull = gains[slot] + (gains[slot] - last_gains[slot]) * (step > 1) - opening[slot]
            unclipped[slot] = shares[slot] + pairs.site_steps[slot] * pull
            last_gains[slot] = gains[slot]
            gains[slot] = 0.0
        if step:
            price = _project(unclipped, pairs.site_steps, least_shares, k, price, shares)

        # A multiplier rises by a full stride, less the shares of the sites that are within it.
        for client in range(clients):
            stride = pairs.client_steps[client] * (step > 0)
            first, end = np.uint64(starts[client]), np.uint64(starts[client + 1])
            value = multipliers[client] + stride
            at = first
            while at < end and costs[at] < value:
                value = max(value - stride * shares[slots[at]], costs[at])
                at += np.uint64(1)
            value = multipliers[client] = min(value, pairs.ceilings[client])
            for pair in range(first, at):
                gains[slots[pair]] += max(value - costs[pair], 0.0)

        if rows is not None:
            _move_prices(rows, shares, multipliers[clients:], gains, step > 0)


@compiled_in_place
def _move_prices(
    rows: CoreRows, shares: Floats, prices: Floats, gains: Floats, may_move: bool
) -> None:
    """A price rises with its row's excess, and takes its charges from the sites' gains."""
    for row in range(len(prices)):
        first, end = np.uint64(rows.starts[row]), np.uint64(rows.starts[row + 1])
        excess = -rows.limits[row]
        for at in range(first, end):
            excess += rows.coefficients[at] * shares[rows.slots[at]]

        price = prices[row] = max(prices[row] + may_move * rows.steps[row] * excess, 0.0)
        if price > 0:
            for at in range(first, end):
                gains[rows.slots[at]] -= price * rows.coefficients[at]


@compiled_in_place
def _project(
    unclipped: Floats, steps: Floats, least_shares: Floats, k: int, price: float, shares: Floats
) -> float:
    """Clip the shares, after charging the price for a site that makes them add up to k.

    Newton's method finds the price from the last one, and bisection keeps it within a bracket.
    With any number of sites, the price stays 0.
    """
    low, high = np.inf, -np.inf
    for slot in range(len(shares)):
        low = min(low, (unclipped[slot] - 1) / steps[slot])
        high = max(high, unclipped[slot] / steps[slot])

    for _ in range(TUNING.most_newton_steps):
        excess = -float(k)
        slope = 0.0
        for slot in range(len(shares)):
            share = unclipped[slot] - steps[slot] * price
            shares[slot] = min(max(share, least_shares[slot]), 1.0)
            excess += shares[slot]
            slope += steps[slot] * (least_shares[slot] < share < 1)
        if k == ANY_NUMBER or abs(excess) < TUNING.count_tolerance * k:
            break

        if excess > 0:
            low = price
        else:
            high = price
        price += excess / slope
        if not low < price < high:
            price = (low + high) / 2
    return price
