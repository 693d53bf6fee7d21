"""One node of the search: some sets are taken, some are left out, and the others are free."""

from typing import NamedTuple

import numpy as np

from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.covering.data import FREE, OUT, TAKEN, Coverage
from nearopt.problems.covering.exact.coverage.bound import (
    Rest,
    Unsigned,
    bound_at,
    descend,
    steps_for,
)
from nearopt.problems.covering.exact.coverage.rules import (
    ROUNDING,
    Rules,
    may_help,
    propagate,
    rules_left,
)
from nearopt.toolbox.compiled import compiled


class Node(NamedTuple):
    """A part of the search, with the point from which its LP is approached.

    Attributes:
        states: For each set, `TAKEN`, `OUT` or `FREE`.
        multipliers: One for each element, and then one for each row of the rules.
        fractions: How much of each set the LP takes.
    """

    states: Ints
    multipliers: Floats
    fractions: Floats

    @classmethod
    def root(cls, coverage: Coverage, rules: Rules) -> "Node":
        """The node with every choice for `coverage` under the `rules`."""
        multipliers = np.append(coverage.weights / 2, np.zeros(len(rules.sides)))
        return cls(coverage.states.copy(), multipliers, np.zeros(len(coverage.costs)))

    def copy(self) -> "Node":
        """The same node, in arrays of its own."""
        return Node(self.states.copy(), self.multipliers.copy(), self.fractions.copy())


@compiled
def bound_node(
    coverage: Coverage, rules: Rules, node: Node, cutoff: float, iterations: int, rounds: int
) -> tuple[float, float, float, int]:
    """Move a node's point towards its LP's optimum, and decide the sets that its bound allows.

    Args:
        coverage: The instance.
        rules: The user's rows and costs.
        node: Is changed in place. It keeps its best choice, if that covers more than the cutoff.
        cutoff: Choices that cover no more than this are of no interest.
        iterations: The steps in a round.
        rounds: The most rounds.

    Returns:
        A bound on the choices that the node had, which is minus infinity if it had none; an
        estimate of the LP's optimum; the price of a unit of budget; and a count of the work done.
    """
    work = len(coverage.weights) + len(coverage.costs) + 4 * len(rules.rows)
    if not propagate(rules, node.states):
        return -np.inf, -np.inf, 0.0, work
    rest, sets, elements, gained = _what_is_left(coverage, rules, node.states)
    if rest.room < 0:
        return -np.inf, -np.inf, 0.0, work

    steps = steps_for(rest)
    multipliers = _gathered(node.multipliers, elements)
    fractions = _gathered(node.fractions, sets)
    surplus = np.empty(len(sets))
    rest_bound, price = bound_at(rest, multipliers, surplus)

    reached = gained
    for _ in range(rounds):
        if _sum_from_above(gained, rest_bound) <= cutoff or not len(sets):
            break
        reached = gained + descend(rest, steps, multipliers, fractions, price, iterations)
        rest_bound, price = bound_at(rest, multipliers, surplus)
        entries = len(rest.items) + 2 * len(rest.rules.rows)
        work += iterations * (entries + 4 * len(elements) + 10 * len(sets))
        if gained + rest_bound - reached < reached - cutoff:
            break  # the node cannot be pruned, and its bound is near enough

    bound = _sum_from_above(gained, rest_bound)
    for own, element in enumerate(elements):
        node.multipliers[element] = multipliers[own]
    for own, position in enumerate(sets):
        node.fractions[position] = fractions[own]
        # Leaving out a set with a surplus lowers the bound by it, as does taking one with a lack.
        if _sum_from_above(bound, -abs(surplus[own])) <= cutoff < bound:
            node.states[position] = TAKEN if surplus[own] > 0 else OUT
    return bound, reached, price, work


@compiled
def _sum_from_above(first: float, second: float) -> float:
    return first + second + ROUNDING * (abs(first) + abs(second))


@compiled
def _gathered(values: Floats, positions: Ints) -> Floats:
    gathered = np.empty(len(positions))
    for own, position in enumerate(positions):
        gathered[own] = values[position]
    return gathered


@compiled
def _what_is_left(coverage: Coverage, rules: Rules, states: Ints) -> tuple[Rest, Ints, Ints, float]:
    """Take a node's sets, and leave out those that then cost too much or are of no use.

    Returns the instance that is left, the positions of its sets and of its multipliers, and what
    the taken sets gain, rounded up.
    """
    starts, items = coverage.members
    is_uncovered = np.ones(len(coverage.weights), dtype=np.bool_)
    covered = 0.0
    bonus = 0.0
    bonus_size = 0.0
    room = coverage.limit
    free_entries = 0
    for position in range(len(states)):
        if states[position] == FREE:
            free_entries += starts[position + 1] - starts[position]
        elif states[position] == TAKEN:
            bonus += rules.bonuses[position]
            bonus_size += abs(rules.bonuses[position])
            # Each subtraction may round down, and no choice that fits must be lost.
            room += ROUNDING * coverage.limit - coverage.costs[position]
            for element in items[starts[position] : starts[position + 1]]:
                covered += coverage.weights[element] * is_uncovered[element]
                is_uncovered[element] = False

    sets = np.empty(len(states), dtype=np.int64)
    kept_starts = np.zeros(len(states) + 1, dtype=np.uint64)
    kept_items = np.empty(free_entries + 1, dtype=np.uint32)
    count = 0
    end = 0
    for position in range(len(states)):
        if states[position] != FREE:
            continue
        start = end
        fits = coverage.costs[position] <= room
        if fits:
            for element in items[starts[position] : starts[position + 1]]:
                # Writing always, and moving on only sometimes, spares a jump.
                kept_items[end] = element
                end += is_uncovered[element]
        if end == start and not (fits and may_help(rules, position)):
            states[position] = OUT
        else:
            sets[count] = position
            count += 1
            kept_starts[count] = end

    elements = _renumber(kept_items[:end], len(is_uncovered), len(rules.sides))
    sets = sets[:count]
    rest = Rest(
        kept_starts[: count + 1],
        kept_items[:end],
        _gathered(coverage.costs, sets),
        _gathered(coverage.weights, elements[: len(elements) - len(rules.sides)]),
        room,
        rules_left(rules, states, sets),
    )
    error = ROUNDING * ((len(is_uncovered) + 2) * covered + (len(states) + 2) * bonus_size)
    return rest, sets, elements, covered + bonus + error


@compiled
def _renumber(items: Unsigned, count: int, row_count: int) -> Ints:
    """Number the items, which are below `count`, without gaps.

    Returns their old numbers, and then the numbers from `count` on for the rows.
    """
    new_numbers = np.zeros(count + row_count, dtype=np.uint32)
    for item in items:
        new_numbers[item] = 1

    old_numbers = np.empty(count + row_count, dtype=np.int64)
    used = 0
    for item in range(count + row_count):
        if new_numbers[item] or item >= count:
            new_numbers[item] = used
            old_numbers[used] = item
            used += 1

    for at in range(len(items)):
        items[at] = new_numbers[items[at]]
    return old_numbers[:used]


def mean_free_holders(coverage: Coverage, node: Node) -> float:
    """How many of a `node`'s free sets hold an uncovered element of `coverage`, on average."""
    members = coverage.members
    count = len(coverage.weights)
    taken = members.places(np.flatnonzero(node.states == TAKEN))
    free = members.places(np.flatnonzero(node.states == FREE))
    holders = np.bincount(members.items[free], minlength=count)
    holders[members.items[taken]] = 0
    return float(holders.sum() / max(np.count_nonzero(holders), 1))


def rounded(coverage: Coverage, node: Node) -> Bools:
    """The `node`'s taken sets, and its free ones by their fractions while the budget lasts."""
    priorities = np.where(node.states == FREE, node.fractions, 2.0)
    allowed = np.flatnonzero((node.states != OUT) & (priorities > 0))
    order = allowed[np.argsort(-priorities[allowed], kind="stable")]
    is_chosen: Bools = node.states == TAKEN
    is_chosen[order[np.cumsum(coverage.costs[order]) <= coverage.limit]] = True
    return is_chosen
