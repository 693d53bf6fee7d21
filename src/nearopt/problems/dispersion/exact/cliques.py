"""Sets of clusters that all conflict with each other, so that at most one has an open site."""

import numpy as np

from nearopt.base.run import checkpoint
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.toolbox.compiled import compiled

FAINT = 1e-6
"""A value in the LP's solution that is below this counts as 0."""
_MOST_PARTNERS = 40
"""From how many of a cluster's conflicts a clique is grown."""


def covering_cliques(conflicts: Bools) -> Bools:
    """Maximal cliques, a row for each, that together hold every cluster and every conflict."""
    uncovered = conflicts.copy()
    cliques = []
    for first in range(len(conflicts)):
        checkpoint()
        while uncovered[first].any():
            clique = np.zeros(len(conflicts), dtype=bool)
            _cover_from(conflicts, uncovered, first, clique)
            cliques.append(clique)
    return np.array(cliques)


@compiled
def _cover_from(conflicts: Bools, uncovered: Bools, first: int, clique: Bools) -> None:
    """Grow a clique by the cluster that covers most new conflicts, and strike those out."""
    gains = np.zeros(len(clique), np.int64)
    newest = first
    while newest >= 0:
        clique[newest] = True
        following = -1
        for other in range(len(clique)):
            if clique[other]:
                uncovered[newest, other] = uncovered[other, newest] = False
            elif gains[other] < 0 or not conflicts[newest, other]:
                gains[other] = -1
            else:
                gains[other] += uncovered[newest, other]
                if following < 0 or gains[other] > gains[following]:
                    following = other
        newest = following


def heavy_cliques(conflicts: Bools, values: Floats, least: float) -> Bools:
    """Maximal cliques, a row for each, whose values add up to more than `least`. It is greedy."""
    order = np.argsort(-values, kind="stable")
    return _heavy_cliques(conflicts, values, order, int((values > FAINT).sum()), least)


@compiled
def _heavy_cliques(conflicts: Bools, values: Floats, order: Ints, used: int, least: float) -> Bools:
    """For each of the first `used` clusters that is in none yet, try for a clique around it."""
    cliques = np.zeros((used, len(values)), np.bool_)
    is_held = np.zeros(len(values), np.bool_)
    neighbours = np.zeros(len(values), np.int64)
    members = np.zeros(len(values), np.int64)
    count = 0
    for first in order[:used]:
        if is_held[first]:
            continue
        degree = heavy = 0
        for other in order:
            if conflicts[first, other] and other != first:
                neighbours[degree] = other
                degree += 1
                heavy += values[other] > FAINT

        best, best_partner = least, -1
        for partner in neighbours[: min(heavy, _MOST_PARTNERS)]:
            total = values[first]
            for member in members[: _grow(conflicts, partner, neighbours[:heavy], members)]:
                total += values[member]
            if total > best:
                best, best_partner = total, partner

        if best_partner >= 0:
            cliques[count, first] = True
            for member in members[: _grow(conflicts, best_partner, neighbours[:degree], members)]:
                cliques[count, member] = is_held[member] = True
            count += 1
    return cliques[:count]


@compiled
def _grow(conflicts: Bools, first: int, candidates: Ints, members: Ints) -> int:
    """Fill `members` with `first` and each candidate in turn that fits. Return their number."""
    members[0] = first
    size = 1
    for candidate in candidates:
        fits = candidate != first
        at = 0
        while fits and at < size:
            fits = conflicts[candidate, members[at]]
            at += 1
        if fits:
            members[size] = candidate
            size += 1
    return size


def opposed_sets(conflicts: Bools, values: Floats, is_alive: Bools) -> tuple[Bools, Bools] | None:
    """Two sets of live clusters, where each of the one conflicts with each of the other.

    A solution does without one of them. They are chosen to have a large product of values.

    Returns:
        The two sets, the heavier one first, or None if no two clusters with values conflict.
    """
    used = np.flatnonzero((values > FAINT) & is_alive)
    used = used[np.argsort(-values[used], kind="stable")]
    core = used[_best_side(np.ascontiguousarray(conflicts[used][:, used]), values[used])]
    if not len(core):
        return None

    other = conflicts[core].all(axis=0) & is_alive
    other[core] = False
    one = conflicts[other].all(axis=0) & is_alive & ~other
    return (one, other) if values @ one >= values @ other else (other, one)


@compiled
def _best_side(conflicts: Bools, values: Floats) -> Bools:
    """From each cluster, grow a side by what costs the other side least for its value."""
    size = len(values)
    best_side = np.zeros(size, np.bool_)
    is_tried = np.zeros(size, np.bool_)
    best = 0.0
    for first in range(size):
        if is_tried[first]:
            continue
        around = np.flatnonzero(conflicts[first])
        on_side = np.zeros(size, np.bool_)
        is_opposed = conflicts[first].copy()
        losses = np.zeros(size)
        own = opposed = 0.0
        for cluster in around:
            opposed += values[cluster]
            for other in around:
                losses[cluster] += values[other] * (
                    other == cluster or not conflicts[cluster, other]
                )

        newest = first
        while newest >= 0 and own <= opposed:
            on_side[newest] = True
            own += values[newest]
            for other in around:
                if is_opposed[other] and (other == newest or not conflicts[newest, other]):
                    is_opposed[other] = False
                    opposed -= values[other]
                    for cluster in around:
                        is_lost = other == cluster or not conflicts[other, cluster]
                        losses[cluster] -= values[other] * is_lost
            is_tried[newest] |= own <= opposed
            if opposed > FAINT / 2 and own * opposed > best:
                best, best_side = own * opposed, on_side.copy()

            newest, cheapest = -1, np.inf
            for cluster in around:
                if not on_side[cluster] and losses[cluster] / values[cluster] < cheapest:
                    newest, cheapest = int(cluster), losses[cluster] / values[cluster]
    return best_side
