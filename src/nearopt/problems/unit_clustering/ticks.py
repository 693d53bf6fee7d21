"""Coordinates as whole numbers of ticks, so that 0.1 and 1.1 are exactly one unit apart.

Every test of whether points fit together is then exact, and the proofs hold to the letter.
"""

import math
from bisect import bisect_right

import numpy as np

from nearopt.base.typing import Floats, Ints

UNIT = 10**12
_LIMITS = [10.0**power for power in range(3, 15)]


def ticks(coordinate: float) -> int:
    """To twelve decimal places, and no more than fifteen digits."""
    whole, grain = math.floor(coordinate), 10 ** bisect_right(_LIMITS, abs(coordinate))
    return whole * UNIT + round((coordinate - whole) * (UNIT // grain)) * grain  # type: ignore[no-any-return]


def ranked(coordinates: Floats) -> tuple[Ints, Ints]:
    """Each coordinate's rank among the distinct ones, and for each rank the last within a unit."""
    distinct, ranks = np.unique(coordinates, return_inverse=True)
    places = [*map(ticks, distinct.tolist())]
    reach, last = [], 0
    for place in places:
        while last + 1 < len(places) and places[last + 1] <= place + UNIT:
            last += 1
        reach.append(last)
    return ranks, np.array(reach)
