"""The radius model (Elloumi 2010) on any lists of near sites, complete or cut short."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from nearopt.base.typing import Floats, Ints
from nearopt.modeling.model import Model


class SortedPairs(NamedTuple):
    """Sorted by client, and then by cost."""

    clients: Ints
    columns: Ints
    """The model's column for opening the pair's site."""
    costs: Floats
    beyond: Floats
    """What each client pays if none of its listed sites is open; infinite if one must be."""


def add_radius_rows(
    model: Model,
    pairs: SortedPairs,
    weights: Floats,
    keys: Callable[[Ints, Floats], Sequence[Any]] = lambda clients, _: range(len(clients)),
) -> None:
    """Add a variable "farther" for each client and distinct cost: no open site is that near.

    A client pays its least cost, and the step up to the next for each radius that it passes.
    """
    clients, costs = pairs.clients, pairs.costs
    starts_level = np.ones(len(clients), dtype=bool)
    starts_level[1:] = (clients[1:] != clients[:-1]) | (costs[1:] != costs[:-1])
    owner, radius = clients[starts_level], costs[starts_level]
    first, last = np.diff(owner, prepend=-1) != 0, np.diff(owner, append=-1) != 0
    next_radius = np.where(last, pairs.beyond[owner], np.roll(radius, -1))
    passable = np.flatnonzero(next_radius < np.inf)
    farther = model.add_variables(
        "farther",
        keys(owner[passable], radius[passable]),
        upper=1,
        cost=(next_radius - radius)[passable] * weights[owner[passable]],
    )
    inner = ~last[passable]
    terms = [
        (np.cumsum(starts_level) - 1, pairs.columns, 1),
        (passable, farther, 1),
        (passable[inner] + 1, farther[inner], -1),
    ]
    model.add_rows("radius", keys(owner, radius), terms, lower=first)
    least = pairs.beyond.copy()
    least[owner[first]] = radius[first]
    stranded = np.flatnonzero(least == np.inf)
    if stranded.size:
        model.add_rows("reach", keys(stranded, least[stranded]), [], lower=1)
    model.offset += float(np.where(least < np.inf, least, 0.0) @ weights)
