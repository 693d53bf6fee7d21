"""A user's rows and costs on the sets, in the form that the kernels take."""

from typing import NamedTuple

import numpy as np

from nearopt.base import tolerance
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.modeling.amendment import Amendment
from nearopt.problems.covering.data import FREE, OUT, TAKEN
from nearopt.toolbox.compiled import compiled
from nearopt.toolbox.lists import Lists, grouped

ROUNDING = 2.0**-51
"""More than the relative error of one addition."""


class Rules(NamedTuple):
    """What each set adds to the objective besides its elements, and rows that have an upper side.

    The rows only steer and bound the search, and are a little looser than the user's. Whether a
    choice keeps those is for `Amendment.allows` to say.

    Attributes:
        bonuses: For each set, an amount of any sign.
        starts: Where each set's entries start in the next two arrays, and where the last end.
        rows: The row of each entry.
        coefficients: Its value. The largest in a row is between 1/2 and 1 in size.
        sides: The most that each row may add up to.
    """

    bonuses: Floats
    starts: Ints
    rows: Ints
    coefficients: Floats
    sides: Floats

    @classmethod
    def none(cls, set_count: int) -> "Rules":
        """No rows and no bonuses, for `set_count` sets."""
        starts = np.zeros(set_count + 1, dtype=np.int64)
        return cls(np.zeros(set_count), starts, starts[:0], np.zeros(0), np.zeros(0))

    @classmethod
    def of(cls, amendment: Amendment, sets: Ints) -> "Rules":
        """The `amendment`'s rows and costs where only these `sets`, numbered anew, can be taken."""
        program = amendment.program
        new_numbers = np.full(len(program.cost), -1)
        new_numbers[sets] = np.arange(len(sets))
        columns = new_numbers[program.columns]
        kept = np.where(columns >= 0, program.coefficients, 0.0)

        # Twice what `allows` forgives, which also covers the rounding of short sums.
        sizes = program.row_sums(np.abs(kept))
        allowances = (2 * tolerance.ROUNDING + ROUNDING * np.diff(program.starts)) * sizes
        scales = np.ldexp(1.0, -np.frexp(program.row_maxima(np.abs(kept)))[1])

        # Each row gives two: itself, and its negation for its lower side. Idle ones are left out.
        count = len(sizes)
        rows = np.concatenate([program.rows, program.rows + count])
        coefficients = np.concatenate([kept, -kept])
        sides = np.concatenate([program.row_upper, -program.row_lower])
        allowances = np.tile(allowances, 2)
        can_break = np.bincount(rows, np.maximum(coefficients, 0.0), 2 * count) + allowances > sides
        scales = np.tile(scales, 2)

        entries = np.flatnonzero(can_break[rows] & (coefficients != 0))
        by_set = grouped(np.tile(columns, 2)[entries], len(sets))
        entries = entries[by_set.items]
        return cls(
            bonuses=amendment.extra_cost[sets].astype(float),
            starts=by_set.starts,
            rows=(np.cumsum(can_break) - 1)[rows[entries]],
            coefficients=(coefficients * scales[rows])[entries],
            sides=((sides + allowances) * scales)[can_break],
        )


def charges(rules: Rules, multipliers: Floats) -> Floats:
    """What each set is charged for its share of the `rules`' rows, at these `multipliers`."""
    owners = Lists(rules.starts, rules.rows).owners()
    terms = rules.coefficients * multipliers[rules.rows]
    return np.bincount(owners, terms, len(rules.bonuses)).astype(float)


def keeps_rows(rules: Rules, is_chosen: Bools) -> bool:
    """Whether the choice that `is_chosen` marks keeps the `rules`' rows."""
    terms = rules.coefficients * np.repeat(is_chosen, np.diff(rules.starts))
    return bool((np.bincount(rules.rows, terms, len(rules.sides)) <= rules.sides).all())


@compiled
def propagate(rules: Rules, states: Ints) -> bool:
    """Decide each free set that a row leaves no choice about. False if some row cannot hold."""
    has_changed = len(rules.sides) > 0
    while has_changed:
        # What each row has to spare if every free set is decided in its favour.
        spare = rules.sides.copy()
        for position in range(len(states)):
            for at in range(rules.starts[position], rules.starts[position + 1]):
                coefficient = rules.coefficients[at]
                if states[position] == TAKEN or (states[position] == FREE and coefficient < 0):
                    spare[rules.rows[at]] -= coefficient
        for amount in spare:
            if amount < 0:
                return False

        has_changed = False
        for position in range(len(states)):
            for at in range(rules.starts[position], rules.starts[position + 1]):
                coefficient = rules.coefficients[at]
                if states[position] == FREE and abs(coefficient) > spare[rules.rows[at]]:
                    states[position] = OUT if coefficient > 0 else TAKEN
                    has_changed = True
    return True


@compiled
def may_help(rules: Rules, position: int) -> bool:
    """Whether taking a set could be of use even if it covers nothing new."""
    for at in range(rules.starts[position], rules.starts[position + 1]):
        if rules.coefficients[at] < 0:
            return True
    return bool(rules.bonuses[position] > 0)


@compiled
def rules_left(rules: Rules, states: Ints, sets: Ints) -> Rules:
    """The rules for the free `sets`, numbered anew, once the taken ones have used their share."""
    sides = rules.sides.copy()
    for position in range(len(states)):
        if states[position] == TAKEN:
            for at in range(rules.starts[position], rules.starts[position + 1]):
                sides[rules.rows[at]] -= rules.coefficients[at]

    bonuses = np.empty(len(sets))
    starts = np.zeros(len(sets) + 1, dtype=np.int64)
    rows = np.empty(len(rules.rows), dtype=np.int64)
    coefficients = np.empty(len(rules.rows))
    end = 0
    for own in range(len(sets)):
        bonuses[own] = rules.bonuses[sets[own]]
        for at in range(rules.starts[sets[own]], rules.starts[sets[own] + 1]):
            rows[end] = rules.rows[at]
            coefficients[end] = rules.coefficients[at]
            end += 1
        starts[own + 1] = end
    return Rules(bonuses, starts, rows[:end], coefficients[:end], sides)
