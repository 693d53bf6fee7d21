"""Multipliers from an LP solver, for where a tight row makes subgradient steps crawl.

They are only a hint, since the bound that they give is worked out like any other's.
"""

import numpy as np

from nearopt.base.typing import Floats
from nearopt.modeling.program import Program, Settings, SolverFailure
from nearopt.modeling.solvers import highs
from nearopt.problems.covering.exact.amended.system import System
from nearopt.toolbox.lists import grouped

_DEAREST = 1e8
"""The LP's costs are cut down to so many of their unit."""


def lp_multipliers(system: System, unit: float, fine: float, seconds: float) -> Floats | None:
    """Solve the LP in which each row may fall short, at a fine.

    If the rows cannot all hold, the duals then give a bound that no solution could reach.

    Args:
        system: The rows and the columns.
        unit: A typical cost.
        fine: What it costs to fall short by a row's largest coefficient.
        seconds: The time that the solver may take.

    Returns:
        The rows' duals, or None if the solver has none.
    """
    row_count = len(system.needs)
    scales = np.ones(row_count)
    np.maximum.at(scales, system.rows, np.abs(system.coefficients))

    # A column for each row's shortfall follows the system's own.
    rows = np.append(system.rows, np.arange(row_count))
    columns = np.append(system.columns, len(system.costs) + np.arange(row_count))
    coefficients = np.append(system.coefficients / scales[system.rows], np.ones(row_count))
    costs = np.append(system.costs, np.full(row_count, fine))
    by_row = grouped(rows, row_count)
    program = Program(
        sense="min",
        cost=np.minimum(costs, _DEAREST * unit) / unit,
        offset=0.0,
        lower=np.zeros(len(costs)),
        upper=np.append(system.most, np.full(row_count, np.inf)),
        integer=np.zeros(len(costs), dtype=bool),
        whole=np.zeros(len(costs), dtype=bool),
        starts=by_row.starts,
        columns=columns[by_row.items],
        coefficients=coefficients[by_row.items],
        row_lower=system.needs / scales,
        row_upper=np.full(row_count, np.inf),
    )
    try:
        duals = highs.solve(program, Settings(seconds=seconds)).duals
    except SolverFailure:
        return None
    return None if duals is None else np.maximum(duals, 0.0) * unit / scales
