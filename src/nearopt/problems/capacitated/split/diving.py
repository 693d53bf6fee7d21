"""Good plans from the relaxation: fix the sites that it is surest of, and ascend again."""

import math

import numpy as np

from nearopt.base.typing import Ints
from nearopt.problems.capacitated.split.ascent import Ascent, Effort
from nearopt.problems.capacitated.split.knapsacks import CLOSED, FREE, OPEN
from nearopt.problems.capacitated.split.nodes import Search

_EFFORT = Effort(rounds=1, iterations=80, least_gain=0, step=0.1)
_SURELY_OPEN = 0.95
_SURELY_CLOSED = 0.002
_BATCH = 0.12
"""This share of the open sites that are still in doubt is fixed in one step."""


def dive(search: Search, ascent: Ascent, states: Ints, rng: np.random.Generator | None) -> None:
    """Fix sites in batches until none is left, and offer the plans on the way to the incumbent.

    Args:
        search: The search.
        ascent: An ascent at the states.
        states: Where to start. They are left as they are.
        rng: If given, it adds noise to the order in which sites are opened.
    """
    incumbent = search.incumbent
    states = states.copy()
    while (free := np.flatnonzero(states == FREE)).size:
        shares = ascent.shares[free]
        scores = shares if rng is None else shares * rng.uniform(0.6, 1, len(free))
        doubtful = shares[shares < _SURELY_OPEN].sum()
        count = np.count_nonzero(shares >= _SURELY_OPEN) + math.ceil(_BATCH * doubtful)
        surest = free[np.argsort(-scores, kind="stable")[: max(count, 1)]]

        fixed = _with_fixed(search, states, surest, free[shares < _SURELY_CLOSED])
        if fixed is None:
            return
        states = fixed
        search.run.check()
        ascent = search.relaxation.ascend(
            states, ascent.multipliers, incumbent.cutoff, _EFFORT, search.run
        )
        if ascent.bound >= incumbent.cutoff:
            return
        search.try_rounding(ascent, states)


def _with_fixed(search: Search, states: Ints, to_open: Ints, to_close: Ints) -> Ints | None:
    """The states with the whole batch fixed if the rules allow, and else with its first site."""
    first = to_open[:1]
    nothing = to_open[:0]
    for opened, closed in [(to_open, to_close), (first, nothing), (nothing, first)]:
        trial = states.copy()
        trial[closed] = CLOSED
        trial[opened] = OPEN
        if search.rules.propagate(trial):
            return trial
    return None
