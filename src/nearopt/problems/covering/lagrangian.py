"""A good cover and a bound, by multipliers that pick a small core of sets to search in."""

import numpy as np

from nearopt.base.run import Run
from nearopt.base.tolerance import LARGEST_WHOLE, meets, round_bound
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.core.certificate import Certificate
from nearopt.problems.covering.data import Instance, as_solution
from nearopt.problems.covering.multicover_greedy import greedy_copies, without_spare
from nearopt.problems.covering.row_weighting import Walk, advance
from nearopt.problems.covering.subgradient import ascend, bound_at, most_promising
from nearopt.toolbox.compiled import SLICE

_LEAST_SAVING = 1e-9
"""Where costs are not whole, the share by which a cover must be cheaper to count as better."""

_CORE_BREADTH = 5
"""How many more sets than its demand each element brings into the core."""

_ROUNDS_IN_CORE = 10
"""Sets stay in the core for so many rounds, or the multipliers would swing back and forth."""

# A round prices all sets, and then takes subgradient steps on the core.
_MOST_ROUNDS = 150
_FEWEST_ITERATIONS = 5
_MOST_ITERATIONS = 40
_FIRST_STEP = 0.1

# The first multipliers give only about half of the bound. So some rounds are run under any time
# limit, unless the instance is large.
_FEWEST_ROUNDS = 4
_MANY_ENTRIES = 500_000

# The bound has stalled when the step is small, and the last rounds closed little of the gap.
_STALLED_STEP = 0.003
_STALLED_ROUNDS = 6
_STALLED_SHARE = 0.005

# The local search's patience is the steps in a row that may bring nothing.
_PATIENCE_PER_PAIR = 2
_MOST_PATIENCE = 200_000
_FEWEST_STEPS = 10
_MOST_STEPS_AT_ONCE = 5000


class Search:
    """The best cover and the best Lagrangian bound so far. It starts from the greedy cover.

    Args:
        instance: The instance, which must have a cover.
        cost_step: A whole number that divides the cost of every cover, or else 0.
        run: The clock, which is told of each better cover and bound.

    Attributes:
        copies: The best cover, as the copies of each set.
        cost: Its cost.
        bound: The best lower bound.
        multipliers: Those that give the bound.
        reduced: The sets' reduced costs under those multipliers.
    """

    def __init__(self, instance: Instance, cost_step: float, run: Run) -> None:
        self.instance = instance
        self.cost_step = cost_step
        self.run = run

        self.copies = np.zeros(len(instance.costs), dtype=np.int64)
        self.cost = np.inf
        self.offer(greedy_copies(instance))

        self.bound = 0.0
        self.multipliers = np.zeros(len(instance.demands))
        self.reduced = instance.costs.copy()

    @property
    def is_closed(self) -> bool:
        """Whether the bound proves the cover optimal."""
        return meets(round_bound(self.bound, self.cost_step), self.cost, self.cost_step)

    @property
    def is_whole(self) -> bool:
        """Whether a better cover must be cheaper by at least `cost_step`."""
        return self.cost_step > 0 and self.cost < LARGEST_WHOLE

    @property
    def cutoff(self) -> float:
        """The most that a cover may cost and still be of interest."""
        if self.is_whole:
            return self.cost - self.cost_step
        return self.cost * (1 - _LEAST_SAVING)

    def useful_sets(self) -> Ints:
        """The sets of the best cover, and those that reduced-cost fixing leaves to a better one."""
        costs = self.instance.costs
        margin = 2 * _LEAST_SAVING * (self.cost + costs)
        gap = self.cutoff - self.bound + margin
        could_win = (self.reduced <= gap) & (costs <= self.cutoff) & (self.instance.most > 0)
        return np.flatnonzero(could_win | (self.copies > 0))

    def offer(self, copies: Ints, sets: Ints | slice = slice(None)) -> bool:
        """Drop a cover's spare copies, and keep it if it is then the best so far.

        Args:
            copies: The copies of each of `sets`.
            sets: The positions of those sets. By default they are all.

        Returns:
            Whether the cover was kept.
        """
        cover = np.zeros_like(self.copies)
        cover[sets] = copies
        cover = without_spare(self.instance, cover)
        cost = float(self.instance.costs @ cover)
        if cost >= self.cost:
            return False

        self.copies = cover
        self.cost = cost
        self.run.report(as_solution(cover), cost)
        return True

    def raise_bound(self) -> None:
        """Ascend on a core, and price all sets between rounds (Caprara, Fischetti and Toth)."""
        instance = self.instance
        multipliers = first_multipliers(instance)
        reduced = np.empty(len(instance.costs))
        subgradient = np.empty(len(multipliers))
        rounds_since_promising = np.full(len(reduced), np.inf)
        fewest_rounds = _FEWEST_ROUNDS if len(instance.members.items) < _MANY_ENTRIES else 1

        step = _FIRST_STEP
        history = []
        for _ in range(_MOST_ROUNDS):
            bound = bound_at(instance, multipliers, reduced, subgradient)
            if bound > self.bound:
                self.bound = bound
                self.reduced = reduced.copy()
                self.multipliers = multipliers.copy()
                self.run.report(bound=bound)

            history.append(self.bound)
            is_late = self.run.expired and len(history) > fewest_rounds
            if self.is_closed or is_late or self._has_stalled(history, step):
                return

            is_promising = self._promising_sets(reduced)
            rounds_since_promising = np.where(is_promising, 0, rounds_since_promising + 1)
            sets = np.flatnonzero(rounds_since_promising < _ROUNDS_IN_CORE)
            core = instance.only(sets)

            affordable = SLICE // (len(core.members.items) + 1)
            iterations = int(np.clip(affordable, _FEWEST_ITERATIONS, _MOST_ITERATIONS))
            step = ascend(core, multipliers, self.cost, step, iterations)
            self.offer(greedy_copies(core, multipliers), sets)

    def improve_cover(self, rng: np.random.Generator, effort: float) -> None:
        """Search the core locally, unless the cover is already proven optimal.

        Args:
            rng: The source of the search's choices.
            effort: A factor on the usual patience, which grows with the instance.
        """
        if self.is_closed or not effort:
            return
        pairs = len(self.copies) * len(self.instance.demands)
        usual_patience = min(_MOST_PATIENCE, _PATIENCE_PER_PAIR * pairs)
        self._walk(rng, patience=max(_FEWEST_STEPS, int(effort * usual_patience)))

    def _walk(self, rng: np.random.Generator, patience: int) -> None:
        """Search the core until `patience` steps in a row bring nothing."""
        sets = np.flatnonzero(self._promising_sets(self.reduced))
        core = self.instance.only(sets)
        walk = Walk.starting_at(core, self.copies[sets])

        most_steps = min(patience, _MOST_STEPS_AT_ONCE)
        steps = int(np.clip(SLICE // _work_per_step(core), _FEWEST_STEPS, most_steps))
        idle_steps = 0
        while idle_steps < patience and not self.is_closed and not self.run.expired:
            saving = self.cost_step / 2 or _LEAST_SAVING * self.cost
            advance(core, walk, saving, rng.random(steps))
            idle_steps = 0 if self.offer(walk.best, sets) else idle_steps + steps
            self.run.report()

    def _has_stalled(self, history: list[float], step: float) -> bool:
        if step >= _STALLED_STEP or len(history) <= _STALLED_ROUNDS:
            return False
        return self.bound - history[-_STALLED_ROUNDS] < _STALLED_SHARE * (self.cost - self.bound)

    def _promising_sets(self, reduced: Floats) -> Bools:
        """Each element's sets of least reduced cost, and those of the best cover."""
        usable = np.where(self.instance.most > 0, reduced, np.inf)
        return (most_promising(self.instance, usable, _CORE_BREADTH) > 0) | (self.copies > 0)


def multiplier_certificate(instance: Instance, run: Run) -> Certificate:
    """Certify a bound by multipliers, which are duals and far quicker than the LP's best ones.

    Args:
        instance: The instance.
        run: The clock.

    Returns:
        The duals of the model's `cover` rows, with their bound.
    """
    search = Search(instance, cost_step=0.0, run=run)
    search.raise_bound()
    return Certificate.of("duals", search.bound, {"cover": search.multipliers})


def first_multipliers(instance: Instance) -> Floats:
    """For each element with a demand, the least cost per element of any set that holds it."""
    members = instance.members
    cost_per_element = instance.costs / np.maximum(members.sizes(), 1)
    multipliers = np.full(len(instance.demands), np.inf)
    np.minimum.at(multipliers, members.items, cost_per_element[members.owners()])
    multipliers[(multipliers == np.inf) | (instance.demands == 0)] = 0.0
    return multipliers


def _work_per_step(core: Instance) -> int:
    """A step changes a few sets, and so the scores of all that share an element with them."""
    entries = len(core.members.items)
    element_count = len(core.demands)
    return 4 * entries**2 // (len(core.costs) * element_count + 1) + element_count
