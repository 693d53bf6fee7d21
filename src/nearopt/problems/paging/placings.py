"""For one guess of the approximation scheme, the choices of where cells are large."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Bools, Floats, Ints
from nearopt.problems.paging.guesses import SLACK, Guess
from nearopt.toolbox.compiled import SLICE, compiled_in_place


class _Walk(NamedTuple):
    shares: Floats
    costs: Floats
    limits: Floats
    chances: Floats
    fits: Bools
    is_large: Bools
    undecided: Ints
    choices: Ints
    """For each of those: a round where it is large, or 0 for any where it is small."""
    allowed: Bools
    loads: Floats


def placings(
    shares: Floats, costs: Floats, guess: Guess, is_large: Bools, run: Run
) -> Iterator[Bools]:
    """The rounds allowed to each cell, wherever the LP might then be feasible. In ratio order."""
    limits, chances = guess.round_costs * SLACK, guess.chances * SLACK
    fits = (costs[:, None] <= limits) & (shares[:, None] <= chances)
    undecided = np.argsort(-shares * costs)
    undecided = undecided[np.count_nonzero((is_large & fits)[undecided], axis=1) > 0]
    choices, loads = np.full(len(undecided), -1), np.empty((3, len(limits)))
    walk = _Walk(
        shares, costs, limits, chances, fits, is_large, undecided, choices, fits.copy(), loads
    )
    depth = 0 if _could_work(walk) else -1
    while depth >= 0:
        if depth == len(undecided):
            yield walk.allowed
            depth -= 1
        depth = _advance(walk, depth, SLICE // (3 * fits.size))
        run.check()


@compiled_in_place
def _advance(walk: _Walk, depth: int, steps: int) -> int:
    """Go on depth first, until all cells are decided, all is tried or the steps run out."""
    rounds = len(walk.limits)
    while 0 <= depth < len(walk.undecided) and steps >= 0:
        cell, choice, steps = walk.undecided[depth], walk.choices[depth] + 1, steps - 1
        for turn in range(rounds):
            is_chosen = turn == choice if walk.is_large[cell, turn] else choice == 0
            walk.allowed[cell, turn] = walk.fits[cell, turn] and (is_chosen or choice == rounds)
        walk.choices[depth] = -1 if choice == rounds else choice
        depth += -1 if choice == rounds else int(_could_work(walk))
    return depth


@compiled_in_place
def _could_work(walk: _Walk) -> bool:
    """What the LP needs: each round, each beginning and each end can hold its cells."""
    rounds = len(walk.limits)
    only, ending, starting = walk.loads[0], walk.loads[1], walk.loads[2]
    only[:], ending[:], starting[:] = 0.0, 0.0, 0.0
    for cell, cost in enumerate(walk.costs):
        first, last = _span(walk, cell)
        if last < 0:
            return False
        only[first] += cost * (first == last)
        ending[last] += cost
        starting[first] += cost
    late = 0.0
    for turn in range(rounds - 1, -1, -1):
        late += walk.limits[turn] - starting[turn]
        if only[turn] > walk.limits[turn] or late < 0:
            return False
    spare = 0.0
    for turn in range(1, rounds):
        spare += walk.limits[turn - 1] - ending[turn - 1]
        room, going = spare, 0.0
        for cell, cost in enumerate(walk.costs):
            first, last = _span(walk, cell)
            if first >= turn:
                going += walk.shares[cell]
            elif last >= turn and cost > 0:
                going += walk.shares[cell] * max(0.0, 1 - room / cost)
                room = max(0.0, room - cost)
        if spare < 0 or going > walk.chances[turn]:
            return False
    return True


@compiled_in_place
def _span(walk: _Walk, cell: int) -> tuple[int, int]:
    first, last = len(walk.limits), -1
    for turn in range(len(walk.limits)):
        if walk.allowed[cell, turn]:
            first, last = min(first, turn), turn
    return first, last
