"""From what `siting.reader` finds in a file to the arguments of each location problem."""

from typing import Any

from nearopt.base.typing import InputFile, Numbers
from nearopt.siting import reader


def k_median_arguments(path: InputFile, in_file: dict[str, Any], k: int | None) -> dict[str, Any]:
    """Settle k, and leave out opening costs, with a warning if they differ between sites.

    Args:
        path: The file, to name in a message.
        in_file: The arguments that the file gives.
        k: The caller's number of sites, which comes before the file's.

    Returns:
        The arguments of `KMedian`.
    """
    return reader.with_k(path, in_file, k, "k-median")


def facility_location_arguments(
    path: InputFile, in_file: dict[str, Any], opening_costs: Numbers | None
) -> dict[str, Any]:
    """Settle the opening costs, and leave out any k.

    Args:
        path: The file, to name in a message.
        in_file: The arguments that the file gives.
        opening_costs: The caller's opening costs, which come before the file's.

    Returns:
        The arguments of `FacilityLocation`.
    """
    arguments = dict(in_file)
    arguments.pop("k", None)
    arguments["opening_costs"] = reader.settled_opening_costs(path, in_file, opening_costs)
    return arguments
