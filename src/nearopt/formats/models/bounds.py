"""The bounds that a file states for its columns."""

from array import array

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.formats.models.numbers import as_limits
from nearopt.formats.models.remarks import Fault, Remarks

NOWHERE = -1
"""The place of a statement that the file does not make."""

_WIDE_BINARY = "{} is binary, so its bounds are narrowed to 0 and 1"


class Statements:
    """Numbers that a file gives to its columns, or to its rows, in the order of the file."""

    def __init__(self) -> None:
        self._members = array("q")
        self._values = array("d")
        self._places = array("q")

    def add(self, member: int, value: float, place: int) -> None:
        """Note a value for the column or row with this number."""
        self._members.append(member)
        self._values.append(value)
        self._places.append(place)

    def extend(self, members: Ints, values: Floats, places: Ints) -> None:
        """As `add`, for many."""
        self._members.extend(members.tolist())
        self._values.extend(values.tolist())
        self._places.extend(places.tolist())

    def latest(self, count: int, default: float = 0.0) -> tuple[Floats, Ints]:
        """For each of so many members, its last value and the place of that, or `NOWHERE`."""
        last = np.full(count, -1)
        np.maximum.at(last, np.array(self._members), np.arange(len(self._members)))
        return np.append(self._values, default)[last], np.append(self._places, NOWHERE)[last]

    def contradictions(self) -> list[tuple[int, int]]:
        """The member and the place of each value that differs from the member's one before it."""
        order = np.argsort(self._members, kind="stable")
        members, values = np.array(self._members)[order], np.array(self._values)[order]
        differs = (members[1:] == members[:-1]) & (values[1:] != values[:-1])
        return [(self._members[at], self._places[at]) for at in np.sort(order[1:][differs])]


class Bounds:
    """Bounds by column number. A column that has none here is at least 0.

    Args:
        infinity: The size from which a number stands for no bound.
        remarks: Hears of a bound that is stated twice.

    Attributes:
        lower: The lower bounds.
        upper: The upper bounds.
        binary: A value of 1 for each column that is declared binary.
    """

    def __init__(self, infinity: float, remarks: Remarks) -> None:
        self.lower = Statements()
        self.upper = Statements()
        self.binary = Statements()
        self._infinity = infinity
        self._remarks = remarks

    def arrays(self, names: list[str]) -> tuple[Floats, Floats]:
        """The lower and the upper bounds of the columns. A binary keeps any tighter ones."""
        lower = self._limits(self.lower, names, "lower", default=0.0, impossible=np.inf)
        upper = self._limits(self.upper, names, "upper", default=np.inf, impossible=-np.inf)

        _, places = self.binary.latest(len(names))
        is_binary = places != NOWHERE
        is_wide = (lower < 0) | (np.isfinite(upper) & (upper > 1))
        self._remarks.add_each(_WIDE_BINARY, is_binary & is_wide, names, places)
        lower[is_binary] = np.maximum(lower[is_binary], 0.0)
        upper[is_binary] = np.minimum(upper[is_binary], 1.0)
        return lower, upper

    def places_of_lone_uppers(self, count: int) -> Ints:
        """Where each column gets an upper bound, if it gets no lower one; else `NOWHERE`."""
        has_lower = self.lower.latest(count)[1] != NOWHERE
        is_binary = self.binary.latest(count)[1] != NOWHERE
        return np.where(has_lower | is_binary, NOWHERE, self.upper.latest(count)[1])

    def _limits(
        self, stated: Statements, names: list[str], side: str, default: float, impossible: float
    ) -> Floats:
        for column, place in stated.contradictions():
            template = f"{{}} has two {side} bounds, and the later one is taken"
            self._remarks.add(template, names[column], place)

        values, places = stated.latest(len(names), default)
        limits = as_limits(values, self._infinity)
        if (limits == impossible).any():
            column = int(np.argmax(limits == impossible))
            sign = "plus" if impossible > 0 else "minus"
            cause = f"the {side} bound of {names[column]!r} is {sign} infinity"
            raise Fault(cause, int(places[column]))
        return limits
