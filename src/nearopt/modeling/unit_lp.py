"""The LP of a packing or a cover in which every column counts 1, kept warm between solves."""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Sense
from nearopt.modeling.solvers.highs import state_of
from nearopt.toolbox.incidence import row_lists

_MARGIN = 1e-6
"""Far more than the rounding error of a bound, which is a sum of numbers between 0 and 1."""
_PIVOTS_BETWEEN_CHECKS = 500
_DEVEX = 1


class Relaxed(NamedTuple):
    """What one solve shows. It rests on the duals alone, and so holds whatever the solver did.

    Attributes:
        bound: No solution has more columns than this in a packing, or fewer in a cover.
        room: By how much the bound is better than the target. If it is negative, none meets it.
        values: Each column's value.
        duals: Each row's price.
        is_usable: The columns that a solution which meets the target can have.
    """

    bound: float
    room: float
    values: Floats
    duals: Floats
    is_usable: Bools


class UnitLP:
    """The most columns with at most 1 in each row, or the fewest with at least 1 in each.

    Args:
        sense: "max" for the packing, and "min" for the cover.
        columns: How many there are.
        target: The number of columns that a solution must reach, or must not pass.
        run: The clock, which is checked during a solve.

    Attributes:
        rows: The present rows.
        work: About how many steps all the solves have taken.
    """

    def __init__(self, sense: Sense, columns: int, target: int, run: Run) -> None:
        import highspy

        self.rows: Bools = np.zeros((0, columns), dtype=bool)
        self.work = 0
        self._sign = 1.0 if sense == "min" else -1.0
        self._target = target
        self._run = run
        self._numbers = np.arange(columns, dtype=np.int32)

        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("presolve", "off")
        self._highs.setOptionValue("simplex_dual_edge_weight_strategy", _DEVEX)
        self._highs.setOptionValue("simplex_iteration_limit", _PIVOTS_BETWEEN_CHECKS)
        self._highs.setOptionValue("objective_bound", self._sign * target + 1000 * _MARGIN)
        self._highs.addVars(columns, np.zeros(columns), np.ones(columns))
        self._highs.changeColsCost(columns, self._numbers, np.full(columns, self._sign))

    def add_rows(self, rows: Bools) -> None:
        """Add rows, each of which is true in its columns."""
        starts, items = row_lists(rows)
        sides = (1.0, np.inf) if self._sign > 0 else (-np.inf, 1.0)
        lower, upper = (np.full(len(rows), side) for side in sides)
        places = starts.astype(np.int32), items.astype(np.int32)
        self._highs.addRows(len(rows), lower, upper, len(items), *places, np.ones(len(items)))
        self.rows = np.concatenate([self.rows, rows])

    def drop_rows(self, is_dropped: Bools) -> None:
        """Take away the rows that a mask picks."""
        dropped = np.flatnonzero(is_dropped).astype(np.int32)
        self._highs.deleteRows(len(dropped), dropped)
        self.rows = self.rows[~is_dropped]

    def solve(self, is_alive: Bools) -> Relaxed:
        """Solve with only these columns, until the optimum or until the target is out of reach."""
        highs = self._highs
        columns = len(is_alive)
        highs.changeColsBounds(columns, self._numbers, np.zeros(columns), is_alive.astype(float))
        while True:
            self._run.check()
            highs.run()
            pivots = max(highs.getInfoValue("simplex_iteration_count")[1], 0)
            self.work += (pivots + 1) * highs.getNumNz()
            if state_of(highs) != "kIterationLimit":
                break

        solution = highs.getSolution()
        duals = np.nan_to_num(self._sign * np.array(solution.row_dual)).clip(0, 1)
        is_priced = duals > 0
        reduced_costs = self._sign * (1 - duals[is_priced] @ self.rows[is_priced])
        least = self._sign * duals.sum() + np.minimum(reduced_costs[is_alive], 0).sum() - _MARGIN

        room = float(self._sign * self._target - least)
        values = np.array(solution.col_value) * is_alive
        return Relaxed(
            float(self._sign * least), room, values, duals, is_alive & (reduced_costs <= room)
        )
