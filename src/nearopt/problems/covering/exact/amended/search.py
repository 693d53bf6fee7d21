"""The best solution and bound of an amended multicover problem, and the steps that improve them."""

import math

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import LARGEST_WHOLE, whole_step
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.modeling.amendment import Amendment
from nearopt.problems.covering.data import Instance, as_solution
from nearopt.problems.covering.exact.amended.bound import ascend, safe_bound
from nearopt.problems.covering.exact.amended.duals import lp_multipliers
from nearopt.problems.covering.exact.amended.system import EPSILON, System, restate
from nearopt.problems.covering.exact.amended.walk import Walk, advance
from nearopt.problems.covering.lagrangian import first_multipliers
from nearopt.problems.covering.multicover_greedy import greedy_copies
from nearopt.problems.covering.subgradient import most_promising
from nearopt.toolbox.compiled import SLICE

_LEAST_SAVING = 1e-9
"""Where costs are not whole, the share by which a solution must be cheaper to count as better."""

_FIXING_MARGIN = 1e-9
"""A relative margin for rounding errors, which keeps a unit in when in doubt."""

_CORE_BREADTH = 7
"""How many more sets than its demand each element brings into the core."""

_ROUNDS_IN_CORE = 10
"""Columns stay in the core for so many rounds, or the multipliers would swing back and forth."""

# A round prices all columns, and then takes subgradient steps on the core.
_MOST_ROUNDS = 100
_FEWEST_ITERATIONS = 5
_MOST_ITERATIONS = 50
_FIRST_STEP = 0.5

_FIRST_REACH = 0.1
"""The share of the bound by which the steps aim higher. It doubles whenever they get half way."""

# The bound has stalled when the last rounds have raised it by less than this share.
_STALLED_ROUNDS = 3
_STALLED_SHARE = 3e-4

_MOST_LPS = 8
_LARGEST_LP = 50_000

_FINE = 1000.0
"""What an LP pays for falling short by one column, as a multiple of the cost of all columns."""

_WORTHWHILE_SHARE = 0.05
"""Branching starts anew if an LP closes this share of the gap."""

_CHARGED_SHARE = 0.75
"""How much of the added rows' multipliers the local search counts into a column's cost."""

_LEAST_EFFECTIVE_COST = 0.1
"""The share of its cost that the local search still charges a column which the added rows want."""

_WORK_PER_STEP = 500
_WORK_PER_DEMAND = 5
_FEWEST_STEPS = 10
_MOST_STEPS_AT_ONCE = 1000


class Search:
    """The best solution and the best bound so far. Costs are counted from the system's origin.

    Args:
        instance: The problem without the amendment.
        amendment: The rows, bounds and costs. No bounds may cross.
        gap: The share of the optimum by which the solution may miss it.
        rng: The source of the local search's choices.
        run: The clock, which is told of each better solution and bound.

    Attributes:
        units: The best solution, as the units of each column. It means nothing while `cost` is
            infinite.
        cost: Its cost.
        objective: Its objective in the amended problem.
        bound: The best lower bound on the cost.
        cost_step: A whole number that divides every cost, or else 0.
        typical_cost: A positive number of the size of the columns' costs.
        multipliers: The best multipliers.
        dual_bound: Their Lagrangian bound.
        reduced: The columns' reduced costs under them, rounded down.
    """

    def __init__(
        self,
        instance: Instance,
        amendment: Amendment,
        gap: float,
        rng: np.random.Generator,
        run: Run,
    ) -> None:
        self.instance = instance
        self.amendment = amendment
        self.gap = gap
        self.rng = rng
        self.run = run

        self.system, self.origin = restate(instance, amendment.program)
        costs = self.system.costs[self.system.most > 0]
        self.cost_step = whole_step(costs)
        self._origin_cost = self.objective_of(self.origin.copies)
        self._highest_cost = float(self.system.costs @ self.system.most) * (1 + _LEAST_SAVING)
        self.typical_cost = float(np.median(costs[costs > 0])) if costs.any() else 1.0

        self.units = np.zeros_like(self.system.most)
        self.cost = math.inf
        self.objective = math.inf
        self.bound = 0.0
        self.multipliers = np.zeros(len(self.system.needs))
        self.dual_bound = 0.0
        self.reduced = self.system.costs.copy()

    @property
    def has_solution(self) -> bool:
        """Whether a solution has been found."""
        return self.cost < math.inf

    @property
    def copies(self) -> Ints:
        """The best solution, as the copies of each set."""
        return self.origin.copies_at(self.units)

    @property
    def cutoff(self) -> float:
        """The most that a solution may cost and still be of interest."""
        if not self.has_solution:
            return self._highest_cost
        if self.gap == math.inf or self.cost == 0:
            return -math.inf

        saving = abs(self.objective) * self.gap / (1 + self.gap)
        if self.is_whole_at(self.cost):
            return self.cost - self.cost_step * (saving // self.cost_step + 1)
        saving = max(saving, _LEAST_SAVING * abs(self.objective))
        return min(self.cost - saving, math.nextafter(self.cost, 0))

    @property
    def is_closed(self) -> bool:
        """Whether no solution of interest is left."""
        return self.bound > self.cutoff

    @property
    def objective_bound(self) -> float:
        """The bound on the amended problem's own objective, with rounding errors taken off."""
        if self.bound >= self.cost and (self.cost == 0 or self.is_whole_at(self.cost)):
            return self.objective

        bound = min(self.bound, self.cost)
        sizes = float(np.abs(self.amendment.program.cost) @ self.origin.copies)
        error = EPSILON * (2 * sizes + (len(self.units) + 2) * bound)
        return self._origin_cost + bound - error

    def is_whole_at(self, cost: float) -> bool:
        """Whether all costs up to this one are multiples of `cost_step`, and are summed exactly."""
        return self.cost_step > 0 and cost < LARGEST_WHOLE / 2

    def objective_of(self, copies: Ints) -> float:
        """The amended problem's objective."""
        chosen = np.flatnonzero(copies)
        return math.fsum((self.amendment.program.cost[chosen] * copies[chosen]).tolist())

    def offer(self, units: Ints, columns: Ints | slice = slice(None)) -> bool:
        """Keep a solution of the system, if the amendment allows it and it is the best so far.

        Args:
            units: The units of each of `columns`. The others have none.
            columns: The positions of those columns. By default they are all.

        Returns:
            Whether the amendment allows it.
        """
        everywhere = np.zeros_like(self.units)
        everywhere[columns] = units
        copies = self.origin.copies_at(everywhere)
        if not self.amendment.allows(copies.astype(float)):
            return False

        objective = self.objective_of(copies)
        if objective < self.objective:
            self.units = everywhere
            self.cost = float(self.system.costs @ everywhere)
            self.objective = objective
            self.run.report(as_solution(copies), objective)
        return True

    def rule_out(self, cost: float) -> None:
        """Take note of a proof that no solution costs this much or less."""
        bound = math.nextafter(cost, math.inf)
        if self.is_whole_at(cost):
            bound = self.cost_step * (cost // self.cost_step + 1)
        if bound > self.bound:
            self.bound = bound
            if bound <= self._highest_cost:
                self.run.report(bound=self.objective_bound)

    def most_within(self, cutoff: float) -> Ints:
        """The most units of each column that reduced costs leave to a solution within a cutoff."""
        reach = max(cutoff - self.dual_bound, 0.0) + _FIXING_MARGIN * abs(cutoff)
        most = self.system.most.copy()
        is_dear = self.reduced * most > reach
        most[is_dear] = reach // self.reduced[is_dear]
        return most

    def raise_bound(self) -> None:
        """Ascend on a core, and price all columns between rounds."""
        system = self.system
        element_count = len(self.instance.demands)
        multipliers = np.zeros(len(system.needs))
        multipliers[:element_count] = first_multipliers(self.instance._replace(costs=system.costs))
        multipliers[system.needs <= 0] = 0.0
        reduced = np.empty(len(system.costs))
        rounds_since_promising = np.full(len(reduced), np.inf)

        step = _FIRST_STEP
        reach = _FIRST_REACH
        rise = math.inf
        history = [0.0]
        for _ in range(_MOST_ROUNDS):
            self._price(multipliers, reduced)
            history.append(self.dual_bound)
            if self.is_closed or self.run.expired or _has_stalled(history):
                return

            is_promising = self._promising_columns(reduced)
            rounds_since_promising = np.where(is_promising, 0, rounds_since_promising + 1)
            core = system.only(np.flatnonzero(rounds_since_promising < _ROUNDS_IN_CORE))

            if history[-1] - history[-2] > rise / 2:
                reach *= 2
            elif history[-1] - history[-2] < rise / 10:
                reach = max(reach / 2, _FIRST_REACH)
            rise = reach * (self.dual_bound or self.typical_cost)
            target = min(self.dual_bound + rise, self.cost)
            affordable = SLICE // (len(core.rows) + 1)
            iterations = min(max(affordable, _FEWEST_ITERATIONS), _MOST_ITERATIONS)
            usage = np.empty(len(core.costs))
            step = ascend(core, multipliers, usage, target, step, iterations)

    def solve_lp(self) -> bool:
        """Take an LP's duals on a growing core. Returns whether they raise the bound by much."""
        system = self.system
        worthwhile = self.dual_bound + _WORTHWHILE_SHARE * (self.cutoff - self.dual_bound)
        if not self.has_solution:
            worthwhile = self.dual_bound * (1 + _STALLED_SHARE)
        fine = _FINE * max(self._highest_cost, self.typical_cost)
        reduced = self.reduced.copy()
        is_in_core = self.units > 0

        for _ in range(_MOST_LPS):
            is_in_core |= self._promising_columns(reduced)
            core = system.only(np.flatnonzero(is_in_core))
            if self.is_closed or self.run.expired or core.size > _LARGEST_LP:
                break
            multipliers = lp_multipliers(core, self.typical_cost, fine, self.run.remaining)
            if multipliers is None:
                break

            self._price(multipliers, reduced)
            could_reach = safe_bound(core, multipliers, np.empty(len(core.costs)))
            if could_reach <= max(worthwhile, self.dual_bound * (1 + _STALLED_SHARE)):
                break
        return self.dual_bound > worthwhile

    def walk_everywhere(self, steps: int) -> None:
        """Mend the greedy cover into a first solution, in at most so many `steps`."""
        wanted = greedy_copies(self.instance) - self.origin.copies
        start = np.clip(wanted, 0, self.system.most) * (self.origin.directions > 0)
        walk = Walk.starting_at(self.system, start, self.system.costs)
        while steps > 0 and not self.has_solution:
            draws = self.rng.random(min(steps, self._steps_at_once()))
            if advance(self.system, walk, self.cutoff, math.inf, draws):
                self.offer(walk.best)
            steps -= len(draws)
            if self.run.expired:
                return

    def walk_in_core(self, patience: int) -> None:
        """Search the promising columns, until `patience` steps in a row bring nothing."""
        if self.is_closed:
            return
        is_useful = self.most_within(self.cutoff) > 0
        columns = np.flatnonzero(self._promising_columns(self.reduced) & is_useful)
        core = self.system.only(columns)
        start = core.most * (self.reduced[columns] < 0)
        walk = Walk.starting_at(core, start, self._effective_costs(core))

        steps = min(self._steps_at_once(), max(patience // 2, 1))
        idle_steps = 0
        while idle_steps < patience and not self.is_closed and not self.run.expired:
            cost = self.cost
            saving = self.cost_step or _LEAST_SAVING * self.cutoff
            if advance(core, walk, self.cutoff, saving, self.rng.random(steps)):
                self.offer(walk.best, columns)
            idle_steps = 0 if self.cost < cost else idle_steps + steps
            self.run.report()

    def _effective_costs(self, core: System) -> Floats:
        """Each column's cost, with what the multipliers charge it for the added rows."""
        is_added = core.rows >= len(self.instance.demands)
        earnings = is_added * core.coefficients * self.multipliers[core.rows]
        costs = core.costs - _CHARGED_SHARE * np.bincount(core.columns, earnings, len(core.costs))
        return np.maximum(costs, _LEAST_EFFECTIVE_COST * core.costs)

    def steps_in(self, slices: float) -> int:
        """About how many steps of local search take so many `slices` of work."""
        # A step reads each chosen column, and those hold each element a few times.
        needed = int(np.minimum(self.instance.demands, self.instance.holders.sizes()).sum())
        return int(slices * SLICE / (_WORK_PER_DEMAND * needed + _WORK_PER_STEP))

    def _steps_at_once(self) -> int:
        return min(max(self.steps_in(1), _FEWEST_STEPS), _MOST_STEPS_AT_ONCE)

    def _price(self, multipliers: Floats, reduced: Floats) -> None:
        """Fill in the reduced costs, and keep the multipliers if they are the best so far."""
        bound = safe_bound(self.system, multipliers, reduced)
        if self.dual_bound < bound < math.inf:
            self.dual_bound = bound
            self.multipliers = multipliers.copy()
            self.reduced = reduced.copy()
            self.rule_out(math.nextafter(bound, 0))

    def _promising_columns(self, reduced: Floats) -> Bools:
        """The columns of least reduced cost: each element's, and as many overall as elements."""
        usable = np.where(self.system.most > 0, reduced, np.inf)
        rank = min(len(self.instance.demands), len(usable) - 1)
        threshold = max(np.partition(usable, rank)[rank], 0.0)
        is_promising = most_promising(self.instance, usable, _CORE_BREADTH) > 0
        return np.asarray((is_promising | (usable <= threshold)) & (self.system.most > 0))


def _has_stalled(history: list[float]) -> bool:
    if len(history) <= 2 * _STALLED_ROUNDS:
        return False
    return history[-1] - history[-1 - _STALLED_ROUNDS] <= _STALLED_SHARE * history[-1]
