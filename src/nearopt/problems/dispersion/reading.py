"""From the data of a location problem, which has clients too, to the arguments of `Dispersion`."""

import warnings
from typing import Any

import numpy as np

from nearopt.base.errors import InputError, InputWarning
from nearopt.base.typing import IdList, InputFile
from nearopt.siting import reader


def arguments(path: InputFile, in_file: dict[str, Any], k: int | None) -> dict[str, Any]:
    """Settle k, and leave out opening costs and weights, with a warning if they differ.

    Args:
        path: The file, to name in a message.
        in_file: The arguments that the file gives.
        k: The caller's number of sites, which comes before the file's.
    """
    settled = reader.with_k(path, in_file, k, "dispersion")
    weights = settled.pop("weights", None)
    if weights is not None and np.ptp(weights) > 0:
        warnings.warn(
            "the file has weights, which play no part in dispersion; give --ignore weight",
            InputWarning,
            stacklevel=3,
        )
    return settled


def ids(clients: IdList | None, sites: Any) -> Any:
    """The sites' ids, under whichever of the two names they are given, or None."""
    given = [list(labels) for labels in (clients, sites) if labels is not None]
    if given and given[0] != given[-1]:
        raise InputError("dispersion has no clients apart from its sites; give only sites")
    return given[0] if given else None
