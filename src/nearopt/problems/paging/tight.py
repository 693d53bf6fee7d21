"""The dissertation's worst cases."""

import math
from types import MappingProxyType
from typing import Any

from nearopt.core.dials import Tight

TYPICAL_RATIO = (7 - 2 * math.sqrt(7)) / (28 - 10 * math.sqrt(7))


def _general(size: int) -> dict[str, Any]:
    """Two cells tie, and the smaller comes first. Cells that nobody visits make up the size."""
    idle = size - 2
    return {"probabilities": [1, 3, *[0] * idle], "rounds": 2, "costs": [1, 3, *[1 / idle] * idle]}


def _typical(size: int) -> dict[str, Any]:
    side, pieces = (3 - math.sqrt(7)) / 2, size - 2
    shares = [side, 1 - 2 * side, *[side / pieces] * pieces]
    return {"probabilities": shares, "rounds": 2, "costs": shares}


def _plateau(size: int) -> dict[str, Any]:
    """Two likely cells hide that the next few deserve a round of their own."""
    few = math.isqrt(size)
    return {"probabilities": [size] * 2 + [1] * few + [0] * (size - 2 - few), "rounds": 3}


def _plateau_ratio(size: int) -> float:
    few = math.isqrt(size)
    return size * (3 + few) / (4 * size + few * (few + 2))


FAMILIES = MappingProxyType(
    {
        "fro": Tight("fro", _general, lambda _: 8 / 7, 3),
        "fro-typical": Tight("fro", _typical, lambda _: TYPICAL_RATIO, 3),
        "first-local-min": Tight("first-local-min", _plateau, _plateau_ratio, 16),
    }
)
