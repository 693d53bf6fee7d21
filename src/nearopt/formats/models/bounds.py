"""The bounds that a file states for its columns."""

import math

import numpy as np

from nearopt.base.typing import Floats
from nearopt.formats.models.numbers import as_limit
from nearopt.formats.models.remarks import Fault, Remarks

_WIDE_BINARY = "{} is binary, so its bounds are narrowed to 0 and 1"


class Bounds:
    """Bounds by column number. A column that has none here is at least 0.

    Args:
        infinity: The size from which a number stands for no bound.
        remarks: Hears of a bound that is stated twice.
    """

    def __init__(self, infinity: float, remarks: Remarks) -> None:
        self.lower: dict[int, float] = {}
        self.upper: dict[int, float] = {}
        self.binaries: dict[int, tuple[str, int]] = {}
        """Each column that is declared binary, with its name and the place of the declaration."""
        self._infinity = infinity
        self._remarks = remarks

    def set_lower(self, column: int, name: str, value: float, place: int) -> None:
        """State the lower bound of the column with this number and name."""
        value = as_limit(value, self._infinity)
        if value == math.inf:
            raise Fault(f"the lower bound of {name!r} is plus infinity", place)
        if self.lower.get(column, value) != value:
            self._remarks.add("{} has two lower bounds, and the later one is taken", name, place)
        self.lower[column] = value

    def set_upper(self, column: int, name: str, value: float, place: int) -> None:
        """State the upper bound of the column with this number and name."""
        value = as_limit(value, self._infinity)
        if value == -math.inf:
            raise Fault(f"the upper bound of {name!r} is minus infinity", place)
        if self.upper.get(column, value) != value:
            self._remarks.add("{} has two upper bounds, and the later one is taken", name, place)
        self.upper[column] = value

    def arrays(self, count: int) -> tuple[Floats, Floats]:
        """The lower and the upper bounds of so many columns. A binary keeps any tighter ones."""
        lower, upper = np.zeros(count), np.full(count, np.inf)
        lower[list(self.lower)] = list(self.lower.values())
        upper[list(self.upper)] = list(self.upper.values())

        binaries = np.array(list(self.binaries), dtype=np.int64)
        is_wide = (lower < 0) | (np.isfinite(upper) & (upper > 1))
        for column in binaries[is_wide[binaries]].tolist():
            self._remarks.add(_WIDE_BINARY, *self.binaries[column])
        lower[binaries] = np.maximum(lower[binaries], 0.0)
        upper[binaries] = np.minimum(upper[binaries], 1.0)
        return lower, upper
