"""An exact program over the sets of cells that can have been paged.

A cell that is no dearer than another, and no less likely for any user, need never come after it.
So the cells fall into chains, and a state says how far each chain has come. Monotonic users make
one chain, and disjoint users one each. At worst the states are all subsets.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.problems.paging.ordered import Plan, plan_from
from nearopt.toolbox.compiled import SLICE, compiled, compiled_in_place
from nearopt.toolbox.lists import Lists

Chains = list[list[int]]

_MOST_CHAINS = 28
_MOST_NUMBERS = 2**27 + 2**20


def chains_of(shares: Floats, costs: Floats) -> Chains | None:
    """None if there are too many."""
    chains: Chains = []
    marks = np.vstack([shares, -costs]).T.tolist()
    for cell in np.lexsort((*-shares, costs, -shares.sum(axis=0))).tolist():
        own = marks[cell]
        fitting = [c for c in chains if all(a >= b for a, b in zip(marks[c[-1]], own, strict=True))]
        if fitting:
            max(fitting, key=len).append(cell)
        elif len(chains) < _MOST_CHAINS:
            chains.append([cell])
        else:
            return None
    return chains


def work_of(chains: Chains | None, rounds: int) -> float:
    """About how many steps the program takes; infinity if its tables would pass 1 GB."""
    if chains is None:
        return math.inf
    states = math.prod(len(chain) + 1.0 for chain in chains)
    if rounds >= sum(map(len, chains)):
        return states * len(chains) if states <= _MOST_NUMBERS else math.inf
    pairs = [math.prod((len(c) + 1.0) * (len(c) + 2) / 2 for c in half) for half in _halved(chains)]
    if states * (rounds + 2) > _MOST_NUMBERS or (rounds > 2 and max(pairs) > _MOST_NUMBERS / 16):
        return math.inf
    return states * len(chains) + (rounds - 2) * math.prod(pairs) * (rounds > 2)


class Half(NamedTuple):
    """The states of some of the chains. A whole state is `high * len(low.spent) + low`."""

    spent: Floats
    remaining: Floats
    """For each state and user."""
    onward: Lists
    """For each state, those that one round can lead to, itself included."""


def best_plan(
    shares: Floats, costs: Floats, need: int, rounds: int, chains: Chains, run: Run
) -> tuple[Plan, float]:
    """An optimal plan for at least two rounds, and its cost."""
    halves, is_sequential = _halved(chains), rounds >= len(costs)
    reach = 1 if is_sequential else len(costs) * (rounds > 2)
    high, low = (_half(shares, costs, half, reach) for half in halves)
    chains = [*halves[0], *halves[1]]
    shape = [len(chain) + 1 for chain in chains]
    if is_sequential:
        states, least = _sequence(high, low, need, run)
    else:
        states, least = _in_rounds(high, low, need, rounds, shape, run)
    round_of = np.empty(len(costs), dtype=np.int64)
    for chain, reached in zip(chains, np.unravel_index(states, shape), strict=True):
        round_of[chain] = np.searchsorted(reached, np.arange(len(chain)), "right")
    return plan_from(round_of), least


def _sequence(high: Half, low: Half, need: int, run: Run) -> tuple[list[int], float]:
    """The state after each round, and the cost."""
    tops, width = len(high.spent), len(low.spent)
    least = np.zeros(tops * width)
    _in_slices(
        run, tops, width * (30 + low.remaining.shape[1] * need), _one_by_one, high, low, need, least
    )
    states, exactly = [0], np.empty(need)
    while states[-1] < len(least) - 1:
        states.append(_best_step(high, low, need, least, *divmod(states[-1], width), exactly)[1])
    return states[1:], float(least[0])


def _in_rounds(
    high: Half, low: Half, need: int, rounds: int, shape: list[int], run: Run
) -> tuple[list[int], float]:
    tops, width = len(high.spent), len(low.spent)
    going, spent = np.empty(tops * width), np.add.outer(high.spent, low.spent).ravel()
    _in_slices(
        run, tops, width * (5 + low.remaining.shape[1] * need), _fill_going, high, low, need, going
    )
    tables = [going * (spent[-1] - spent)]
    steps = len(high.onward.items) * len(low.onward.items) // tops
    for _ in range(rounds - 2):
        tables.append(np.empty(len(going)))
        _in_slices(run, tops, steps, _one_more_round, high, low, going, tables[-2], tables[-1])
    states, values = [0], []
    for table in reversed(tables):
        here = np.unravel_index(states[-1], shape)
        ahead = tuple(slice(start, None) for start in here)
        totals = spent.reshape(shape)[ahead] - spent[states[-1]]
        totals *= going[states[-1]]
        totals += table.reshape(shape)[ahead]
        step = np.unravel_index(np.argmin(totals), totals.shape)
        states.append(states[-1] + int(np.ravel_multi_index(step, shape)))
        values.append(float(totals[step]))
    return states[1:], values[0]


def _halved(chains: Chains) -> tuple[Chains, Chains]:
    halves: tuple[Chains, Chains] = [], []
    for chain in sorted(chains, key=len, reverse=True):
        min(halves[::-1], key=lambda half: math.prod(len(c) + 1 for c in half)).append(chain)
    return halves


def _half(shares: Floats, costs: Floats, chains: Chains, reach: int) -> Half:
    """`reach` is the most cells in one round."""
    spent, remaining = np.zeros(1), np.zeros((1, len(shares)))
    sources, targets, moved = (np.zeros(1, dtype=np.int64) for _ in range(3))
    for chain in chains:
        size = len(chain) + 1
        left = np.vstack([np.cumsum(shares.T[chain[::-1]], axis=0)[::-1], np.zeros(len(shares))])
        spent = np.add.outer(spent, np.append(0, np.cumsum(costs[chain]))).ravel()
        remaining = (remaining[:, None] + left).reshape(len(spent), -1)
        start, step = np.nonzero(
            np.add.outer(np.arange(size), np.arange(min(reach + 1, size))) < size
        )
        kept = (total := np.add.outer(moved, step)) <= reach
        sources = np.add.outer(sources * size, start)[kept]
        targets = np.add.outer(targets * size, start + step)[kept]
        moved = total[kept]
    return Half(spent, remaining, Lists.from_pairs(sources, targets, len(spent)))


def _in_slices(
    run: Run, tops: int, work: int, kernel: Callable[..., None], *arguments: object
) -> None:
    height = SLICE // work + 1
    for end in range(tops, 0, -height):
        kernel(*arguments, max(end - height, 0), end)
        if tops * work > SLICE // 10:
            run.check()


@compiled_in_place
def _going(high: Half, low: Half, need: int, top: int, bottom: int, exactly: Floats) -> float:
    exactly[:] = 0.0
    exactly[0] = 1.0
    for user in range(high.remaining.shape[1]):
        missed = min(high.remaining[top, user] + low.remaining[bottom, user], 1.0)
        for found in range(need - 1, 0, -1):
            exactly[found] = exactly[found] * missed + exactly[found - 1] * (1 - missed)
        exactly[0] *= missed
    total = 0.0
    for chance in exactly:
        total += chance
    return total


@compiled
def _fill_going(high: Half, low: Half, need: int, going: Floats, first: int, end: int) -> None:
    exactly, width = np.empty(need), len(low.spent)
    for top in range(first, end):
        for bottom in range(width):
            going[top * width + bottom] = _going(high, low, need, top, bottom, exactly)


@compiled
def _one_by_one(high: Half, low: Half, need: int, least: Floats, first: int, end: int) -> None:
    """The least cost from each state on, with one cell a round."""
    exactly, width = np.empty(need), len(low.spent)
    for top in range(end - 1, first - 1, -1):
        for bottom in range(width - 1, -1, -1):
            best, state = _best_step(high, low, need, least, top, bottom, exactly)
            least[top * width + bottom] = best if state >= 0 else 0.0


@compiled_in_place
def _best_step(
    high: Half, low: Half, need: int, least: Floats, top: int, bottom: int, exactly: Floats
) -> tuple[float, int]:
    chance, width = _going(high, low, need, top, bottom, exactly), len(low.spent)
    best, state = np.inf, -1
    for at in range(high.onward.starts[top] + 1, high.onward.starts[top + 1]):
        above = high.onward.items[at]
        cost = (high.spent[above] - high.spent[top]) * chance + least[above * width + bottom]
        if cost < best:
            best, state = cost, above * width + bottom
    for at in range(low.onward.starts[bottom] + 1, low.onward.starts[bottom + 1]):
        beside = low.onward.items[at]
        cost = (low.spent[beside] - low.spent[bottom]) * chance + least[top * width + beside]
        if cost < best:
            best, state = cost, top * width + beside
    return best, state


@compiled_in_place
def _one_more_round(
    high: Half, low: Half, going: Floats, fewer: Floats, least: Floats, first: int, end: int
) -> None:
    """The least cost from each state on, given that with one round fewer."""
    width = len(low.spent)
    for top in range(first, end):
        least[top * width : (top + 1) * width] = np.inf
        for above in high.onward.items[high.onward.starts[top] : high.onward.starts[top + 1]]:
            row = fewer[above * width : (above + 1) * width]
            paid = high.spent[above] - high.spent[top]
            for bottom in range(width):
                chance, best = going[top * width + bottom], least[top * width + bottom]
                before = low.spent[bottom]
                for at in range(
                    np.uint64(low.onward.starts[bottom]), np.uint64(low.onward.starts[bottom + 1])
                ):
                    beside = np.uint64(low.onward.items[at])
                    best = min(best, (paid + (low.spent[beside] - before)) * chance + row[beside])
                least[top * width + bottom] = best
