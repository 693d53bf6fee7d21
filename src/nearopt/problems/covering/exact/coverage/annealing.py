"""Simulated annealing for maximum coverage, which takes out a set or two and fills the budget.

A user's rows may be broken on the way, for a fine that rises for as long as they are.
"""

from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.covering.data import FREE, Coverage
from nearopt.problems.covering.exact.coverage.rules import Rules
from nearopt.toolbox.compiled import SLICE, compiled

# The first and last temperatures, as shares of the weight that a chosen set covers on average.
HOT = (0.05, 0.006)
"""Rearranges a choice as a whole."""
COOL = (0.015, 0.002)
"""Keeps the shape of a choice, and mends its details."""

_FEWEST_STAGES = 12
"""The temperature falls in stages, between which Python looks at the clock."""

_NOISE_VALUES = 4096
"""Noise is drawn in advance. Each step reads so many values, from a random place on."""

# The factors on the fine after a step that breaks rows and after one that does not, and its
# limits, as multiples of the weight that a chosen set covers on average.
_FINE_RISE = 1.05
_FINE_FALL = 0.98
_LEAST_FINE = 0.01
_HIGHEST_FINE = 1e4


class _Choice(NamedTuple):
    """A choice, with what is needed to judge a change to it.

    Attributes:
        is_chosen: A flag for each set.
        times: How often each element is covered.
        gains: What each set would add, with its bonus.
        spare: How far each row is below its side.
    """

    is_chosen: Bools
    times: Ints
    gains: Floats
    spare: Floats


class _Stage(NamedTuple):
    """The settings for the steps at one temperature."""

    prices: Floats
    scale: float
    noise: Floats
    seed: int
    work: int


def annealed(
    coverage: Coverage,
    rules: Rules,
    start: Bools,
    prices: Floats,
    temperatures: tuple[float, float],
    work: int,
    rng: np.random.Generator,
    run: Run,
) -> Bools:
    """Wander from a choice, with less and less noise, and keep the best one on the way.

    Args:
        coverage: The instance. Only its free sets come and go.
        rules: The user's rows and costs.
        start: A choice within the budget, with a flag for each set.
        prices: What each set's share of the budget and the rows is worth, for comparing sets.
        temperatures: `HOT` or `COOL`.
        work: About how many inner steps to spend.
        rng: The source of the noise.
        run: The clock.

    Returns:
        The best choice on the way that keeps the rows, or the start if none does.
    """
    members = coverage.members
    weights = coverage.weights
    sizes = np.bincount(members.owners(), weights[members.items], len(start)).astype(float)
    times = np.zeros(len(weights), dtype=np.int64)
    choice = _Choice(np.zeros_like(start), times, sizes + rules.bonuses, rules.sides.copy())
    weight = 0.0
    for position in np.flatnonzero(start).tolist():
        weight += _flip(coverage, rules, choice, position)[0]

    best = start.copy()
    best_weight = weight if (choice.spare >= 0).all() else -np.inf
    scale = float(weights @ (times > 0)) / max(int(start.sum()), 1) or float(sizes.mean()) or 1.0
    noise = rng.gumbel(size=2 * _NOISE_VALUES)
    stages = max(_FEWEST_STAGES, work // SLICE)
    for temperature in np.geomspace(*temperatures, stages) * scale:
        if run.expired:
            break
        seed = int(rng.integers(2**31))
        stage = _Stage(prices, scale, temperature * noise, seed, work // stages)
        weight, best_weight = _wander(coverage, rules, choice, weight, best, best_weight, stage)
        run.report()
    return best


@compiled
def weight_of(coverage: Coverage, is_chosen: Bools) -> float:
    """The weight of the `coverage` that counts, for the sets that `is_chosen` marks."""
    starts, items = coverage.members
    times = np.zeros(len(coverage.weights), dtype=np.int64)
    weight = 0.0
    for position in range(len(is_chosen)):
        if is_chosen[position]:
            for element in items[starts[position] : starts[position + 1]]:
                weight += _effect(times[element], coverage.unique) * coverage.weights[element]
                times[element] += 1
    return weight


@compiled
def _effect(times: int, unique: bool) -> int:
    """1 if one more set makes an element count that is covered so often, -1 if it stops, or 0."""
    return (times == 0) - (unique and times == 1)


@compiled
def _flip(coverage: Coverage, rules: Rules, choice: _Choice, position: int) -> tuple[float, int]:
    """Add the set, or take it out. Returns the change in weight, and the work done."""
    starts, items = coverage.members
    holder_starts, holders = coverage.holders
    is_chosen, times, gains, spare = choice
    sign = 1 - 2 * is_chosen[position]
    is_chosen[position] = sign > 0

    for entry in range(rules.starts[position], rules.starts[position + 1]):
        spare[rules.rows[entry]] -= sign * rules.coefficients[entry]

    total = sign * rules.bonuses[position]
    work = 0
    # Unsigned indices spare numba its test for negative ones.
    for at in range(np.uint64(starts[position]), np.uint64(starts[position + 1])):
        element = np.uint64(items[at])
        weight = coverage.weights[element]
        before = times[element]
        after = before + sign
        times[element] = after
        total += sign * _effect(min(before, after), coverage.unique) * weight

        change = _effect(after, coverage.unique) - _effect(before, coverage.unique)
        work += 4
        if change:
            first = holder_starts[element]
            last = holder_starts[element + np.uint64(1)]
            work += last - first
            for place in range(np.uint64(first), np.uint64(last)):
                gains[np.uint64(holders[place])] += change * weight
    return total, work


@compiled
def _wander(
    coverage: Coverage,
    rules: Rules,
    choice: _Choice,
    weight: float,
    best: Bools,
    best_weight: float,
    stage: _Stage,
) -> tuple[float, float]:
    """Take steps at one temperature, and keep `best` up to date. Returns both choices' weights."""
    np.random.seed(stage.seed)  # noqa: NPY002 (this is numba's own generator, one for each thread)
    costs = coverage.costs
    is_chosen = choice.is_chosen
    free = np.flatnonzero(coverage.states == FREE)
    cheapest = np.inf
    dearest = 0.0
    for listed in free:
        cheapest = min(cheapest, costs[listed])
        dearest = max(dearest, costs[listed])
    room = coverage.limit
    for position in range(len(costs)):
        room -= costs[position] * is_chosen[position]

    work = stage.work
    fine = stage.scale
    while work > 0 and len(free):
        # Where costs differ, a second set may have to leave, to make room for a dearer one.
        leaving = 1 + (cheapest < dearest) * (_draw() % 2)
        for _ in range(leaving):
            position = _any_chosen(free, is_chosen)
            if position >= 0:
                change, effort = _flip(coverage, rules, choice, position)
                weight += change
                room += costs[position]
                work -= effort

        work -= 2 * leaving * len(free)
        while room >= cheapest and work > -SLICE:
            position = _best_to_add(costs, rules, choice, free, room, fine, stage)
            work -= len(free) + len(rules.rows)
            if position < 0:
                break
            change, effort = _flip(coverage, rules, choice, position)
            weight += change
            room -= costs[position]
            work -= effort

        keeps_rows = True
        for amount in choice.spare:
            keeps_rows &= amount >= 0
        work -= len(choice.spare)
        fine *= _FINE_FALL if keeps_rows else _FINE_RISE
        fine = min(max(fine, _LEAST_FINE * stage.scale), _HIGHEST_FINE * stage.scale)

        if keeps_rows and weight > best_weight:
            best_weight = weight
            for listed in free:
                best[listed] = is_chosen[listed]
    return weight, best_weight


@compiled
def _draw() -> int:
    return np.random.randint(2**31)  # noqa: NPY002


@compiled
def _any_chosen(free: Ints, is_chosen: Bools) -> int:
    """A random one of the free sets that are chosen, or -1 if there is none."""
    count = 0
    for position in free:
        count += is_chosen[position]
    skipped = _draw() % max(count, 1)
    for position in free:
        skipped -= is_chosen[position]
        if skipped < 0:
            return int(position)
    return -1


@compiled
def _best_to_add(
    costs: Floats,
    rules: Rules,
    choice: _Choice,
    free: Ints,
    room: float,
    fine: float,
    stage: _Stage,
) -> int:
    """Of the free sets that fit and gain, that with most gain over its price, or -1 if none do.

    With Gumbel noise on each gain, this draws from the Boltzmann distribution.
    """
    is_chosen, _, gains, spare = choice
    offset = _draw() % _NOISE_VALUES
    best = -1
    best_score = -np.inf
    for own, position in enumerate(free):
        gain = gains[position]
        for at in range(rules.starts[position], rules.starts[position + 1]):
            before = spare[rules.rows[at]]
            gain += fine * (min(before - rules.coefficients[at], 0.0) - min(before, 0.0))

        score = gain - stage.prices[position] + stage.noise[offset + own % _NOISE_VALUES]
        if score > best_score and gain > 0 and costs[position] <= room and not is_chosen[position]:
            best = position
            best_score = score
    return best
