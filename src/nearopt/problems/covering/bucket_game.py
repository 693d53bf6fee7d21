"""Bienkowski and Byrka's Bucket Game."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearopt.base import arrays
from nearopt.base.checks import number, whole_number
from nearopt.base.errors import InputError, InvalidSolution
from nearopt.base.ids import Ids
from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Floats, Ints

Weigher = Callable[["BucketGame", Ints], Any]
Thrower = Callable[["BucketGame", Ints, Floats], Iterable[int]]


@dataclass(frozen=True)
class BucketGame:
    """Each round, A weighs the buckets, and B throws a ball into each of some buckets that hold
    a `share` of the weight. A wants `threshold` balls in every bucket soon, and B late.

    >>> game = BucketGame(buckets=64, threshold=6, share=0.5)
    >>> len(game.play(BucketGame.simple)), len(game.play()) <= game.most_rounds
    (42, True)
    """

    buckets: int
    threshold: int
    share: float = 0.5

    def __post_init__(self) -> None:
        for name in ("buckets", "threshold"):
            object.__setattr__(self, name, whole_number(name, getattr(self, name), 1))
        if not 0 < number("share", self.share) < 1:
            raise InputError(f"share must lie strictly between 0 and 1, not {self.share!r}")

    @property
    def most_rounds(self) -> int:
        """What exponential balancing needs at most, against any B.

        The weights 2^-balls start at a total of `buckets`, and lose share/2 of it each round.
        Once the total is below 2^-(threshold - 1), every bucket is full.
        """
        halvings = math.log2(self.buckets) + self.threshold - 1
        return math.floor(halvings / -math.log2(1 - self.share / 2) + 1e-9) + 1

    def exponential_balancing(self, balls: Ints) -> Floats:
        """A's strategy: a bucket's weight halves with each ball."""
        return np.asarray(0.5 ** (balls - balls.min()))

    def simple(self, balls: Ints) -> Floats:
        """A's strategy: only the emptiest buckets have weight."""
        return np.asarray(balls == balls.min(), dtype=float)

    def delaying(self, balls: Ints, weights: Floats) -> list[int]:
        """B's strategy: as few of the emptiest buckets as will do, and then as few others."""
        heaviest_first = np.argsort(-weights, kind="stable")
        is_emptiest = balls[heaviest_first] == balls.min()
        emptiest, others = heaviest_first[is_emptiest], heaviest_first[~is_emptiest]
        needed = self.share * weights.sum() * (1 - ROUNDING / 2)

        def enough(buckets: Ints, weight: float) -> list[int]:
            totals = np.append(0, np.cumsum(weights[buckets]))
            chosen: list[int] = buckets[: np.searchsorted(totals, weight)].tolist()
            return chosen

        chosen = enough(emptiest, needed - weights[others].sum())
        return chosen + enough(others, needed - weights[chosen].sum())

    def play(
        self,
        weigher: Weigher = exponential_balancing,
        thrower: Thrower = delaying,
        *,
        give_up_after: int = 100_000,
    ) -> list[tuple[int, ...]]:
        """The buckets that got a ball, round by round, until all are full.

        `weigher(game, balls)` gives weights, and `thrower(game, balls, weights)` gives buckets.
        """
        ids, balls = Ids("bucket", None, self.buckets), np.zeros(self.buckets, dtype=np.int64)
        rounds: list[tuple[int, ...]] = []
        while balls.min() < self.threshold:
            if len(rounds) >= give_up_after:
                raise InputError(f"the game is not over after {give_up_after:,} rounds")
            weights = arrays.vector("weights", weigher(self, balls.copy()), ids)
            hit = ids.chosen(thrower(self, balls.copy(), weights))
            if weights[hit].sum() < self.share * weights.sum() * (1 - ROUNDING):
                raise InvalidSolution(
                    f"round {len(rounds) + 1}: the buckets hit hold "
                    f"{weights[hit].sum() / weights.sum():.6g} of the weight, not {self.share:g}"
                )
            balls[hit] += 1
            rounds.append(tuple(sorted(hit)))
        return rounds
