"""A local search for a cover: swaps, guided by weights that grow on the uncovered clients.

The method is that of Zhang, Lü, Su, Li, Fang and Ma, 2020.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import checkpoint
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.toolbox.compiled import SLICE, compiled
from nearopt.toolbox.incidence import row_lists
from nearopt.toolbox.lists import Lists

_DRAWS = 4096
"""The most swaps in one call of the compiled loop."""


class _State(NamedTuple):
    """The search's arrays.

    Attributes:
        is_open: Whether each site is open.
        score: For an open site, the weight that it alone covers; for another, the uncovered weight
            that it would cover.
        moved: The step at which each site last opened or closed.
        weight: Each client's weight.
        covers: How many open sites cover each client.
        owners: The sum of those sites' numbers, which names the site if there is just one.
    """

    is_open: Bools
    score: Ints
    moved: Ints
    weight: Ints
    covers: Ints
    owners: Ints


class Swaps:
    """A search that can be taken up again.

    Args:
        reach: A row for each client and a column for each site. No row is empty.
        size: How many sites may open, at least 1.
        start: The sites to start from, of any number.
        rng: The source of randomness.
    """

    def __init__(self, reach: Bools, size: int, start: Ints, rng: np.random.Generator) -> None:
        self._sites_of = row_lists(reach)
        self._clients_of = row_lists(reach.T)
        self._size = size
        self._rng = rng
        self._steps = 0

        is_open = np.zeros(reach.shape[1], dtype=bool)
        is_open[start] = True
        covers = reach[:, start].sum(axis=1)
        score = np.where(is_open, reach[covers == 1].sum(axis=0), reach[covers == 0].sum(axis=0))
        moved = np.full(len(is_open), -_DRAWS)
        owners = reach[:, start] @ start
        self._state = _State(is_open, score, moved, np.ones_like(covers), covers, owners)

    def search(self, work: int) -> Ints | None:
        """Go on for about so many inner steps, and return a cover if one is found."""
        while work > 0:
            checkpoint()
            draws = self._rng.random(min(_DRAWS, work // len(self._state.weight) + 1))
            lists = self._sites_of, self._clients_of
            spent = _swap(*lists, self._state, self._size, self._steps, draws, min(work, SLICE))
            if spent < 0:
                return np.flatnonzero(self._state.is_open)
            self._steps += len(draws)
            work -= spent
        return None


@compiled
def _swap(
    sites_of: Lists,
    clients_of: Lists,
    state: _State,
    size: int,
    step: int,
    draws: Floats,
    most_work: int,
) -> int:
    """Make a move for each draw. Return the work that was done, or -1 once there is a cover."""
    uncovered = np.zeros(len(state.weight), np.int64)
    opened = np.zeros(len(state.score), np.int64)
    refunds = np.zeros(len(state.score), np.int64)
    work = 0
    for draw in draws:
        step += 1
        open_count = 0
        cheapest = -1
        for site in range(len(state.score)):
            if state.is_open[site]:
                opened[open_count] = site
                open_count += 1
                if cheapest < 0 or _loss(state, site, step) < _loss(state, cheapest, step):
                    cheapest = site
        if open_count > size:
            _flip(sites_of, clients_of, state, cheapest, step)
            continue

        count = 0
        for client in range(len(state.weight)):
            uncovered[count] = client
            count += state.covers[client] == 0
        if count == 0:
            return -1
        for client in uncovered[:count]:
            state.weight[client] += 1
            for at in range(sites_of.starts[client], sites_of.starts[client + 1]):
                state.score[sites_of.items[at]] += 1

        # Of the sites that cover one uncovered client, the one with the best swap opens.
        client = uncovered[int(draw * count)]
        best_gain, entering, leaving = -np.inf, -1, -1
        for site in sites_of.items[sites_of.starts[client] : sites_of.starts[client + 1]]:
            own = clients_of.items[clients_of.starts[site] : clients_of.starts[site + 1]]
            work += 2 * len(own)
            partner, loss = cheapest, 0.0
            if open_count == size:
                partner, loss = _best_partner(state, own, cheapest, refunds, step)
            gain = state.score[site] - loss - _reluctance(state, site, step)
            if gain > best_gain:
                best_gain, entering, leaving = gain, site, partner

        _flip(sites_of, clients_of, state, entering, step)
        if open_count == size:
            _flip(sites_of, clients_of, state, leaving, step)
        work += len(state.weight) + len(state.score)
        if work > most_work:
            break
    return work + 1


@compiled
def _best_partner(
    state: _State, clients: Ints, cheapest: int, refunds: Ints, step: int
) -> tuple[int, float]:
    """The site to close for one that covers these clients, and the weight that is then lost."""
    partner, least = cheapest, _loss(state, cheapest, step)
    for client in clients:
        if state.covers[client] == 1:
            refunds[state.owners[client]] += state.weight[client]
    for client in clients:
        site = state.owners[client]
        if state.covers[client] == 1 and refunds[site]:
            loss = _loss(state, site, step) - refunds[site]
            refunds[site] = 0
            if loss < least:
                partner, least = site, loss
    return partner, least


@compiled
def _loss(state: _State, site: int, step: int) -> float:
    return float(state.score[site] + _reluctance(state, site, step))


@compiled
def _reluctance(state: _State, site: int, step: int) -> float:
    """A site that has just moved is all but barred. Of equal others, the longest at rest moves."""
    rest = step - state.moved[site]
    return 1e12 if rest <= 1 else float(0.5 / rest)


@compiled
def _flip(sites_of: Lists, clients_of: Lists, state: _State, site: int, step: int) -> None:
    """Open a closed site or close an open one. Its own score is the same after that."""
    change = -1 if state.is_open[site] else 1
    state.is_open[site] = change == 1
    state.moved[site] = step
    for client in clients_of.items[clients_of.starts[site] : clients_of.starts[site + 1]]:
        others = state.covers[client] - (change == -1)
        if others == 0:
            for other in sites_of.items[sites_of.starts[client] : sites_of.starts[client + 1]]:
                if other != site:
                    state.score[other] -= change * state.weight[client]
        elif others == 1:
            other = state.owners[client] - site * (change == -1)
            state.score[other] -= change * state.weight[client]
        state.covers[client] += change
        state.owners[client] += change * site
