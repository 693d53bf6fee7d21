"""The jobs as the models and algorithms see them."""

import math
from typing import NamedTuple

import numpy as np

from nearopt.base.tolerance import whole_step
from nearopt.base.typing import Floats, Ints

PARTS = ("first", "delay", "second")
"""The three times of a job, in order."""

_MOST_UNITS = 1e12
"""A common unit is of no use if the times add up to more units than this."""

_MOST_DIGITS = 7
"""The most significant digits of the longest time at which a decimal unit is looked for."""


class Clashes(NamedTuple):
    """An entry for each two operations, of two different jobs, that need the same machine.

    They miss each other if the other job starts at least `after` later than the one job, or at
    least `before` earlier.

    Attributes:
        ones: The job with the lower position.
        others: The job with the higher position.
        after: The least lag of the other job's start, if its operation comes second.
        before: The least lag of the one job's start, if its operation comes second.
        one_parts: Which operation of the one job it is: 0 for its first, 1 for its second.
        other_parts: The same for the other job.
    """

    ones: Ints
    others: Ints
    after: Floats
    before: Floats
    one_parts: Ints
    other_parts: Ints


class Jobs(NamedTuple):
    """The times of all jobs, with an array for each part.

    Attributes:
        first: The length of each job's first operation.
        delay: The exact time between its two operations.
        second: The length of its second operation.
        machines: 1, or 2 if the second operations have a machine of their own.
    """

    first: Floats
    delay: Floats
    second: Floats
    machines: int

    @property
    def times(self) -> Floats:
        """A row (first, delay, second) for each job."""
        return np.column_stack([self.first, self.delay, self.second])

    @property
    def lengths(self) -> Floats:
        """The time from each job's start to its end."""
        return self.first + self.delay + self.second

    def makespan(self, starts: Floats) -> float:
        """The time at which the last job ends, if the jobs begin at `starts`."""
        return float((starts + self.lengths).max())

    def operations(self, starts: Floats) -> tuple[Floats, Floats]:
        """When the operations begin and when they end, if the jobs begin at `starts`.

        Both arrays have a row for the first operations and a row for the second.
        """
        begins = np.array([starts, starts + self.first + self.delay])
        return begins, begins + np.array([self.first, self.second])

    def lower_bound(self) -> float:
        """The length of the longest job or the load of the busiest machine, whichever is more."""
        loads = self.first.sum(), self.second.sum()
        busiest = sum(loads) if self.machines == 1 else max(loads)
        return float(max(self.lengths.max(), busiest))

    def clashes(self) -> Clashes:
        """Every two operations that could overlap. One of no length overlaps with nothing."""
        # All first operations are numbered before all second ones.
        count = len(self.first)
        job_of = np.tile(np.arange(count), 2)
        machine_of = np.repeat([0, self.machines - 1], count)
        offsets = np.append(np.zeros(count), self.first + self.delay)
        sizes = np.append(self.first, self.second)

        can_clash = job_of[:, None] < job_of
        can_clash &= machine_of[:, None] == machine_of
        can_clash &= (sizes[:, None] > 0) & (sizes > 0)
        one, other = np.nonzero(can_clash)

        shift = offsets[one] - offsets[other]
        return Clashes(
            ones=job_of[one],
            others=job_of[other],
            after=sizes[one] + shift,
            before=sizes[other] - shift,
            one_parts=one // count,
            other_parts=other // count,
        )

    def common_unit(self) -> float | None:
        """A time of which all times are whole multiples, up to rounding, or None."""
        times = np.concatenate([self.first, self.delay, self.second])
        if not times.any():
            return 1.0

        step = whole_step(times)
        if step:  # Whole times are exact, so they are never rounded to a coarser unit.
            return step if times.sum() < _MOST_UNITS * step else None

        magnitude = math.floor(math.log10(times.max()))
        for digits in range(_MOST_DIGITS):
            scale = 10.0 ** (digits - magnitude)
            rounded = np.rint(times * scale)
            if np.allclose(times * scale, rounded, rtol=1e-15, atol=0):
                return whole_step(rounded) / scale
        return None
