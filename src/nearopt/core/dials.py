"""How a problem tells `stress` what may be changed, and which families are known to be worst."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from nearopt.base.checks import choice

KINDS = ("amount", "coordinate", "count", "share", "flag")


@dataclass(frozen=True, eq=False)
class Dial:
    """Numbers of an instance that may be turned.

    `axes` names the kind of item along each dimension, or "" where items cannot be taken away. An
    amount is at least 0, a count is whole too, a share is at most 1, and a flag is 0 or 1.
    """

    values: Any
    axes: tuple[str, ...] = ()
    kind: str = "amount"
    unit: str = ""
    """Amounts and coordinates that name the same unit are only rescaled together."""

    def __post_init__(self) -> None:
        choice("kind of dial", self.kind, KINDS)


def dials_in(arguments: Mapping[str, Any]) -> dict[str, Dial]:
    """Every argument that holds numbers. Dimensions of equal length are taken to be the same."""
    dials = {}
    for name, value in arguments.items():
        try:
            array = np.asarray(value)
        except ValueError:
            continue
        if array.size and array.dtype.kind in "biuf" and (array.ndim or array.dtype != bool):
            kind = {"b": "flag", "f": "amount"}.get(array.dtype.kind, "count")
            kind = "coordinate" if kind == "amount" and array.min() < 0 else kind
            dials[name] = Dial(array, tuple(f"length {size}" for size in array.shape), kind)
    return dials


@dataclass(frozen=True)
class Tight:
    """A paper's family of instances on which an algorithm does badly."""

    algorithm: str
    arguments: Callable[[int], Mapping[str, Any]]
    """The constructor's, for a size."""
    ratio: Callable[[int], float]
    least_size: int = 1
    against_bound: bool = False
    """The ratio is to the algorithm's own lower bound, and not to the optimum."""
