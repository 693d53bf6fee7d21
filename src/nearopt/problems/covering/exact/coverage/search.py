"""The best choice and the best bound so far, and the steps that improve them before branching."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.errors import InvalidSolution
from nearopt.base.run import Run
from nearopt.base.tolerance import LARGEST_WHOLE, meets, round_bound
from nearopt.base.typing import Bools, Ints
from nearopt.problems.covering.coverage_greedy import greedy_choice
from nearopt.problems.covering.data import FREE, OUT, TAKEN
from nearopt.problems.covering.exact.coverage.annealing import annealed, weight_of
from nearopt.problems.covering.exact.coverage.bound import ROUNDING
from nearopt.problems.covering.exact.coverage.core import core_of, usable_sets
from nearopt.problems.covering.exact.coverage.nodes import Node, bound_node, rounded
from nearopt.toolbox.compiled import SLICE

if TYPE_CHECKING:
    from nearopt.problems.covering.max_coverage import MaxCoverage

_LEAST_GAP = 1e-9
"""Where weights are not whole, a choice must be better by this share to be looked for."""

# The root's rounds of steps. Each is a slice of work, as far as these limits allow.
_FEWEST_ITERATIONS = 20
_MOST_ITERATIONS = 50
_MOST_ROUNDS = 40

_SOLVED = 0.03
"""The root's LP counts as solved once it is known to this share of the gap."""

_FIRST_PASSES = 20
"""The work of the first annealing, in passes over the instance. Each later one has twice that."""

_MOST_SLICES = 100
"""The longest that one annealing takes."""


class Search:
    """The best choice and the best bound so far. It starts from the greedy choice.

    Args:
        problem: The instance, whose required sets fit the budget.
        gap: The share of its own weight by which the best choice may miss the optimum.
        rng: For the annealing.
        run: The clock, which is told of each better choice and bound.

    Attributes:
        best: The best choice, as positions in the problem.
        weight: What it covers.
        bound: The least upper bound.
        sets: The positions of the sets that may be chosen, which are those of the core.
        core: The instance with only those sets, and with its elements merged.
        root: The node that holds every choice that covers more than the `cutoff`.
        price: What a unit of budget is worth to the root's LP.
        bounding_work: The inner steps that have gone into bounds.
        annealing_work: Those that have gone into annealing.
    """

    def __init__(
        self, problem: MaxCoverage, gap: float, rng: np.random.Generator, run: Run
    ) -> None:
        self.problem = problem
        self.gap = gap
        self.run = run
        self._rng = rng
        coverage = problem.coverage

        self.best = np.flatnonzero(coverage.states == TAKEN).tolist()
        self.weight = problem.evaluate(self.best)
        self.bound = math.inf
        run.report(self.best, self.weight)
        greedy, _ = greedy_choice(coverage, Run())  # on a clock of its own, so that it finishes
        self.offer(greedy)

        self.sets = usable_sets(coverage)
        self.core = core_of(coverage, self.sets)
        self.root = Node.root(self.core)
        self.price = 0.0
        self.bounding_work = 0
        self.annealing_work = 0

        # Merged weights are sums, which are rounded unless they are whole and small enough.
        are_sums_exact = problem.objective_step and coverage.weights.sum() < LARGEST_WHOLE
        self._margin = 1.0 if are_sums_exact else 1 + ROUNDING * len(coverage.weights)
        self.lower_bound_to(float(self.core.weights.sum()))

    @property
    def size(self) -> int:
        """About how many inner steps one pass over the core takes."""
        core = self.core
        return len(core.members.items) + 4 * len(core.weights) + 10 * len(core.costs) + 1

    @property
    def good_enough(self) -> float:
        """The highest optimum with which the best choice is still within the gap."""
        highest = min(self.weight * (1 + self.gap), self.bound)
        if self._step:
            return max(self.weight, highest // self._step * self._step)
        return max(self.weight * (1 + _LEAST_GAP), highest)

    @property
    def cutoff(self) -> float:
        """If the core's bound for a node is no higher, the node has nothing above `good_enough`."""
        highest = self.good_enough
        if self._step:
            highest = math.nextafter(highest + self._step, 0)
        return highest / self._margin

    @property
    def _step(self) -> float:
        """The least by which a better choice is better, or 0."""
        return self.problem.objective_step if self.weight < LARGEST_WHOLE else 0.0

    @property
    def is_optimal(self) -> bool:
        """Whether the bound proves the choice optimal."""
        step = self.problem.objective_step
        return meets(round_bound(self.bound, step, "max"), self.weight, step)

    @property
    def is_closed(self) -> bool:
        """Whether the bound proves the choice to be within the gap."""
        return self.bound <= self.good_enough or self.is_optimal

    @property
    def is_over(self) -> bool:
        """Whether the search is closed, or its time is up."""
        return self.is_closed or self.run.expired

    def offer(self, solution: list[int]) -> None:
        """Keep the `solution`, which has positions in the problem, if it is the best so far."""
        try:
            weight = self.problem.evaluate(solution)
        except InvalidSolution:  # a running sum of its costs was rounded down
            return
        if weight > self.weight:
            self.best = solution
            self.weight = weight
            self.run.report(solution, weight)

    def offer_from_core(self, is_chosen: Bools) -> None:
        """Keep the choice of the core's sets that `is_chosen` marks, if it is the best so far."""
        if weight_of(self.core, is_chosen) > self.weight:
            self.offer(self.sets[is_chosen].tolist())

    def lower_bound_to(self, bound: float) -> None:
        """Take a `bound` on those of the core's choices that cover more than the cutoff."""
        bound *= self._margin
        if self._step and math.isfinite(bound):
            bound = bound // self._step * self._step
        self.bound = min(self.bound, max(bound, self.good_enough))
        self.run.report(bound=self.bound)

    def solve_root(self) -> None:
        """Approach the LP's bound, round its fractions, and decide the sets that it allows."""
        iterations = int(np.clip(SLICE // self.size, _FEWEST_ITERATIONS, _MOST_ITERATIONS))
        for _ in range(_MOST_ROUNDS):
            if self.is_closed:
                return
            cutoff = self.cutoff
            bound, reached, self.price, work = bound_node(
                self.core, self.root, cutoff, iterations, 1
            )
            self.bounding_work += work
            self.offer_from_core(rounded(self.core, self.root))
            self.lower_bound_to(bound)
            if self.is_over:
                return

            self.anneal_if_due(self.root, share=1.0)
            if bound - reached <= _SOLVED * (bound - self.weight):
                return

    def anneal_if_due(self, node: Node, share: float) -> None:
        """Anneal from a `node`'s fractions, unless that has had its `share` of the bounds' work."""
        if self.annealing_work <= share * self.bounding_work:
            self._anneal(node)

    def anneal_for(self, work: int) -> None:
        """Anneal from the root's fractions, until that has had so much `work` in all."""
        while self.annealing_work < work and not self.is_over:
            self._anneal(self.root)

    def _anneal(self, node: Node) -> None:
        """Anneal from a `node`'s fractions, for about as long as all earlier annealing took."""
        work = min(self.annealing_work + _FIRST_PASSES * self.size, _MOST_SLICES * SLICE)
        self.annealing_work += work

        # The root may have decided more sets since the node was made.
        states = self.root.states
        start = rounded(self.core, node._replace(states=states))
        core = self.core._replace(states=states)
        self.offer_from_core(annealed(core, start, self.price, work, self._rng, self.run))

    def undecided_states(self) -> Ints:
        """The root's states for all the problem's sets, but with the best choice still allowed."""
        states = np.full(len(self.problem.costs), OUT)
        states[self.sets] = self.root.states
        is_best = np.zeros(len(states), dtype=bool)
        is_best[self.best] = True
        states[is_best != (states == TAKEN)] = FREE
        return states
