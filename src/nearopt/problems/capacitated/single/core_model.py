"""A MIP solver's turn on the pairs that fixing has left.

Its cuts and its handling of symmetry settle instances with many equal costs, on which the tree
meets the same bound again and again.
"""

import math

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.modeling.model import Model
from nearopt.modeling.program import Settings
from nearopt.modeling.solving import minimize
from nearopt.problems.capacitated.single.incumbent import Incumbent
from nearopt.problems.capacitated.single.instance import CLOSED, OPEN, Instance, Pairs, Plan

_WIDEST_ROW = 1e5
_WIDEST_OBJECTIVE = 1e7
"""A solver is not asked where the largest number is more than this times the smallest."""

_RELATIVE_NOISE = 1e-8
_STEP_NOISE = 0.01
"""What is taken off a solver's bound, as shares of the bound and of the objective's step."""


def solve_core(incumbent: Incumbent, pairs: Pairs, nodes: int, run: Run) -> float:
    """Give the solver the model on some pairs, and offer its solution to the incumbent.

    Args:
        incumbent: Holds the instance, and the plan that the solver starts from.
        pairs: They include those of every solution within the cutoff.
        nodes: How many the solver may use. Unlike a time limit, this lets a run be repeated.
        run: The clock.

    Returns:
        A lower bound on the solutions within the cutoff. It is minus infinity if none was found.
    """
    instance, plan = incumbent.instance, incumbent.plan
    is_kept = np.zeros(instance.costs.shape, dtype=bool)
    is_kept[pairs.clients, pairs.sites] = True
    if plan is not None:
        is_kept[np.arange(len(is_kept)), plan.site_of] = True
    clients, sites = np.nonzero(is_kept)
    pairs = Pairs(sites, clients, instance.costs[clients, sites])
    if not _is_well_scaled(instance, pairs):
        return -math.inf

    start = None
    if plan is not None:
        start = np.concatenate([plan.is_open, plan.site_of[clients] == sites]).astype(float)
    program, _ = _model(instance, pairs).program()
    found = minimize(
        program, Settings(nodes=nodes, start=start), run.part(), lambda _: run.report()
    )
    if found.infeasible:
        return math.inf if plan is None else -math.inf

    if found.values is not None:
        is_open, is_used = np.split(found.values > 0.5, [len(instance.limits)])
        site_of = np.zeros(len(is_kept), dtype=np.int64)
        site_of[clients[is_used]] = sites[is_used]
        incumbent.offer(Plan(is_open, site_of))
    if found.bound is None or not math.isfinite(found.bound):
        return -math.inf
    return found.bound - _RELATIVE_NOISE * abs(found.bound) - _STEP_NOISE * incumbent.step


def _is_well_scaled(instance: Instance, pairs: Pairs) -> bool:
    rules = instance.rules
    rows = [np.append(rules.demands, rules.capacities), *rules.matrix]
    if any(_spread(row) > _WIDEST_ROW for row in rows):
        return False
    return _spread(np.append(pairs.costs, rules.opening_costs)) <= _WIDEST_OBJECTIVE


def _spread(values: Floats) -> float:
    """The ratio of the largest size to the smallest that is not 0."""
    sizes = np.abs(values[values != 0])
    return float(sizes.max() / sizes.min()) if sizes.size else 1.0


def _model(instance: Instance, pairs: Pairs) -> Model:
    """The textbook model, with a variable for each site and then one for each pair."""
    client_count, site_count = instance.costs.shape
    rules, each = instance.rules, np.arange(len(pairs.costs))
    model = Model()
    opened = model.add_variables(
        "open",
        site_count,
        lower=instance.states == OPEN,
        upper=instance.states != CLOSED,
        integer=True,
        cost=rules.opening_costs,
    )
    used = model.add_variables("assign", len(each), upper=1, integer=True, cost=pairs.costs)

    model.add_rows("serve", client_count, [(pairs.clients, used, 1)], lower=1, upper=1)
    loads = (pairs.sites, used, rules.demands[pairs.clients])
    room = (np.arange(site_count), opened, -rules.capacities)
    model.add_rows("capacity", site_count, [loads, room], upper=0)
    model.add_rows("link", len(each), [(each, used, 1), (each, opened[pairs.sites], -1)], upper=0)
    if instance.k is not None:
        model.add_rows("count", 1, [(0, opened, 1)], lower=instance.k, upper=instance.k)
    if instance.side_rows is not None and len(instance.side_rows.limits):
        matrix, limits = instance.side_rows
        rows, columns = np.nonzero(matrix)
        terms = (rows, opened[columns], matrix[rows, columns])
        model.add_rows("added", len(limits), [terms], upper=limits)
    return model
