"""An amended multicover problem as one system of rows, the elements' and the user's alike.

The system keeps each solution that `Amendment.allows`, with all that it forgives. It may let a few
more through, which does no harm: it serves for bounds and as a guide, and the amendment itself
judges each solution.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from nearopt.base.tolerance import ROUNDING
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.program import Program
from nearopt.problems.covering.data import Instance
from nearopt.toolbox.lists import Lists, grouped
from nearopt.toolbox.whole_rows import BITS, MOST_FORGIVEN, factors_to_whole

EPSILON = 2.0**-52
"""At least the relative error of one operation on floats."""


class System(NamedTuple):
    """Minimize `costs @ x` over whole x from 0 to `most`, so that each row's sum meets its need.

    There is a column for each set. The coefficients and the needs are whole numbers of any sign,
    and no cost is negative.

    Attributes:
        starts: A column's entries are `starts[column]` to `starts[column + 1]` in the next two.
        rows: Each entry's row, unsigned so that numba need not test for negative indices.
        coefficients: Each entry's coefficient.
        needs: The least that each row's sum may be.
        costs: The cost of one unit of each column.
        most: The most units of each column.
    """

    starts: Ints
    rows: NDArray[Any]
    coefficients: Floats
    needs: Floats
    costs: Floats
    most: Ints

    @property
    def columns(self) -> Ints:
        """Each entry's column."""
        return Lists(self.starts, self.rows).owners()

    @property
    def size(self) -> int:
        """The number of entries, columns and rows together."""
        return len(self.rows) + len(self.costs) + len(self.needs)

    def row_sums(self, terms: Floats) -> Floats:
        """The sum in each row of a value for each entry."""
        return np.bincount(self.rows, terms, len(self.needs)).astype(float)

    def only(self, columns: Ints) -> "System":
        """The system with only these `columns`, which are numbered anew, and all the rows."""
        places = Lists(self.starts, self.rows).places(columns)
        sizes = self.starts[columns + 1] - self.starts[columns]
        return System(
            starts=np.append(0, np.cumsum(sizes)),
            rows=self.rows[places],
            coefficients=self.coefficients[places],
            needs=self.needs,
            costs=self.costs[columns],
            most=self.most[columns],
        )


class Origin(NamedTuple):
    """Where a system counts from: a set has `copies + directions * x` copies.

    Attributes:
        copies: Each set's cheapest number of copies: its most if its cost is negative, and
            otherwise its least.
        directions: 1 where a unit is one copy more, and -1 where it is one fewer.
    """

    copies: Ints
    directions: Ints

    def copies_at(self, units: Ints) -> Ints:
        """The copies of each set, given the units of each column."""
        return self.copies + self.directions * units


class _Rows(NamedTuple):
    """Rows of the form `sum >= need`, as a list of their entries."""

    rows: Ints
    columns: Ints
    coefficients: Floats
    needs: Floats

    def sums(self, terms: Floats) -> Floats:
        return np.bincount(self.rows, terms, len(self.needs)).astype(float)


def restate(instance: Instance, program: Program) -> tuple[System, Origin]:
    """Put the demands and a user's rows into one system.

    Args:
        instance: The problem without the amendment.
        program: The amendment's rows, bounds and costs. No bounds may cross.

    Returns:
        The system, whose first rows are the elements', and where it counts from.
    """
    added = _divided_by_gcd(_in_whole_numbers(_one_sided(program), program.upper))
    members = instance.members
    entries = _Rows(
        rows=np.concatenate([members.items, added.rows + len(instance.demands)]),
        columns=np.concatenate([members.owners(), added.columns]),
        coefficients=np.concatenate([np.ones(len(members.items)), added.coefficients]),
        needs=np.concatenate([instance.demands, added.needs]),
    )

    is_refunded = program.cost < 0
    cheapest = np.where(is_refunded, program.upper, program.lower)
    origin = Origin(cheapest.astype(np.int64), np.where(is_refunded, -1, 1))
    most = (program.upper - program.lower).astype(np.int64)
    entries = _tightened(_counted_from(entries, origin), most)

    kept = np.flatnonzero(entries.coefficients)
    by_column = grouped(entries.columns[kept], len(most))
    places = kept[by_column.items]
    system = System(
        starts=by_column.starts,
        rows=entries.rows[places].astype(np.uint32),
        coefficients=entries.coefficients[places],
        needs=entries.needs,
        costs=np.abs(program.cost),
        most=most,
    )
    return system, origin


def _one_sided(program: Program) -> _Rows:
    """A row for each lower side, and a negated one for each upper side."""
    needs = np.concatenate([program.row_lower, -program.row_upper])
    rows = np.concatenate([program.rows, program.rows + len(program.row_lower)])
    columns = np.tile(program.columns, 2)
    coefficients = np.concatenate([program.coefficients, -program.coefficients])

    is_side = needs > -np.inf
    is_kept = is_side[rows] & (coefficients != 0) & (program.upper[columns] > 0)
    numbers = np.cumsum(is_side) - 1
    return _Rows(numbers[rows[is_kept]], columns[is_kept], coefficients[is_kept], needs[is_side])


def _in_whole_numbers(entries: _Rows, upper: Floats) -> _Rows:
    """Scale each row, and round its numbers up. That is exact for whole numbers and decimals."""
    rows, columns, coefficients, needs = entries
    sizes = entries.sums(np.abs(coefficients) * upper[columns])
    # The share of its terms' sizes that a row may be off by, with the error of summing them.
    tolerances = 2 * ROUNDING + EPSILON * np.bincount(rows, minlength=len(needs))

    with np.errstate(over="ignore", invalid="ignore"):
        factors = factors_to_whole(entries.rows, entries.coefficients, sizes, tolerances)
        forgiven = np.minimum(tolerances * sizes * factors, MOST_FORGIVEN)
        whole_coefficients = np.rint(coefficients * factors[rows])
        whole_needs = np.ceil(needs * factors - forgiven)

        # Other rows get as many bits as fit. Each coefficient gains what it may be forgiven.
        shifts = BITS - np.frexp(sizes)[1]
        raised = coefficients + tolerances[rows] * np.abs(coefficients)
        rounded_coefficients = np.ceil(np.ldexp(raised, shifts[rows]))
        rounded_needs = np.ceil(np.ldexp(needs, shifts))

    is_whole = factors > 0
    coefficients = np.where(is_whole[rows], whole_coefficients, rounded_coefficients)
    needs = np.where(is_whole, whole_needs, rounded_needs)
    beyond_any_sum = entries.sums(np.abs(coefficients) * upper[columns]) + 1
    return _Rows(rows, columns, coefficients, np.clip(needs, -beyond_any_sum, beyond_any_sum))


def _divided_by_gcd(entries: _Rows) -> _Rows:
    """A row's sum is a multiple of its coefficients' divisor, so its need rounds up to one."""
    divisors = np.zeros(len(entries.needs), dtype=np.int64)
    np.gcd.at(divisors, entries.rows, entries.coefficients.astype(np.int64))
    divisors = np.maximum(divisors, 1)
    needs = -(-entries.needs.astype(np.int64) // divisors)
    coefficients = entries.coefficients / divisors[entries.rows]
    return entries._replace(coefficients=coefficients, needs=needs.astype(float))


def _counted_from(entries: _Rows, origin: Origin) -> _Rows:
    """The same rows, on the units by which each set departs from the origin."""
    rows, columns, coefficients, needs = entries
    given = entries.sums(coefficients * origin.copies[columns])
    return _Rows(rows, columns, coefficients * origin.directions[columns], needs - given)


def _tightened(entries: _Rows, most: Ints) -> _Rows:
    """Cut each coefficient down to its row's worst shortfall, which empties a row that has none.

    A column with a larger one keeps the row all by itself, unless it is at its worst end, and still
    does so. Fixed columns lose their entries too.
    """
    rows, columns, coefficients, needs = entries
    units = most[columns]
    worst_sums = entries.sums(np.minimum(coefficients, 0) * units)
    shortfalls = np.maximum(needs - worst_sums, 0)

    coefficients = np.clip(coefficients, -shortfalls[rows], shortfalls[rows]) * (units > 0)
    needs = entries.sums(np.minimum(coefficients, 0) * units) + shortfalls
    return _Rows(rows, columns, coefficients, needs)
