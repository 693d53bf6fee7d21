"""What counts as equal, as whole, and as optimal. Every status and verdict rests on these."""

import math

import numpy as np
from numpy.typing import ArrayLike

OPTIMALITY = 1e-7
"""The relative gap within which a bound meets an objective."""

ROUNDING = 1e-12
"""The relative error that floating-point sums may carry, and all that `evaluate` forgives."""

LARGEST_WHOLE = 2.0**53
"""Past this, floats no longer hold every whole number."""


def whole_step(*arrays: ArrayLike) -> float:
    """The greatest common divisor of the finite values, or 0 unless all are whole numbers."""
    step = 0
    for array in arrays:
        flat = np.asarray(array, dtype=float).ravel(order="K")
        # A short first slice settles most arrays without a pass over the rest.
        for part in (flat[:64], *(flat[at : at + 2**16] for at in range(64, flat.size, 2**16))):
            if (np.rint(part) != part).any():
                return 0.0
            if step != 1:
                finite = part[np.isfinite(part)]
                if (np.abs(finite) >= LARGEST_WHOLE).any():
                    return 0.0
                step = math.gcd(step, int(np.gcd.reduce(finite.astype(np.int64))))
    return float(step or 1)


def spending_limit(budget: float) -> float:
    """The most that counts as within a budget: 0.1 + 0.2 fits 0.3, but no whole unit more fits."""
    return budget + min(ROUNDING * budget, max(0.25, 2 * math.ulp(budget)))


def round_bound(bound: float, step: float, sense: str = "min") -> float:
    """The bound moved up to the next value that the objective can take (down, if maximizing)."""
    if sense == "max":
        return 0.0 - round_bound(-bound, step)
    if not step or not abs(bound) < LARGEST_WHOLE:
        return bound
    units = bound / step
    # 3.0000001 from a solver means 3, and must not become 4.
    noise = min(1e-4 + 1e-9 * abs(units), 0.5)
    below = math.floor(units)
    return step * (below if units - below <= noise else below + 1)


def meets(bound: float, objective: float, step: float = 0.0) -> bool:
    """Whether a proven bound is near enough to the objective to call it optimal."""
    distance = abs(objective - bound)
    if step and abs(objective) < LARGEST_WHOLE:
        return distance < step / 2
    return math.isfinite(distance) and distance <= OPTIMALITY * max(abs(objective), abs(bound))


def beats(objective: float, bound: float, sense: str, step: float = 0.0) -> bool:
    """Whether a solution is better than a bound allows, which shows the bound to be wrong."""
    better = objective < bound if sense == "min" else objective > bound
    return better and not meets(bound, objective, step)
