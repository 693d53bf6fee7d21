"""The best choice and the best bound so far, and the steps that improve them before branching."""

from __future__ import annotations

import math
from itertools import cycle
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.errors import InvalidSolution
from nearopt.base.run import Run
from nearopt.base.tolerance import LARGEST_WHOLE, meets, round_bound, whole_step
from nearopt.base.typing import Bools, Ints
from nearopt.modeling.amendment import Amendment
from nearopt.problems.covering.coverage_greedy import greedy_choice
from nearopt.problems.covering.data import FREE, OUT, TAKEN
from nearopt.problems.covering.exact.coverage.annealing import COOL, HOT, annealed, weight_of
from nearopt.problems.covering.exact.coverage.core import core_of, usable_sets
from nearopt.problems.covering.exact.coverage.diving import dive
from nearopt.problems.covering.exact.coverage.nodes import Node, bound_node, rounded
from nearopt.problems.covering.exact.coverage.rules import ROUNDING, Rules, charges, keeps_rows
from nearopt.toolbox.compiled import SLICE
from nearopt.toolbox.maximal import maximal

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
"""The work of the first annealing, in passes over the instance. Later ones grow."""

_MOST_SLICES = 100
"""The longest that one annealing takes."""


class Search:
    """The best choice and the best bound so far. It starts from the greedy choice.

    Args:
        problem: The instance.
        amendment: A user's changes to the block `take`, or None.
        gap: The share of its own weight by which the best choice may miss the optimum. If it is
            infinite, any choice will do.
        rng: For the annealing.
        run: The clock, which is told of each better choice and bound.

    Attributes:
        coverage: The problem's own, with the amendment's bounds as its states.
        best: The best choice, as positions in the problem, or None.
        weight: What it covers, with its sets' bonuses. Without a choice it is less than any has.
        bound: The least upper bound.
        bonuses: What the amendment adds to the objective for each of the problem's sets.
        step: A whole number that divides every objective, or else 0.
        sets: The positions of the sets that may be chosen, which are those of the core.
        core: The instance with only those sets, and with its elements merged.
        rules: The amendment's rows and costs, for the sets of the core.
        root: The node that holds every choice that covers more than the `cutoff`.
        price: What a unit of budget is worth to the root's LP.
        bounding_work: The inner steps that have gone into bounds.
        annealing_work: Those that have gone into annealing and diving.
    """

    def __init__(
        self,
        problem: MaxCoverage,
        amendment: Amendment | None,
        gap: float,
        rng: np.random.Generator,
        run: Run,
    ) -> None:
        self.problem = problem
        self.amendment = amendment
        self.gap = gap
        self.run = run
        self._rng = rng
        self._turns = cycle(["fractions", "dive", "best"])

        coverage = problem.coverage
        self.bonuses = np.zeros(len(coverage.costs))
        if amendment is not None:
            coverage = coverage._replace(states=_states_in(amendment))
            self.bonuses = np.where(coverage.states == OUT, 0.0, amendment.extra_cost)
        self.coverage = coverage
        self.step = problem.objective_step and whole_step(problem.objective_step, self.bonuses)
        self._penalties = -math.fsum(np.minimum(self.bonuses, 0.0))

        # Merged weights are sums, which are rounded unless they are whole and small enough.
        total_weight = float(coverage.weights.sum())
        are_sums_exact = problem.objective_step and total_weight < LARGEST_WHOLE
        self._merging_error = 0.0 if are_sums_exact else ROUNDING * len(coverage.weights)

        self.best: list[int] | None = None
        self.weight = -2 * self._penalties - (self.step or total_weight or 1.0)
        greedy, _ = greedy_choice(coverage, Run())  # on a clock of its own, so that it finishes
        self.offer(greedy)
        if self.best is None:
            self.offer(np.flatnonzero(coverage.states == TAKEN).tolist())

        self.sets = usable_sets(coverage)
        self.core = core_of(coverage, self.sets)
        self.rules = Rules.none(len(self.sets))
        if amendment is not None:
            self.rules = Rules.of(amendment, self.sets)
        self.root = Node.root(self.core, self.rules)
        self.price = 0.0
        self.bounding_work = 0
        self.annealing_work = 0

        everything = math.fsum(np.append(self.core.weights, np.maximum(self.bonuses, 0.0)))
        self.bound = everything + self._error_at(everything)
        run.report(bound=self.bound)

    @property
    def size(self) -> int:
        """About how many inner steps one pass over the core takes."""
        core = self.core
        entries = len(core.members.items) + 2 * len(self.rules.rows)
        return entries + 4 * len(core.weights) + 10 * len(core.costs) + 1

    @property
    def good_enough(self) -> float:
        """The highest optimum with which the best choice is still within the gap."""
        if self.best is None:
            return self.weight
        if self.gap == math.inf:
            return self.bound

        highest = min(self.weight + self.gap * abs(self.weight), self.bound)
        if self._exact_step:
            return max(self.weight, highest // self.step * self.step)
        return max(self.weight + _LEAST_GAP * abs(self.weight), highest)

    @property
    def cutoff(self) -> float:
        """If the core's bound for a node is no higher, the node has nothing above `good_enough`."""
        highest = self.good_enough
        if self._exact_step:
            highest = math.nextafter(highest + self.step, -math.inf)
        return highest - self._error_at(highest)

    @property
    def _exact_step(self) -> bool:
        """Whether a better choice is better by a step, and floats can tell that."""
        return bool(self.step) and abs(self.weight) + self.step < LARGEST_WHOLE

    def _error_at(self, objective: float) -> float:
        """How far the core's objective may be from the problem's, where it is about so high."""
        if not self._merging_error or not math.isfinite(objective):
            return 0.0
        return self._merging_error * (abs(objective) + self._penalties)

    @property
    def is_optimal(self) -> bool:
        """Whether the bound proves the choice optimal."""
        bound = round_bound(self.bound, self.step, "max")
        return self.best is not None and meets(bound, self.weight, self.step)

    @property
    def is_closed(self) -> bool:
        """Whether the bound proves the choice to be within the gap, or that there is none."""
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
        if self.amendment is not None:
            taken = np.zeros(len(self.bonuses))
            taken[solution] = 1
            if not self.amendment.allows(taken):
                return
            weight = math.fsum([weight, *self.bonuses[solution]])

        if weight > self.weight:
            self.best = solution
            self.weight = weight
            self.run.report(solution, weight)

    def offer_from_core(self, is_chosen: Bools) -> None:
        """Keep the choice of the core's sets that `is_chosen` marks, if it is the best so far."""
        weight = weight_of(self.core, is_chosen) + self.rules.bonuses @ is_chosen
        if weight > self.weight and keeps_rows(self.rules, is_chosen):
            self.offer(self.sets[is_chosen].tolist())

    def lower_bound_to(self, bound: float) -> None:
        """Take a `bound` on those of the core's choices that cover more than the cutoff."""
        bound += self._error_at(bound)
        if self.step and abs(bound) < LARGEST_WHOLE:
            bound = bound // self.step * self.step
        self.bound = min(self.bound, max(bound, self.good_enough))
        self.run.report(bound=self.bound)

    def solve_root(self) -> None:
        """Approach the LP's bound, round its fractions, and decide the sets that it allows."""
        iterations = int(np.clip(SLICE // self.size, _FEWEST_ITERATIONS, _MOST_ITERATIONS))
        for _ in range(_MOST_ROUNDS):
            if self.is_closed:
                return
            bound, reached, self.price, work = bound_node(
                self.core, self.rules, self.root, self.cutoff, iterations, 1
            )
            self.bounding_work += work
            self.lower_bound_to(bound)
            self.offer_from_core(rounded(self.core, self.root))
            if self.is_over:
                return

            self.anneal_if_due(self.root, share=1.0)
            if abs(bound - reached) <= _SOLVED * (bound - self.weight):
                return

    def anneal_if_due(self, node: Node, share: float) -> None:
        """Anneal, perhaps from a `node`, unless that has had its `share` of the bounds' work."""
        if self.annealing_work <= share * self.bounding_work:
            self._anneal(node)

    def anneal_for(self, work: int) -> None:
        """Anneal until that has had so much `work` in all."""
        while self.annealing_work < work and not self.is_over:
            self._anneal(self.root)

    def _anneal(self, node: Node) -> None:
        """Take the next of three turns: hot from a `node`, cool from a dive, cool from the best."""
        work = min(self.annealing_work // 3 + _FIRST_PASSES * self.size, _MOST_SLICES * SLICE)
        self.annealing_work += work
        turn = next(self._turns)

        # The root may have decided more sets since the node was made, or the best choice found.
        states = self.root.states
        node = node._replace(states=np.where(states == FREE, node.states, states))
        if turn == "dive":
            start, diving_work = dive(self.core, self.rules, node, self._rng, self.run)
            self.annealing_work += diving_work
        elif turn == "best" and self.best is not None:
            taken = np.isin(self.sets, self.best).astype(float)
            start = rounded(self.core, self.root._replace(fractions=taken))
        else:
            start = rounded(self.core, node)

        core = self.core._replace(states=states)
        row_multipliers = self.root.multipliers[len(core.weights) :]
        prices = self.price * core.costs + charges(self.rules, row_multipliers)
        temperatures = HOT if turn == "fractions" else COOL
        choice = annealed(core, self.rules, start, prices, temperatures, work, self._rng, self.run)
        self.offer_from_core(choice)

    def drop_contained_sets(self) -> None:
        """Leave out each free set that lies in another, where that can take its place."""
        free = np.flatnonzero(self.root.states == FREE)
        if self.amendment or self.core.unique or len(np.unique(self.core.costs[free])) != 1:
            return
        kept = maximal(self.core.members.only(free), len(self.core.weights))
        self.root.states[np.delete(free, kept)] = OUT

    def undecided_states(self) -> Ints:
        """The root's states for all the problem's sets, but with the best choice still allowed."""
        states = np.full(len(self.problem.costs), OUT)
        states[self.sets] = self.root.states
        if self.best is not None:
            is_best = np.zeros(len(states), dtype=bool)
            is_best[self.best] = True
            states[is_best != (states == TAKEN)] = FREE
        return states


def _states_in(amendment: Amendment) -> Ints:
    program = amendment.program
    states = np.full(len(program.lower), FREE, dtype=np.int8)
    states[program.upper < 1] = OUT
    states[program.lower > 0] = TAKEN
    return states
