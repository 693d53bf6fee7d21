"""From what `siting.reader` finds in a file to the arguments of `KCenter`."""

import warnings
from typing import Any

import numpy as np

from nearopt.base.errors import InputWarning
from nearopt.base.typing import InputFile
from nearopt.siting import reader


def arguments(
    path: InputFile, in_file: dict[str, Any], k: int | None, *, has_own_weights: bool
) -> dict[str, Any]:
    """Settle k, leave out opening costs, and say so if the file's weights will count.

    Args:
        path: The file, to name in a message.
        in_file: The arguments that the file gives.
        k: The caller's number of sites, which comes before the file's.
        has_own_weights: Whether the weights are the caller's, and not the file's.
    """
    settled = reader.with_k(path, in_file, k, "k-center")
    weights = settled.get("weights")

    # A column of populations is there for the mean trip, and the worst trip is mostly unweighted.
    if not has_own_weights and weights is not None and (np.asarray(weights) != 1).any():
        warnings.warn(
            "the file has weights, so k-center minimizes the largest weight times cost; for the "
            "longest trip whatever its weight, give --ignore weight",
            InputWarning,
            stacklevel=3,
        )
    return settled
