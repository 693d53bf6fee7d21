"""The model of budgeted facility location."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats
from nearopt.modeling.blocks import Keys
from nearopt.modeling.model import Model
from nearopt.problems.budgeted_location.data import Assignment

if TYPE_CHECKING:
    from nearopt.problems.budgeted_location.problem import BudgetedFacilityLocation

_BYTES_PER_PAIR = 900.0


def assignment(problem: BudgetedFacilityLocation, *, idle_sites: bool = False) -> Model:
    """Assign as many clients as possible to open sites.

    Args:
        problem: The instance.
        idle_sites: Whether a site may be open with no client. That does not change the optimum,
            but a solution cannot show it, so an added row on `open` would not mean what it says.

    Returns:
        A model with the binary `open[site]`, the binary `assign[client, site]` for each pair that
        fits the budget, and the rows `once`, `link`, `budget` and `used`.
    """
    clients, sites = np.nonzero(problem.usable)
    pairs = np.arange(len(clients))
    require_memory(_BYTES_PER_PAIR * len(pairs), f"a model of {len(pairs):,} pairs", "use greedy")

    def decode(values: Mapping[str, Floats]) -> Assignment:
        is_chosen = values["assign"] > 0.5
        return dict(zip(clients[is_chosen].tolist(), sites[is_chosen].tolist(), strict=True))

    def encode(site_of: Assignment) -> dict[str, ArrayLike]:
        is_assigned = np.zeros(problem.costs.shape, dtype=bool)
        is_assigned[list(site_of), list(site_of.values())] = True
        return {"open": is_assigned.any(axis=0), "assign": is_assigned[clients, sites]}

    model = Model("max", decode=decode, encode=encode)
    can_open = problem.usable.any(axis=0)
    keys = Keys((problem.clients, clients), (problem.sites, sites))
    opened = model.add_variables("open", problem.sites, upper=can_open, integer=True)
    assigned = model.add_variables("assign", keys, upper=1, integer=True, cost=1)

    model.add_rows("once", problem.clients, [(clients, assigned, 1)], upper=1)
    model.add_rows("link", keys, [(pairs, assigned, 1), (pairs, opened[sites], -1)], upper=0)
    spending = [
        (0, opened, problem.opening_costs * can_open),
        (0, assigned, problem.costs[clients, sites]),
    ]
    model.add_rows("budget", ["total"], spending, upper=problem.budget)
    if not idle_sites:
        open_less_assigned = [(np.arange(len(opened)), opened, 1), (sites, assigned, -1)]
        model.add_rows("used", problem.sites, open_less_assigned, upper=0)
    return model.bind(problem)
