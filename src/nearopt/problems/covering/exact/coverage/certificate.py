"""Duals for maximum coverage's model, where its LP is too large for a solver."""

import math

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats
from nearopt.core.certificate import Certificate
from nearopt.problems.covering.data import FREE, TAKEN, Coverage
from nearopt.problems.covering.exact.coverage.core import merged, usable_sets
from nearopt.problems.covering.exact.coverage.nodes import Node, bound_node
from nearopt.problems.covering.exact.coverage.rules import ROUNDING, Rules

_ITERATIONS = 50
_MOST_ROUNDS = 60

_NEAR_ENOUGH = 1e-4
"""The multipliers are good enough once their bound is within this share of the LP's."""


def multiplier_certificate(coverage: Coverage, budget: float, run: Run) -> Certificate:
    """Certify a bound by Lagrangian multipliers, which are duals and far quicker than the best.

    Args:
        coverage: An instance of plain coverage, whose required sets fit the budget.
        budget: The side of the model's row `budget`.
        run: The clock.

    Returns:
        The duals of the model's rows `cover` and `budget`, with their bound.
    """
    members = coverage.members
    sets = usable_sets(coverage)
    free = sets[coverage.states[sets] == FREE]
    required = np.flatnonzero(coverage.states == TAKEN)

    # What the required sets cover is certain, so those elements hand out nothing.
    weights = coverage.weights.copy()
    weights[members.items[members.places(required)]] = 0.0
    room = max(budget - math.fsum(coverage.costs[required]), 0.0)
    core, groups = merged(coverage._replace(weights=weights, limit=room), free)
    shares, price = _shares_handed_out(core, run)

    # An element in no group is in no free set, and loses nothing by handing out all it has.
    multipliers = weights * np.append(shares, 1.0)[groups]
    handed = np.bincount(members.owners(), multipliers[members.items], len(coverage.costs))
    surplus = np.maximum(handed[free] - price * coverage.costs[free], 0.0)
    bound = math.fsum(coverage.weights - multipliers) + math.fsum(surplus) + price * room
    bound += ROUNDING * (len(weights) + 4) * (bound + price * budget)
    return Certificate.of("duals", bound, {"cover": multipliers, "budget": np.array([price])})


def _shares_handed_out(core: Coverage, run: Run) -> tuple[Floats, float]:
    """Each element's multiplier as a share of its weight, and the price of a unit of budget."""
    # A node would leave out the sets that cost more than its room, which the LP does not.
    core = core._replace(costs=np.minimum(core.costs, core.limit))

    rules = Rules.none(len(core.costs))
    node = Node.root(core, rules)
    for _ in range(_MOST_ROUNDS):
        bound, reached, price, _ = bound_node(core, rules, node, -np.inf, _ITERATIONS, 1)
        if bound - reached <= _NEAR_ENOUGH * bound or run.expired:
            break
    return np.minimum(node.multipliers / core.weights, 1.0), price
