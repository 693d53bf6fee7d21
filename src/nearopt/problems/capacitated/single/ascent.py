"""Raising the Lagrangian bound by the volume algorithm (Barahona and Anbil, 2000).

It steps from the best multipliers so far along a running mean of the subgradients. The same mean of
the relaxed solutions estimates a fractional solution, which guides branching and rounding.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.capacitated.single.instance import NOWHERE, Pairs, Rules
from nearopt.problems.capacitated.single.node import Node
from nearopt.problems.capacitated.single.relaxation import Relaxed, list_pairs, relax
from nearopt.toolbox.compiled import compiled_in_place, compiled_lean

_GROWTH = 1.4
_SHRINKAGE = 0.66
_LONGEST = 2.0
_MOST_RISE = 0.2
"""A step aims no further above the bound than this share of the multipliers' total size."""


class Pace(NamedTuple):
    """How one ascent moves.

    Attributes:
        steps: The most that it takes.
        length: The first step's length, as a share of the one that would reach the target.
        patience: After so many steps with no gain, the length shrinks.
        least_blend: The least weight of a new subgradient in the running mean.
        most_blend: The greatest.
        stir: The least weight of a subgradient that opposes the mean when the length shrinks.
        resume: Whether to go on with the means that the last ascent left.
    """

    steps: int
    length: float
    patience: int
    least_blend: float
    most_blend: float
    stir: float = 0.1
    resume: bool = False


class Means(NamedTuple):
    """The running means of an ascent, and the room that it works in.

    Attributes:
        sites: How far each site is open.
        pairs: How far each pair is used.
        direction: The mean subgradient.
        subgradient: The last one.
        trial: The last multipliers tried.
        scales: How far each multiplier moves, relative to the others.
        site_of: The last relaxed solution's site for each client that it serves.
    """

    sites: Floats
    pairs: Floats
    direction: Floats
    subgradient: Floats
    trial: Floats
    scales: Floats
    site_of: Ints

    @classmethod
    def empty(cls, rules: Rules, pairs: int) -> "Means":
        """Room for an instance with so many pairs."""
        clients = len(rules.demands)
        size = clients + len(rules.limits)
        return cls(
            sites=np.zeros(len(rules.capacities)),
            pairs=np.zeros(pairs),
            direction=np.zeros(size),
            subgradient=np.zeros(size),
            trial=np.zeros(size),
            scales=np.ones(size),
            site_of=np.zeros(clients, dtype=np.int64),
        )


@compiled_lean
def ascend(
    rules: Rules,
    pairs: Pairs,
    node: Node,
    relaxed: Relaxed,
    means: Means,
    pace: Pace,
    cutoff: float,
    target: float,
) -> tuple[float, float, bool]:
    """Improve a node's multipliers in place.

    Args:
        rules: The instance.
        pairs: Its pairs.
        node: A propagated node.
        relaxed: Room to work in.
        means: Gets the fractional solution.
        pace: How to move.
        cutoff: The ascent stops once the bound is above this.
        target: The value that the steps aim at, which is at least the cutoff.

    Returns:
        The best bound, and the step length reached. Then whether the last relaxed solution serves
        each client once, in which case it is in `relaxed.is_open` and `means.site_of`.
    """
    center, trial, direction = node.multipliers, means.trial, means.direction
    for at in range(len(center)):
        trial[at] = center[at]
    for client in range(len(node.site_of)):
        if node.site_of[client] != NOWHERE:
            direction[client] = 0.0
    if not pace.resume:
        _scale(means, 0.0)
    list_pairs(pairs, node, trial, relaxed.lists)

    best, length, idle = -np.inf, pace.length, 0
    total_weight, is_solution = 1.0, False
    for step in range(pace.steps):
        bound = relax(rules, node, trial, relaxed)
        if bound == np.inf:
            return bound, length, False
        is_solution = _find_subgradient(rules, node, relaxed, means)
        blend, agreement = _blend(means, pace)

        if bound > best:
            best, idle = bound, 0
            for at in range(len(center)):
                center[at] = trial[at]
            if agreement > 0:
                length = min(length * _GROWTH, _LONGEST)
        else:
            idle += 1
            if idle == pace.patience:
                length, idle = length * _SHRINKAGE, 0
                if agreement < 0:
                    blend = max(blend, pace.stir)

        if step == 0 and not pace.resume:
            blend = 1.0
        else:
            total_weight /= 1 - blend
        _record(relaxed, means, blend * total_weight)
        if best > cutoff or is_solution:
            break
        if _move(node, relaxed, means, blend, length, target - best):
            list_pairs(pairs, node, trial, relaxed.lists)

    _scale(means, 1 / total_weight)
    return best, length, is_solution


@compiled_in_place
def _scale(means: Means, factor: float) -> None:
    for site in range(len(means.sites)):
        means.sites[site] *= factor
    for pair in range(len(means.pairs)):
        means.pairs[pair] *= factor


@compiled_in_place
def _find_subgradient(rules: Rules, node: Node, relaxed: Relaxed, means: Means) -> bool:
    """How far the relaxed solution breaks each relaxed rule. Returns whether it is all zero."""
    lists, subgradient, clients = relaxed.lists, means.subgradient, len(node.site_of)
    for client in range(clients):
        subgradient[client] = node.site_of[client] == NOWHERE
        means.site_of[client] = node.site_of[client]
    for row in range(len(rules.limits)):
        subgradient[clients + row] = -rules.limits[row]

    for site in range(len(node.states)):
        if relaxed.is_open[site]:
            start = lists.starts[site]
            for at in range(start, start + relaxed.packed_counts[site]):
                client = lists.clients[relaxed.packed[at]]
                subgradient[client] -= 1
                means.site_of[client] = site
            for row in range(len(rules.limits)):
                subgradient[clients + row] += rules.matrix[row, site]

    is_zero = True
    for at in range(len(subgradient)):
        if at >= clients and means.trial[at] == 0:  # a row's price cannot fall below 0
            subgradient[at] = max(subgradient[at], 0.0)
        is_zero &= subgradient[at] == 0
    return is_zero


@compiled_in_place
def _blend(means: Means, pace: Pace) -> tuple[float, float]:
    """The weight of the subgradient that makes the mean shortest, and their inner product."""
    old, mixed, new = 0.0, 0.0, 0.0
    for at in range(len(means.direction)):
        old += means.scales[at] * means.direction[at] ** 2
        mixed += means.scales[at] * means.direction[at] * means.subgradient[at]
        new += means.scales[at] * means.subgradient[at] ** 2
    distance = old - 2 * mixed + new
    weight = (old - mixed) / distance if distance > 0 else pace.most_blend
    return min(max(weight, pace.least_blend), pace.most_blend), mixed


@compiled_in_place
def _record(relaxed: Relaxed, means: Means, weight: float) -> None:
    """Add the relaxed solution to the means. Weights grow, so that old entries need no decay."""
    for site in range(len(means.sites)):
        if relaxed.is_open[site]:
            means.sites[site] += weight
            start = relaxed.lists.starts[site]
            for at in range(start, start + relaxed.packed_counts[site]):
                means.pairs[relaxed.lists.pairs[relaxed.packed[at]]] += weight


@compiled_in_place
def _move(
    node: Node, relaxed: Relaxed, means: Means, blend: float, length: float, rise: float
) -> bool:
    """Set the next trial, given the rise to the target. Returns whether it passes a ceiling."""
    direction, clients = means.direction, len(node.site_of)
    slope, size = 1e-9, 0.0
    for at in range(len(direction)):
        direction[at] += blend * (means.subgradient[at] - direction[at])
        slope += means.scales[at] * direction[at] ** 2
        size += abs(node.multipliers[at])
    if size > 0:
        rise = min(rise, _MOST_RISE * size)
    stride = length * rise / slope

    is_past_ceiling = False
    for at in range(len(direction)):
        price = node.multipliers[at] + stride * means.scales[at] * direction[at]
        if at < clients:
            is_past_ceiling |= price > relaxed.lists.ceilings[at]
        else:
            price = max(price, 0.0)
        means.trial[at] = price
    return is_past_ceiling
