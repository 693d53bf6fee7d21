"""The dissertation's quick rules for one user. All but `balanced` cut a given order into rounds."""

import heapq

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.paging.ordered import Curve
from nearopt.toolbox.compiled import compiled_in_place


def large_suffix(cells: int, rounds: int) -> list[int]:
    return [*range(1, rounds), cells]


def uniform(cells: int, rounds: int) -> list[int]:
    return _topped_up(np.full(rounds, cells // rounds), cells)


def doubling(cells: int, rounds: int) -> list[int]:
    """Round d gets a^d cells, rounded, where those add up to all the cells."""
    powers, low, high = np.arange(1, rounds + 1), 1.0, cells ** (1 / rounds) + 1e-9
    for _ in range(60):
        middle = (low + high) / 2
        low, high = (middle, high) if (middle**powers).sum() <= cells else (low, middle)
    return _topped_up(np.floor(low**powers + 1e-9).astype(np.int64), cells)


def _topped_up(sizes: Ints, cells: int) -> list[int]:
    sizes[len(sizes) - (cells - sizes.sum()) :] += 1
    cuts: list[int] = np.cumsum(sizes).tolist()
    return cuts


OBLIVIOUS = {"uniform": uniform, "doubling": doubling, "large-suffix": large_suffix}


def divide_and_conquer(curve: Curve, first: int, end: int, rounds: int) -> list[int]:
    """Cut as is best for two rounds, and give each side half of the rounds."""
    if rounds == 1:
        return [end]
    early = (rounds + 1) // 2
    cuts = slice(first + early, end - (rounds - early) + 1)
    saved = (curve.going[first] - curve.going[cuts]) * (curve.spent[end] - curve.spent[cuts])
    cut = cuts.start + int(np.argmax(saved))
    return divide_and_conquer(curve, first, cut, early) + divide_and_conquer(
        curve, cut, end, rounds - early
    )


@compiled_in_place
def move_boundaries(curve: Curve, cuts: Ints) -> None:
    """A pass forward that lets rounds grow, then one back that lets them shrink, while it pays.

    `cuts` starts with 0.
    """
    for at in range(1, len(cuts) - 1):
        while cuts[at] + 1 < cuts[at + 1] and _saved(curve, cuts, at, 1) > _saved(
            curve, cuts, at, 0
        ):
            cuts[at] += 1
    for at in range(len(cuts) - 2, 0, -1):
        while cuts[at] - 1 > cuts[at - 1] and _saved(curve, cuts, at, -1) > _saved(
            curve, cuts, at, 0
        ):
            cuts[at] -= 1


@compiled_in_place
def _saved(curve: Curve, cuts: Ints, at: int, shift: int) -> float:
    """What a cut saves against one round in place of two. A move must beat rounding error."""
    cut = cuts[at] + shift
    saved = (curve.going[cuts[at - 1]] - curve.going[cut]) * (
        curve.spent[cuts[at + 1]] - curve.spent[cut]
    )
    return float(saved * (1 - 1e-13 * abs(shift)))


def balanced(sizes: Floats, rounds: int) -> Ints:
    """Each one's round, where the largest goes first, to the round that holds the least so far."""
    loads, round_of = [(0.0, turn) for turn in range(rounds)], np.empty(len(sizes), dtype=np.int64)
    order = np.argsort(-sizes, kind="stable")
    for cell, size in zip(order.tolist(), sizes[order].tolist(), strict=True):
        load, round_of[cell] = loads[0]
        heapq.heapreplace(loads, (load + size, loads[0][1]))
    return round_of
