"""Relative worst order analysis: the ordering of a sequence on which an algorithm faults most."""

import math
from collections import Counter
from collections.abc import Callable, Iterator
from random import Random
from typing import NamedTuple

from nearopt.base.result import Result
from nearopt.base.run import Run

_MOST_TRIED = 30_000
_SEARCH_STEPS = 4000

Order = list[int]


class Comparison(NamedTuple):
    """Two algorithms, each on its own worst ordering.

    The ratio is the first's over the second's.
    """

    first: Result
    second: Result
    ratio: float | None
    """None unless both orderings are proven worst."""
    ratio_bounds: tuple[float, float]


def worst_order(
    requests: Order,
    faults: Callable[[Order], int],
    ceiling: int,
    is_blind: bool,
    seed: int,
    run: Run,
) -> tuple[Order, int, int]:
    """The worst ordering found, its faults, and a bound. A blind rule ignores the pages' names."""
    counts = Counter(requests)
    rounds = [(turn, page) for page, count in counts.items() for turn in range(count)]
    most, worst = max((faults(o), o) for o in (requests, [page for _, page in sorted(rounds)]))
    if _logarithm_of_number(counts, is_blind) <= math.log(_MOST_TRIED):
        for order in _orders(counts, is_blind):
            if most == ceiling or run.expired:
                return worst, most, ceiling
            if (found := faults(order)) > most:
                most, worst = found, order
        return worst, most, most
    rng, steps = Random(seed), 0
    while most < ceiling and not run.expired:
        if (steps := steps + 1) > _SEARCH_STEPS and run.time_limit == math.inf:
            break
        order = list(worst)
        for _ in range(rng.randint(1, 3)):
            at = rng.randrange(len(order))
            near = max(0, at + rng.randint(-4, 4))
            order.insert(rng.choice([near, rng.randrange(len(order)), len(order)]), order.pop(at))
        if (found := faults(order)) >= most:
            most, worst = found, order
    return worst, most, ceiling


def _logarithm_of_number(counts: Counter[int], is_blind: bool) -> float:
    if counts.total() > 500:
        return math.inf
    alike = [*counts.values(), *(Counter(counts.values()).values() if is_blind else ())]
    return math.lgamma(counts.total() + 1) - sum(math.lgamma(count + 1) for count in alike)


def _orders(counts: Counter[int], is_blind: bool) -> Iterator[Order]:
    left, order, length = dict(counts), list[int](), counts.total()

    def completions() -> Iterator[Order]:
        if len(order) == length:
            yield list(order)
        begun = set()  # of unseen pages that come equally often, a blind rule needs only one
        for page, count in left.items():
            if count and not (is_blind and count == counts[page] and count in begun):
                begun |= {count} if count == counts[page] else set()
                left[page] -= 1
                order.append(page)
                yield from completions()
                left[order.pop()] += 1

    return completions()
