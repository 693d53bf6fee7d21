"""The Lagrangian bound of one node, raised by subgradient steps, and the sites that it fixes.

**The bound.** Put a multiplier u[j] on the rule "client j is served once". A site i then has the
reduced cost

    reduced[i] = opening[i] - sum over j of max(u[j] - cost[j, i], 0).

A client that is served by site i pays cost[j, i] >= u[j] - max(u[j] - cost[j, i], 0). Summed over
the clients, any set of sites costs at least sum(u) plus its reduced costs. So for any u, the
optimum is at least sum(u) plus the least sum of `reduced` over a choice of sites: the k smallest,
or all the negative ones. The best u gives the LP bound.

**Short lists.** A pair that costs at least u[j] adds nothing to `reduced`. So pairs may be left
out, as long as u[j] stays under a ceiling: the cost of the cheapest pair that is left out.

**Side rows.** Rows that a user has added get multipliers too, which change the opening costs and
add a constant (`row_prices.py`). Before that, each fixes the sites that it settles by itself.

**Fixing.** To open a site that was not chosen, the worst chosen site must make room for it. To
close a chosen one, the best of the others must come in. Either lifts the bound by the difference
of the two reduced costs, which is the site's penalty. If that passes the cutoff, then every
solution of interest leaves the site as it was chosen.

Indices are cast to unsigned in the hot loops, which spares numba its test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.location.exact.neighbours import Neighbours
from nearopt.problems.location.exact.pricing import (
    PairsBySite,
    choose_sites,
    free_sites,
    gather_pairs,
    price_sites,
)
from nearopt.problems.location.exact.propagation import propagate
from nearopt.problems.location.exact.row_prices import charge_sites, fixed_excess, measure_excess
from nearopt.problems.location.exact.states import ANY_NUMBER, CLOSED, FREE, OPEN
from nearopt.problems.location.reduced import Instance
from nearopt.problems.location.side_rows import SideRows, compiled_with_optional_rows
from nearopt.toolbox.compiled import compiled_in_place, compiled_sum

_EPSILON = 2.0**-52
"""At least the relative error of one operation on floats."""

_FIXING_MARGIN = 1e-9
"""The share of a penalty, and of its site's opening cost, that is set aside for rounding error."""


class Tuning(NamedTuple):
    """How the subgradient steps are taken.

    Attributes:
        blend: The least weight of the newest iteration in the running means.
        step_growth: The factor on the step after a gain in the direction of the subgradient.
        step_decay: The factor on the step after a run of failures.
        shortest_direction: With a smaller squared length, a direction is not followed.
    """

    blend: float = 0.3
    step_growth: float = 1.1
    step_decay: float = 0.75
    shortest_direction: float = 1e-30


TUNING = Tuning()


class Lagrangian(NamedTuple):
    """The data of the relaxation, which is the same in every node.

    Attributes:
        lists: Each client's nearest sites, with their weighted costs.
        opening_costs: What each site costs to open.
        k: The number of sites to open, or `ANY_NUMBER`.
        scales: How long each multiplier's steps are, against those of the others.
    """

    lists: Neighbours
    opening_costs: Floats
    k: int
    scales: Floats

    @classmethod
    def of(cls, instance: Instance, lists: Neighbours, scales: Floats) -> "Lagrangian":
        """Return the relaxation of an instance, on these lists and with these scales."""
        k = ANY_NUMBER if instance.k is None else instance.k
        return cls(lists, instance.opening_costs, k, scales)


class Node(NamedTuple):
    """A part of the search, and the state of its ascent. `ascend` changes the arrays in place.

    Attributes:
        states: `CLOSED`, `FREE` or `OPEN` for each site. The node's solutions are those that agree.
        multipliers: One for each client, and then a price for each side row.
        direction: A running mean of the subgradients.
        shares: A running mean of how often each site is chosen, which tends to its LP value.
        penalties: For a site that is not chosen, how much the bound would rise if it opened. For
            a chosen one, the negative of how much it would rise if the site closed.
    """

    states: Ints
    multipliers: Floats
    direction: Floats
    shares: Floats
    penalties: Floats

    @classmethod
    def root(cls, instance: Instance, multipliers: Floats) -> "Node":
        """Return the node of all an instance's solutions, starting from these multipliers."""
        _, sites = instance.shape
        return cls(
            states=np.where(instance.required, OPEN, FREE).astype(np.int8),
            multipliers=multipliers,
            direction=np.zeros(len(multipliers)),
            shares=np.zeros(sites),
            penalties=np.zeros(sites),
        )


class Ascent(NamedTuple):
    """What one call of `ascend` aims at, and how long it goes on.

    Attributes:
        cutoff: Only solutions that cost at most this are of interest. Infinity fixes no site.
        target: The bound that the steps aim for, which is the incumbent's cost (Polyak's rule).
        iterations: How many sets of multipliers to price.
        step: The share of the way to the target that the first step tries to go.
        age: The iterations that were already made at this node.
        patience: The step shrinks when so many iterations in a row bring no gain.
    """

    cutoff: float
    target: float
    iterations: int
    step: float
    age: int
    patience: int


def lagrangian_bound(
    lagrangian: Lagrangian, node: Node, rows: SideRows | None = None, *, cutoff: float = np.inf
) -> float:
    """Work out the bound of a node's multipliers as they are. This also prices and fixes its sites.

    Args:
        lagrangian: The relaxation.
        node: The node, whose shares stay as they are.
        rows: The side rows, if the node has prices for any.
        cutoff: A site is fixed if its other state would lift the bound past this.

    Returns:
        A lower bound on the node's solutions that cost at most the cutoff.
    """
    probe = node._replace(shares=node.shares.copy())
    no_step = Ascent(cutoff, target=0.0, iterations=1, step=0.0, age=0, patience=1)
    bound, _ = ascend(lagrangian, probe, no_step, rows)
    return bound


@compiled_with_optional_rows
def ascend(
    lagrangian: Lagrangian, node: Node, ascent: Ascent, rows: SideRows | None
) -> tuple[float, float]:
    """Raise the node's bound, and fix every site whose other state would pass the cutoff.

    Args:
        lagrangian: The relaxation.
        node: The node. It is left with the best multipliers that were tried, and their penalties.
        ascent: The cutoff, and the plan for the steps.
        rows: The side rows, if the node has prices for any.

    Returns:
        A lower bound on the node's solutions that cost at most the cutoff, which is infinite if the
        node has no solution; and the step to go on with.
    """
    lists, opening, k, scales = lagrangian
    best = node.multipliers
    clients = len(lists.beyond)
    step = ascent.step

    if rows is not None:  # noqa: SIM102 (numba prunes only a test that stands alone)
        if not propagate(rows, k, node.states):
            return np.inf, step

    free, open_count, fixed_cost, fixed_size = free_sites(node.states, opening)
    wanted = ANY_NUMBER
    if k != ANY_NUMBER:
        wanted = k - open_count
        if not 0 <= wanted <= len(free):
            return np.inf, step

    pairs = gather_pairs(lists, node.states, best)
    floors, ceilings = pairs.floors, pairs.ceilings
    charged = opening
    if rows is not None:
        charged = np.empty(len(opening))
        excess = fixed_excess(rows, node.states, ceilings[clients:])

    trial = np.empty(len(best))
    for client in range(len(best)):
        if floors[client] == np.inf:  # every site that may serve it is closed
            return np.inf, step
        trial[client] = best[client] = min(max(best[client], floors[client]), ceilings[client])

    gradient = np.empty(len(best))
    reduced = np.empty(len(free))
    order = np.arange(len(free))
    bound = -np.inf
    failures = 0
    for iteration in range(ascent.iterations):
        # Solve the relaxation for the trial multipliers.
        paid = _sum(trial, clients)
        value, magnitude = fixed_cost + paid, fixed_size + paid
        if rows is not None:
            constant, size = charge_sites(rows, excess, trial[clients:], opening, charged)
            value, magnitude = value + constant, magnitude + size
        price_sites(pairs, free, charged, trial, reduced)
        chosen, worst_in, best_out = choose_sites(reduced, order, wanted)

        # Its value is a bound, less the most that rounding can add to a sum of so many terms.
        for at in range(chosen):
            site = free[order[at]]
            value += reduced[order[at]]
            magnitude += abs(opening[site]) + charged[site] - reduced[order[at]]
        value -= 2 * _EPSILON * (len(best) + len(free)) * magnitude

        # The subgradient is 1 for each client, less the chosen sites that would serve it.
        blend = max(TUNING.blend, 1.0 / (ascent.age + iteration + 1))
        for slot in range(len(free)):
            node.shares[free[slot]] *= 1 - blend
        gradient[:] = 1.0
        for at in range(chosen):
            site = free[order[at]]
            node.shares[site] += blend
            for pair in range(np.uint64(pairs.starts[site]), np.uint64(pairs.starts[site + 1])):
                client = pairs.clients[pair]
                gradient[client] -= pairs.costs[pair] < trial[client]
        if rows is not None:
            measure_excess(rows, excess, free, order[:chosen], gradient[clients:])

        # Keep the best multipliers, and the penalties that go with them.
        improved = value > bound
        if improved:
            bound = value
            for client in range(len(best)):
                best[client] = trial[client]
            if bound > ascent.cutoff:
                return bound, step
            for at in range(len(free)):
                replacement = best_out if at < chosen else worst_in
                node.penalties[free[order[at]]] = reduced[order[at]] - replacement

        # Step along the mean subgradient, further after a gain and less far after failures.
        length, agreement = _steer(pairs, trial, gradient, node.direction, scales, blend)
        if improved:
            failures = 0
            if agreement >= 0:
                step = min(step * TUNING.step_growth, 1.0)
        else:
            failures += 1
            if failures >= ascent.patience:
                step *= TUNING.step_decay
                failures = 0
        if length < TUNING.shortest_direction:
            continue
        stride = step * (ascent.target - value) / length
        for client in range(len(best)):
            moved = trial[client] + stride * scales[client] * node.direction[client]
            trial[client] = min(max(moved, floors[client]), ceilings[client])

    _fix_sites(node, free, opening, bound, ascent.cutoff)
    return bound, step


@compiled_in_place
def _fix_sites(node: Node, free: Ints, opening: Floats, bound: float, cutoff: float) -> None:
    """Reduced-cost fixing: settle each free site whose penalty lifts the bound past the cutoff."""
    for slot in range(len(free)):
        site = free[slot]
        penalty = node.penalties[site]
        margin = _FIXING_MARGIN * abs(opening[site])
        if bound + abs(penalty) * (1 - _FIXING_MARGIN) - margin > cutoff:
            node.states[site] = OPEN if penalty < 0 else CLOSED


@compiled_sum
def _sum(values: Floats, count: int) -> float:
    total = 0.0
    for at in range(count):
        total += values[at]
    return total


@compiled_sum
def _steer(
    pairs: PairsBySite,
    multipliers: Floats,
    gradient: Floats,
    direction: Floats,
    scales: Floats,
    blend: float,
) -> tuple[float, float]:
    """Blend a subgradient into the direction. Returns its squared length, and their product.

    Both leave out the multipliers that press against their floor or ceiling.
    """
    floors, ceilings = pairs.floors, pairs.ceilings
    length = agreement = 0.0
    for client in range(len(multipliers)):
        value = direction[client] + blend * (gradient[client] - direction[client])
        direction[client] = value
        here = multipliers[client]
        is_blocked = here >= ceilings[client] if value > 0 else here <= floors[client]
        value = 0.0 if is_blocked else value
        length += scales[client] * value * value
        agreement += scales[client] * value * gradient[client]
    return length, agreement
