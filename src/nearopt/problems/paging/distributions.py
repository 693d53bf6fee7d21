"""The distributions of the dissertation's experiments, each with its likeliest cell first."""

from collections.abc import Callable
from typing import Any

import numpy as np

from nearopt.base import arrays
from nearopt.base.checks import choice, number, seeded, whole_number
from nearopt.base.errors import InputError
from nearopt.base.typing import Floats


def zipf_probabilities(size: int, exponent: float = 0.5) -> Floats:
    """In proportion to rank^-exponent."""
    return _scaled(_ranks(size) ** -number("exponent", exponent))


def gaussian_probabilities(size: int, sigma: float | None = None) -> Floats:
    """One side of a bell curve; by default sigma is a quarter of the size."""
    ranks = _ranks(size)
    sigma = size / 4 if sigma is None else number("sigma", sigma, positive=True)
    return _scaled(np.exp((1 - ranks**2) / (2 * sigma**2)))


def step_probabilities(size: int, steps: int = 10, ratio: float = 0.5) -> Floats:
    """Equal within each of `steps` runs of cells, and `ratio` times as much in the next."""
    ratio = number("ratio", ratio, positive=True)
    levels = (_ranks(size) - 1) * whole_number("steps", steps, 1) // size
    return _scaled(min(ratio, 1 / ratio) ** levels)


def uniform_probabilities(size: int, seed: int = 0) -> Floats:
    """In proportion to uniform random numbers."""
    rng = seeded(seed)
    return _scaled(1 - np.sort(rng.random(len(_ranks(size)))))


def fit_zipf(counts: Any) -> float:
    """The exponent under which these counts, taken by rank, are likeliest.

    >>> round(fit_zipf([12, 3, 6, 4]), 6)
    1.0
    """
    from scipy.optimize import brentq

    values = arrays.flat(
        "counts",
        list(counts.values()) if hasattr(counts, "values") and callable(counts.values) else counts,
    )
    arrays.check_values(values, lambda at: f"counts: position {at}")
    if np.count_nonzero(values) < 2:
        raise InputError("a fit needs at least two counts above 0")
    logs = np.log(_ranks(len(values)))
    seen = _scaled(np.sort(values)[::-1]) @ logs

    def excess(exponent: float) -> float:
        return float(zipf_probabilities(len(values), exponent) @ logs - seen)

    return float(brentq(excess, 0, 1100)) if excess(0) > 0 else 0.0


def _ranks(size: int) -> Floats:
    return np.arange(1.0, whole_number("size", size, 1) + 1)


def _scaled(values: Floats) -> Floats:
    return np.asarray(values / values.sum())


def drawn(kind: str, size: int, rng: np.random.Generator) -> Floats:
    """One of the distributions, with its usual parameters and its cells shuffled."""
    if choice("kind", kind, KINDS) == "uniform":
        return 1 - rng.random(len(_ranks(size)))
    return rng.permutation(_SHAPES[kind](size))


_SHAPES: dict[str, Callable[[int], Floats]] = {
    "zipf": zipf_probabilities,
    "gaussian": gaussian_probabilities,
    "step": step_probabilities,
}
KINDS = ("uniform", *_SHAPES)
