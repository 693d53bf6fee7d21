"""Local search on a system, in which rows that stay broken grow heavier.

As in `row_weighting.py`, it keeps a choice that is cheaper than the best solution, and trades units
until that meets every row too. Here a row may also be mended by giving a unit up.
"""

from typing import Any, NamedTuple, Self

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.exact.amended.system import System
from nearopt.problems.covering.row_weighting import MEMBERS, join_or_leave, unordered_list
from nearopt.toolbox.compiled import compiled_in_place
from nearopt.toolbox.lists import grouped

# The entries of `Walk.counts`.
_CHOSEN = 0
_BROKEN = 1
_STEPS = 2

_TABU_STEPS = 3
"""For how many steps a column that was changed mends a row only as a last resort."""

_MOST_CANDIDATES = 60
"""How many of a long row's columns are weighed, from a random place on."""

_MOST_DROPS = 5
"""The units that one step may drop. A choice can have billions too many."""

_PRICE_BLEND = 0.3
"""The latest drop's share in the price, which is a running mean of the drops' losses per cost."""

_LAST_RESORT = 1e300


class Walk(NamedTuple):
    """The state of the search, in arrays that compiled code changes in place.

    Attributes:
        units: The present choice, which need not be a solution.
        best: The last solution that was found.
        spare: How far each row's sum is above its need. It is negative if the row is broken.
        weights: What it counts against a choice that a row lacks 1.
        increments: What a broken row's weight grows by: one over its mean coefficient.
        effective_costs: What each column is taken to cost, when changes are compared.
        changed_at: The step at which each column was last changed.
        chosen: An unordered list of the columns that have a unit.
        broken: An unordered list of the broken rows.
        counts: The lengths of those two lists, and the steps so far.
        row_starts: A row's entries are `row_starts[row]` to `row_starts[row + 1]` in the next two.
        row_columns: Each entry's column, in the order of the rows.
        row_coefficients: Each entry's coefficient, in the order of the rows.
    """

    units: Ints
    best: Ints
    spare: Floats
    weights: Floats
    increments: Floats
    effective_costs: Floats
    changed_at: Ints
    chosen: Ints
    broken: Ints
    counts: Ints
    row_starts: Ints
    row_columns: Ints
    row_coefficients: Floats

    @classmethod
    def starting_at(cls, system: System, units: Ints, effective_costs: Floats) -> Self:
        """A walk on the `system` that starts from these `units`, with all rows equally heavy."""
        columns = system.columns
        spare = system.row_sums(system.coefficients * units[columns]) - system.needs
        by_row = grouped(system.rows, len(spare))
        sizes = system.row_sums(np.abs(system.coefficients))
        increments = np.maximum(by_row.sizes(), 1) / np.maximum(sizes, 1)

        chosen = np.flatnonzero(units)
        broken = np.flatnonzero(spare < 0)
        return cls(
            units=units.copy(),
            best=units.copy(),
            spare=spare,
            weights=increments.copy(),
            increments=increments,
            effective_costs=effective_costs,
            changed_at=np.full(len(units), -_TABU_STEPS),
            chosen=unordered_list(chosen, len(units)),
            broken=unordered_list(broken, len(spare)),
            counts=np.array([len(chosen), len(broken), 0]),
            row_starts=by_row.starts,
            row_columns=columns[by_row.items],
            row_coefficients=system.coefficients[by_row.items],
        )


@compiled_in_place
def advance(system: System, walk: Walk, cutoff: float, saving: float, draws: Floats) -> bool:
    """Take some steps of the search.

    Args:
        system: The rows and the columns.
        walk: The state, which is changed.
        cutoff: The most that a solution may cost.
        saving: By how much each further solution must be cheaper than the last.
        draws: A random number in [0, 1) for each step.

    Returns:
        Whether a solution was found. It is then in `walk.best`.
    """
    counts = walk.counts
    cost = 0.0
    for column in range(len(walk.units)):
        cost += system.costs[column] * walk.units[column]

    has_found = False
    moved = -1
    price = 0.0
    for draw in draws:
        counts[_STEPS] += 1

        # Drop units until the choice is cheap enough and is no solution. Keep any on the way.
        for _ in range(_MOST_DROPS):
            if cost <= cutoff and counts[_BROKEN] > 0:
                break
            if cost <= cutoff:
                has_found = True
                cutoff = cost - saving
                for column in range(len(walk.units)):
                    walk.best[column] = walk.units[column]
            dropped, loss = _least_missed(system, walk, moved)
            if dropped < 0 or cutoff < 0:
                return has_found
            price += _PRICE_BLEND * (max(loss, 0.0) - price)
            _change(system, walk, dropped, -1)
            cost -= system.costs[dropped]
        if cost > cutoff or counts[_BROKEN] == 0:
            continue

        for slot in range(counts[_BROKEN]):
            row = walk.broken[MEMBERS, slot]
            walk.weights[row] += walk.increments[row]

        # The draw's whole part picks a broken row, and the rest of it a place in that row.
        scaled = draw * counts[_BROKEN]
        row = walk.broken[MEMBERS, int(scaled)]
        moved, sign = _best_mend(system, walk, row, scaled - int(scaled), price)
        if moved >= 0:
            _change(system, walk, moved, sign)
            cost += sign * system.costs[moved]
    return has_found


@compiled_in_place
def _gain(system: System, walk: Walk, column: int, sign: int) -> float:
    """By how much the rows' weighted lack falls, if the column changes by `sign`."""
    gain = 0.0
    for at in range(np.uint64(system.starts[column]), np.uint64(system.starts[column + 1])):
        row = system.rows[at]
        before = walk.spare[row]
        after = before + sign * system.coefficients[at]
        gain += walk.weights[row] * (min(after, 0.0) - min(before, 0.0))
    return gain


@compiled_in_place
def _least_missed(system: System, walk: Walk, just_moved: int) -> tuple[int, float]:
    """The chosen column with the least loss per cost, or -1, and that loss per cost."""
    best = -1
    least = np.inf
    loss_of_best = 0.0
    for slot in range(walk.counts[_CHOSEN]):
        column = walk.chosen[MEMBERS, slot]
        if system.costs[column] <= 0:
            continue

        loss = -_gain(system, walk, column, -1) / walk.effective_costs[column]
        rank = _LAST_RESORT if column == just_moved else loss
        if rank < least or (rank == least and walk.changed_at[column] < walk.changed_at[best]):
            best = column
            least = rank
            loss_of_best = loss
    return best, loss_of_best


@compiled_in_place
def _best_mend(system: System, walk: Walk, row: int, draw: float, price: float) -> tuple[int, int]:
    """The column, or -1, and the sign of the best change that helps a row.

    A change is worth its gain, less its cost at the `price` in weight that saving a cost now has.
    """
    first = walk.row_starts[row]
    end = walk.row_starts[row + 1]
    at = first + int(draw * (end - first))

    best = -1
    best_sign = 0
    most = -np.inf
    candidates = 0
    for _ in range(end - first):
        at = at + 1 if at + 1 < end else first
        column = walk.row_columns[at]
        sign = 1 if walk.row_coefficients[at] > 0 else -1
        if not 0 <= walk.units[column] + sign <= system.most[column]:
            continue

        worth = -_LAST_RESORT
        if walk.changed_at[column] + _TABU_STEPS <= walk.counts[_STEPS]:
            charge = sign * price * walk.effective_costs[column]
            worth = _gain(system, walk, column, sign) - charge
        if worth > most or (worth == most and walk.changed_at[column] < walk.changed_at[best]):
            best = column
            best_sign = sign
            most = worth
        candidates += 1
        if candidates == _MOST_CANDIDATES:
            break
    return best, best_sign


@compiled_in_place
def _change(system: System, walk: Walk, column: int, sign: int) -> None:
    """Add a unit of the column if `sign` is 1, or drop one if it is -1."""
    if min(walk.units[column], walk.units[column] + sign) == 0:
        join_or_leave(walk.chosen, walk.counts, _CHOSEN, column, sign > 0)
    walk.units[column] += sign
    walk.changed_at[column] = walk.counts[_STEPS]

    for at in range(system.starts[column], system.starts[column + 1]):
        row: Any = np.int64(system.rows[at])
        was_broken = walk.spare[row] < 0
        walk.spare[row] += sign * system.coefficients[at]
        if was_broken != (walk.spare[row] < 0):
            join_or_leave(walk.broken, walk.counts, _BROKEN, row, not was_broken)
