"""Local search by swaps, and by adds and drops where the number of sites is free.

One pass over a candidate's costs prices its swap against every open site at once, from each
client's nearest and second-nearest open site (Whitaker 1983; Schubert and Rousseeuw 2021).
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.location.cost_table import CostTable, cost_of, costs_from
from nearopt.problems.location.fines import NO_SITE, Fines, fine_swaps, total_fine
from nearopt.problems.location.reduced import Instance
from nearopt.problems.location.side_rows import compiled_with_optional_rows
from nearopt.toolbox.compiled import SLICE, compiled

_LEAST_SAVING = 1e-10
"""As a share of the total. Anything smaller is rounding error, and could cycle."""

_SAFE_CANCELLATION = 1e3
"""A loss up to so many times the total keeps enough digits when most of it is subtracted again."""

_STEPS_PER_MOVE = 8
"""Making a move takes about as long as pricing so many candidates."""

_NO_SLOT = -1

# What `_State.counts` holds. They are in an array so that compiled code can change them.
_OPEN_COUNT, _NEXT_CANDIDATE, _TRIED_SINCE_MOVE = range(3)


class _Rules(NamedTuple):
    """What the moves must respect. With `count_is_free`, a site may also just open or close."""

    opening_costs: Floats
    required: Bools
    count_is_free: bool


class _State(NamedTuple):
    """The open sites fill the first slots of `open_sites`. A client knows its two nearest slots."""

    is_open: Bools
    open_sites: Ints
    counts: Ints
    nearest: Ints
    second_nearest: Ints
    nearest_cost: Floats
    second_cost: Floats


def random_start(instance: Instance, rng: np.random.Generator) -> Bools:
    """Return the required sites, with random others up to the least number that must be open."""
    is_open = instance.required.copy()
    missing = max(0, instance.fewest_open - int(is_open.sum()))
    is_open[rng.permutation(np.flatnonzero(~is_open))[:missing]] = True
    return is_open


def descend(instance: Instance, is_open: Bools, candidates: Ints, run: Run) -> bool:
    """Improve `is_open` in place, by one call of `LocalSearch.descend`."""
    return LocalSearch(instance, is_open).descend(candidates, run)


class LocalSearch:
    """A choice of sites, with each client's two nearest.

    Args:
        instance: The clients and sites.
        is_open: Whether each site is open at the start. The search changes it in place.
    """

    def __init__(self, instance: Instance, is_open: Bools) -> None:
        clients, sites = instance.shape
        opened = np.flatnonzero(is_open)
        self.is_open = is_open
        self._table = instance.table
        self._rules = _Rules(instance.opening_costs, instance.required, instance.k is None)
        self._state = _State(
            is_open=is_open,
            open_sites=np.resize(opened, sites),
            counts=np.array([len(opened), 0, 0]),
            nearest=np.zeros(clients, dtype=np.int64),
            second_nearest=np.zeros(clients, dtype=np.int64),
            nearest_cost=np.full(clients, np.inf),
            second_cost=np.full(clients, np.inf),
        )
        _connect_clients(self._table, self._state)

    @property
    def cost(self) -> float:
        """What the present sites cost, without any fines."""
        connection = self._state.nearest_cost @ self._table.weights
        return float(connection + self._rules.opening_costs[self.is_open].sum())

    def descend(self, candidates: Ints, run: Run, fines: Fines | None = None) -> bool:
        """Go round the candidates, and make each one's best move if that saves anything.

        Args:
            candidates: The sites that may be opened, in the order in which they are tried.
            run: The clock.
            fines: What broken side rows add to the cost, if there are such rows.

        Returns:
            Whether it reached a local optimum in time.
        """
        state = self._state
        state.counts[[_NEXT_CANDIDATE, _TRIED_SINCE_MOVE]] = 0
        steps = SLICE // len(state.nearest) + 1
        while not _descend(self._table, self._rules, candidates, state, steps, fines):
            run.report()
            if run.expired:
                return False
        return True

    def assignment(self) -> tuple[Ints, Floats]:
        """Return each client's nearest open site, and its unweighted cost there."""
        return self._state.open_sites[self._state.nearest], self._state.nearest_cost


@compiled
def _connect_clients(table: CostTable, state: _State) -> None:
    scratch = np.empty(len(table.weights))
    for slot in range(state.counts[_OPEN_COUNT]):
        _admit(state, slot, costs_from(table, state.open_sites[slot], scratch))


@compiled_with_optional_rows
def _descend(
    table: CostTable,
    rules: _Rules,
    candidates: Ints,
    state: _State,
    steps: int,
    fines: Fines | None,
) -> bool:
    """Try about so many candidates. True once all have been tried since the last move."""
    opening_costs, required, count_is_free = rules
    counts, open_sites = state.counts, state.open_sites
    scratch = np.empty(len(table.weights))
    removal = np.empty(len(open_sites))
    loss = np.empty(len(open_sites))
    has_moved = True
    total = 0.0
    may_subtract = False

    while steps > 0:
        steps -= 1

        # After each move, see whether simply closing a site saves anything.
        if has_moved:
            total, may_subtract = _removal_losses(table.weights, opening_costs, state, removal)
            closing = removal
            if fines is not None:
                closing = removal.copy()
                total += total_fine(fines, open_sites, counts[_OPEN_COUNT])
                fine_swaps(fines, np.int64(NO_SITE), open_sites, counts[_OPEN_COUNT], closing)
            slot, change = _cheapest_to_close(opening_costs, required, state, closing)
            if count_is_free and change < -_LEAST_SAVING * total:
                _close(table, state, slot)
                counts[_TRIED_SINCE_MOVE] = 0
                continue
            has_moved = False

        if counts[_TRIED_SINCE_MOVE] >= len(candidates):
            return True
        site = candidates[counts[_NEXT_CANDIDATE]]
        counts[_NEXT_CANDIDATE] = (counts[_NEXT_CANDIDATE] + 1) % len(candidates)
        counts[_TRIED_SINCE_MOVE] += 1
        if state.is_open[site]:
            continue

        # The candidate's best move closes the site that is missed least, or perhaps none.
        costs = costs_from(table, site, scratch)
        gain = _price_swaps(table.weights, state, costs, removal, loss, may_subtract)
        size = total
        if fines is not None:
            fine = fine_swaps(fines, site, open_sites, counts[_OPEN_COUNT], loss)
            gain, size = gain - fine, size + abs(fine)
        slot, change = _cheapest_to_close(opening_costs, required, state, loss)
        if count_is_free and change >= 0:
            slot, change = _NO_SLOT, 0.0

        if opening_costs[site] + change - gain < -_LEAST_SAVING * size:
            state.is_open[site] = True
            open_sites[counts[_OPEN_COUNT]] = site
            _admit(state, counts[_OPEN_COUNT], costs)
            counts[_OPEN_COUNT] += 1
            if slot != _NO_SLOT:
                _close(table, state, slot)
            has_moved = True
            counts[_TRIED_SINCE_MOVE] = 0
            steps -= _STEPS_PER_MOVE
    return False


@compiled
def _removal_losses(
    weights: Floats, opening_costs: Floats, state: _State, removal: Floats
) -> tuple[float, bool]:
    """Put in `removal` what the clients would pay more without each slot's site.

    Returns the size of the present costs, and whether the losses are small enough to subtract from.
    """
    open_count = state.counts[_OPEN_COUNT]
    total = largest = 0.0
    removal[:open_count] = 0.0
    for client in range(len(weights)):
        total += weights[client] * state.nearest_cost[client]
        detour = state.second_cost[client] - state.nearest_cost[client]
        removal[state.nearest[client]] += weights[client] * detour
    for slot in range(open_count):
        total += abs(opening_costs[state.open_sites[slot]])
        largest = max(largest, removal[slot])
    return total, largest <= _SAFE_CANCELLATION * total


@compiled
def _price_swaps(
    weights: Floats, state: _State, costs: Floats, removal: Floats, loss: Floats, may_subtract: bool
) -> float:
    """What opening a site would save; and in `loss`, what closing each other would then add."""
    nearest, nearest_cost, second_cost = state.nearest, state.nearest_cost, state.second_cost
    gain = 0.0
    for slot in range(state.counts[_OPEN_COUNT]):
        loss[slot] = removal[slot] if may_subtract else 0.0

    if may_subtract:  # this visits few clients, but would lose digits to a huge removal loss
        for client in range(len(costs)):
            if costs[client] < second_cost[client]:
                farther = max(costs[client], nearest_cost[client])
                gain += weights[client] * (farther - costs[client])
                loss[nearest[client]] -= weights[client] * (second_cost[client] - farther)
        return gain

    for client in range(len(costs)):
        farther = max(costs[client], nearest_cost[client])
        gain += weights[client] * (farther - costs[client])
        detour = min(farther, second_cost[client]) - nearest_cost[client]
        loss[nearest[client]] += weights[client] * detour
    return gain


@compiled
def _cheapest_to_close(
    opening_costs: Floats, required: Bools, state: _State, loss: Floats
) -> tuple[int, float]:
    """The slot whose site is best closed, and by how much that changes the total."""
    best_slot, best_change = _NO_SLOT, np.inf
    for slot in range(state.counts[_OPEN_COUNT]):
        site = state.open_sites[slot]
        change = loss[slot] - opening_costs[site]
        if change < best_change and not required[site]:
            best_slot, best_change = slot, change
    return best_slot, best_change


@compiled
def _admit(state: _State, slot: int, costs: Floats) -> None:
    """Let the clients use the site in a slot, which has these costs."""
    nearest, second_nearest = state.nearest, state.second_nearest
    nearest_cost, second_cost = state.nearest_cost, state.second_cost
    for client in range(len(costs)):
        if costs[client] < nearest_cost[client]:
            second_nearest[client], second_cost[client] = nearest[client], nearest_cost[client]
            nearest[client], nearest_cost[client] = slot, costs[client]
        elif costs[client] < second_cost[client]:
            second_nearest[client], second_cost[client] = slot, costs[client]


@compiled
def _close(table: CostTable, state: _State, slot: int) -> None:
    """Close the site in a slot, and move the last open site into its place."""
    nearest, second_nearest, open_sites = state.nearest, state.second_nearest, state.open_sites
    last = state.counts[_OPEN_COUNT] - 1
    state.is_open[open_sites[slot]] = False
    open_sites[slot] = open_sites[last]
    state.counts[_OPEN_COUNT] = last

    for client in range(len(nearest)):
        if nearest[client] == slot or second_nearest[client] == slot:
            first, first_cost = 0, np.inf
            second, second_cost = 0, np.inf
            for other in range(last):
                cost = cost_of(table, client, open_sites[other])
                if cost < first_cost:
                    second, second_cost = first, first_cost
                    first, first_cost = other, cost
                elif cost < second_cost:
                    second, second_cost = other, cost
            nearest[client], state.nearest_cost[client] = first, first_cost
            second_nearest[client], state.second_cost[client] = second, second_cost
        elif nearest[client] == last:
            nearest[client] = slot
        elif second_nearest[client] == last:
            second_nearest[client] = slot
