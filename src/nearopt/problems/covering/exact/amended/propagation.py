"""What the rows say about a node, which gives each column a least and a most number of units.

A row is *live* while some values within those limits would break it.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.problems.covering.exact.amended.system import System
from nearopt.toolbox.compiled import compiled

_MOST_PASSES = 50
"""Two rows can narrow each other's columns by one unit a pass, for as long as there are units."""


class Rest(NamedTuple):
    """What is left to decide in a node, once its least units are bought.

    Attributes:
        system: The free columns and the live rows. With no column, the least units are a solution.
        columns: The position of each of those columns in the whole system.
        rows: The position of each of those rows.
        paid: The cost of the least units, or infinity if some row cannot hold.
    """

    system: System
    columns: Ints
    rows: Ints
    paid: float


@compiled
def what_is_left(system: System, least: Ints, most: Ints) -> Rest:
    """Narrow a node's limits by each row in turn, and leave out what is then settled.

    Args:
        system: The rows and the columns.
        least: The node's least units of each column, which may be raised.
        most: Its most units, which may be lowered.

    Returns:
        The rest of the node.
    """
    needs = np.empty(len(system.needs))
    room = np.empty(len(needs))
    shortfalls = np.empty(len(needs))

    can_hold = _measure_rows(system, least, most, needs, room, shortfalls)
    for _ in range(_MOST_PASSES):
        if not can_hold or not _narrow(system, least, most, room, shortfalls):
            break
        can_hold = _measure_rows(system, least, most, needs, room, shortfalls)

    paid = 0.0 if can_hold else np.inf
    for column in range(len(least)):
        paid += least[column] * system.costs[column]
    return _live_part(system, least, most, needs, shortfalls, paid)


@compiled
def _measure_rows(
    system: System, least: Ints, most: Ints, needs: Floats, room: Floats, shortfalls: Floats
) -> bool:
    """Fill the last three arrays, and return whether each row can hold.

    They get what a row needs beyond the least units, how far its best sum is above its need, and
    how far its worst sum is below it.
    """
    for row in range(len(needs)):
        needs[row] = system.needs[row]
        room[row] = 0.0
        shortfalls[row] = 0.0

    for column in range(len(least)):
        entries = range(np.uint64(system.starts[column]), np.uint64(system.starts[column + 1]))
        if least[column]:
            for at in entries:
                needs[system.rows[at]] -= least[column] * system.coefficients[at]
        free = float(most[column] - least[column])
        if free:
            for at in entries:
                term = free * system.coefficients[at]
                if term > 0:
                    room[system.rows[at]] += term
                else:
                    shortfalls[system.rows[at]] -= term

    can_hold = True
    for row in range(len(needs)):
        room[row] -= needs[row]
        shortfalls[row] += needs[row]
        can_hold &= room[row] >= 0
    return can_hold


@compiled
def _narrow(system: System, least: Ints, most: Ints, room: Floats, shortfalls: Floats) -> bool:
    """Keep each column within the room of its rows. Returns whether a row narrowed any.

    A column that helps no live row is held at its least. That takes nothing from a live row's best
    sum, and its reduced cost cannot be negative, so no bound and no later step depends on it.
    """
    has_narrowed = False
    for column in range(len(least)):
        free = most[column] - least[column]
        if not free:
            continue

        helps = False
        most_up = free
        most_down = free
        for at in range(np.uint64(system.starts[column]), np.uint64(system.starts[column + 1])):
            row = system.rows[at]
            coefficient = system.coefficients[at]
            helps |= (coefficient > 0) & (shortfalls[row] > 0)
            if abs(coefficient) * free > room[row]:
                units = int(room[row]) // int(abs(coefficient))
                if coefficient > 0:
                    most_down = min(most_down, units)
                else:
                    most_up = min(most_up, units)

        if not helps:
            most[column] = least[column]
        elif min(most_up, most_down) < free:
            # If the limits would cross, the next measure finds the row that is broken.
            least[column] += free - most_down
            most[column] = max(most[column] - (free - most_up), least[column])
            has_narrowed = True
    return has_narrowed


@compiled
def _live_part(
    system: System, least: Ints, most: Ints, needs: Floats, shortfalls: Floats, paid: float
) -> Rest:
    """Copy the free columns' entries in the live rows."""
    live_rows = np.empty(len(needs), dtype=np.int64)
    live_needs = np.empty(len(needs))
    numbers = np.empty(len(needs), dtype=np.uint32)
    row_count = 0
    for row in range(len(needs)):
        numbers[row] = row_count
        live_rows[row_count] = row
        live_needs[row_count] = needs[row]
        row_count += shortfalls[row] > 0

    columns = np.empty(len(least), dtype=np.int64)
    costs = np.empty(len(least))
    free = np.empty(len(least), dtype=np.int64)
    starts = np.zeros(len(least) + 1, dtype=np.int64)
    rows = np.empty(len(system.rows), dtype=np.uint32)
    coefficients = np.empty(len(system.rows))
    count = 0
    end = 0
    for column in range(len(least)):
        if least[column] == most[column]:
            continue
        for at in range(np.uint64(system.starts[column]), np.uint64(system.starts[column + 1])):
            # Writing always, and moving on only sometimes, spares a jump that is hard to predict.
            rows[end] = numbers[system.rows[at]]
            coefficients[end] = system.coefficients[at]
            end += shortfalls[system.rows[at]] > 0
        columns[count] = column
        costs[count] = system.costs[column]
        free[count] = most[column] - least[column]
        count += 1
        starts[count] = end

    rest = System(
        starts[: count + 1],
        rows[:end],
        coefficients[:end],
        live_needs[:row_count],
        costs[:count],
        free[:count],
    )
    return Rest(rest, columns[:count], live_rows[:row_count], paid)
