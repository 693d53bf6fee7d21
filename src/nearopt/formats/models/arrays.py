"""A linear model as named arrays, which is what every reader of models gives."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from nearopt.base.typing import Bools, Floats, Ints, Sense

UNNAMED_VARIABLE = "_V"
UNNAMED_ROW = "_C"
"""With its number from 1, the name of a row that has none. PuLP uses the same."""


@dataclass(frozen=True, eq=False)
class ModelArrays:
    """Optimize `cost @ x + offset`, with `row_lower <= A @ x <= row_upper`.

    Each x lies between `lower` and `upper`. A missing bound or side is infinite.

    Attributes:
        names: A distinct name for each column.
        integer: Which columns must be whole.
        row_names: A distinct name for each row.
        rows: The row of each entry of A. Entries are in any order, and add up at the same place.
        columns: The column of each entry.
        coefficients: The value of each entry.
        assumed_binary: The integer columns whose upper bound of 1 is a convention that not all
            readers share, each with the line on which it first appears.
    """

    sense: Sense
    offset: float
    names: list[str]
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    row_names: list[str]
    row_lower: Floats
    row_upper: Floats
    rows: Ints
    columns: Ints
    coefficients: Floats
    assumed_binary: dict[int, int] = field(default_factory=dict)


def distinct_names(names: Sequence[str], unnamed: str) -> list[str]:
    """Make names distinct, and change as few as possible.

    Args:
        names: The names, of which some may be empty or repeated.
        unnamed: What stands before the position, from 1, in place of an empty name.

    Returns:
        The names. The first of several equal ones is kept, and the others end in _2, _3 and so on.
    """
    taken = set(names)
    if len(taken) == len(names) and "" not in taken:
        return list(names)

    distinct = []
    copies: dict[str, int] = {}
    for position, name in enumerate(names, start=1):
        if name and name not in copies:
            copies[name] = 1
            distinct.append(name)
            continue
        stem = candidate = name or f"{unnamed}{position}"
        while candidate in taken:
            copies[stem] = copies.get(stem, 1) + 1
            candidate = f"{stem}_{copies[stem]}"
        taken.add(candidate)
        distinct.append(candidate)
    return distinct


def repeated_entries(rows: Ints, columns: Ints) -> Ints:
    """The positions, in order, of the entries whose place an earlier entry has too."""
    places = columns.astype(np.int64) * (int(rows.max(initial=0)) + 2) + rows
    if np.diff(np.sort(places)).all():
        return np.zeros(0, dtype=np.int64)
    order = np.argsort(places, kind="stable")
    return np.sort(order[1:][np.diff(places[order]) == 0])
