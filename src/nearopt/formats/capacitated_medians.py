"""The capacitated p-median files of OR-Library, and those of Lorena and Senne."""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats
from nearopt.formats.source import Source
from nearopt.formats.tokens import Tokens

LAYOUTS = ("pmedcap", "sjc")

_WORDS_OF_A_PLACE = 4
_START = 2000
"""The characters at the start of a file that show its layout."""


class CapacitatedMedians(NamedTuple):
    """Places that are both clients and sites.

    Attributes:
        numbers: The number of each place.
        points: A row of two coordinates for each place.
        distance: The rule by which the format measures between points.
        capacities: What each place can supply.
        demands: What each place needs.
        medians: How many of the places are to be chosen.
    """

    numbers: range
    points: Floats
    distance: str
    capacities: Floats
    demands: Floats
    medians: int


def layout_of(source: Source) -> str | None:
    """Which of the `LAYOUTS` a file that starts with two sizes is in, or None for neither."""
    lines = [line.split() for line in source.text[:_START].split("\n") if line.strip()]
    widths = [len(line) for line in lines[:3]]
    if widths == [2, 3, _WORDS_OF_A_PLACE]:
        layout = "pmedcap"
    elif widths[:2] == [2, _WORDS_OF_A_PLACE]:
        layout = "sjc"
    else:
        return None

    # A warehouse file may wrap its lines in any way, but then it has its own number of words.
    facilities, customers = map(int, lines[0])
    warehouse_words = 2 + 2 * facilities + customers * (facilities + 1)
    is_all_places = all(
        len(line.split()) in (0, _WORDS_OF_A_PLACE) for line in source.text.strip().split("\n")[2:]
    )
    if len(source.text.split()) == warehouse_words and not is_all_places:
        return None
    return layout


def read(source: Source, layout: str) -> CapacitatedMedians:
    """Read a file in one of the `LAYOUTS`.

    Args:
        source: The file.
        layout: "pmedcap" has `number best_value`, then `places medians capacity`, and then
            `place x y demand` for each place. Its distances are rounded down. "sjc" has
            `places medians`, and then `x y capacity demand` for each place.

    Returns:
        The places.
    """
    tokens = Tokens(source)
    if layout == "pmedcap":
        tokens.numbers(2, "the problem's number and best value")
    count = tokens.count("the number of places")
    medians = tokens.count("the number of medians")
    capacity = tokens.numbers(1, "the capacity") if layout == "pmedcap" else None
    start = tokens.position
    rows = tokens.numbers(_WORDS_OF_A_PLACE * count, f"the {count:,} places", negative=True)
    rows = rows.reshape(count, _WORDS_OF_A_PLACE)
    tokens.finish()

    amounts = rows[:, 2:] if capacity is None else rows[:, 3:]
    is_negative = (amounts < 0).any(axis=1)
    if is_negative.any():
        at = int(np.argmax(is_negative))
        cause = f"place {at + 1} has a negative demand or capacity"
        raise tokens.error(cause, start + _WORDS_OF_A_PLACE * at)

    numbers = range(1, count + 1)
    demands = rows[:, 3]
    if capacity is None:
        return CapacitatedMedians(numbers, rows[:, :2], "euclidean", rows[:, 2], demands, medians)

    is_misnumbered = rows[:, 0] != numbers
    if is_misnumbered.any():
        at = int(np.argmax(is_misnumbered))
        cause = f"expected the row of place {at + 1}, and found {rows[at, 0]:g}"
        raise tokens.error(cause, start + _WORDS_OF_A_PLACE * at)
    capacities = np.repeat(capacity, count)
    return CapacitatedMedians(numbers, rows[:, 1:3], "floor", capacities, demands, medians)
