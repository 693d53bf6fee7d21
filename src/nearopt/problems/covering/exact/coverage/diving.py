"""A diving heuristic: take the sets that the LP favours, solve it again, and so on."""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools
from nearopt.problems.covering.data import FREE, TAKEN, Coverage
from nearopt.problems.covering.exact.coverage.nodes import Node, bound_node, rounded
from nearopt.problems.covering.exact.coverage.rules import Rules

_ITERATIONS = 40

_NEARLY_WHOLE = 0.8
"""Every set with so high a fraction is taken at once."""

_SHARE_AT_ONCE = 0.04
"""Of the sets that are still to be chosen, at least this share is taken in each step."""

_NOISE = 0.15
"""Fractions are ranked with up to so much added, so that no two dives are alike."""

_WORK_PER_STEP = 50_000
"""What Python's own part of a step costs, in inner steps."""


def dive(
    coverage: Coverage, rules: Rules, start: Node, rng: np.random.Generator, run: Run
) -> tuple[Bools, int]:
    """Round a node's fractions, a few sets at a time.

    Args:
        coverage: The instance.
        rules: The user's rows and costs.
        start: The node, which stays as it is.
        rng: The source of the noise.
        run: The clock.

    Returns:
        A choice, which may break rows or the budget if the dive met a dead end; and the work done.
    """
    node = start.copy()
    total_work = 0
    while not run.expired:
        candidates = np.flatnonzero((node.states == FREE) & (node.fractions > 0))
        if not len(candidates):
            break

        fractions = node.fractions[candidates]
        count = max(1, np.sum(fractions >= _NEARLY_WHOLE), int(_SHARE_AT_ONCE * fractions.sum()))
        order = np.argsort(-fractions * (1 + _NOISE * rng.random(len(candidates))))
        deeper = node.copy()
        deeper.states[candidates[order[:count]]] = TAKEN

        bound, _, _, work = bound_node(coverage, rules, deeper, -np.inf, _ITERATIONS, 1)
        total_work += work + _WORK_PER_STEP
        if bound == -np.inf:
            break
        node = deeper
    return rounded(coverage, node), total_work
