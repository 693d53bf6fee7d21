"""The model of the dispersion problem."""

from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.typing import Floats, Ints
from nearopt.modeling.blocks import Keys
from nearopt.modeling.builder import Deferred
from nearopt.modeling.model import Model
from nearopt.modeling.store import Term

if TYPE_CHECKING:
    from nearopt.problems.dispersion.problem import Dispersion

_BYTES_PER_PAIR = 900
"""For the model, and the copies of it that a solver makes."""
_FINEST_SHARE = 1e-6
"""A cost below this share of M would be lost in a row beside it, so levels are used instead."""
FEW_SITES = 70
"""With more sites, the blocks about their pairs are built only when they are needed."""


def big_m(problem: "Dispersion") -> Model:
    """Build Kuby's model: two open sites hold the spacing down to their cost.

    Args:
        problem: The instance.

    Returns:
        A model with the variables "open" and "spacing", and the rows "count", "apart" and "order".
    """
    sites = len(problem.sites)
    if sites <= FEW_SITES:
        return _whole_big_m(problem)

    # Rules about the sites alone go to the exact method, which has no use for the large blocks.
    outline, _ = problem.choices.model("max", problem.sites)
    rest = Deferred(
        partial(_whole_big_m, problem), ["spacing"], ["apart", "order"], size=sites**2 // 2
    )
    return outline.bind(problem, whole=_whole_blocks(problem))._defer(rest)


def _whole_big_m(problem: "Dispersion") -> Model:
    sites = np.arange(len(problem.sites))
    require_memory(
        _BYTES_PER_PAIR * len(sites) ** 2 / 2,
        f"a model of {len(sites):,} sites",
        'the algorithm "exact" does without one',
    )
    table = problem.gaps.between(sites, sites)
    largest = _most_spacing(table, problem.k)
    first, second = np.nonzero(np.triu(table < largest, 1))
    costs = table[first, second]
    keys = Keys((problem.sites, first), (problem.sites, second))

    model, opened = problem.choices.model("max", problem.sites)
    rows = np.arange(len(costs))
    if costs.min(initial=largest, where=costs > 0) >= _FINEST_SHARE * largest:
        spacing = model.add_variables("spacing", ["spacing"], upper=largest, cost=1)
        room = largest - costs
        terms: list[Term] = [(rows, opened[first], room), (rows, opened[second], room)]
        model.add_rows("apart", keys, [*terms, (rows, spacing, 1)], upper=largest + room)
        model.add_rows("order", 0, [], upper=0)
    else:
        exceeded = _add_levels(model, costs, largest)
        terms = [(rows, opened[first], 1), (rows, opened[second], 1), (rows, exceeded, 1)]
        model.add_rows("apart", keys, terms, upper=2)
    return model.bind(problem, whole=_whole_blocks(problem))


def _add_levels(model: Model, costs: Floats, largest: float) -> Ints:
    """Make the spacing the sum of the steps up from each distinct cost that it exceeds.

    Returns:
        For each of the costs, the column that says whether it is exceeded.
    """
    levels = np.union1d(costs, [0.0])
    steps = np.diff(levels, append=largest)
    exceeded = model.add_variables("spacing", levels.tolist(), binary=True, cost=steps)

    rows = np.arange(len(levels) - 1)
    terms = [(rows, exceeded[1:], 1), (rows, exceeded[:-1], -1)]
    model.add_rows("order", levels[1:].tolist(), terms, upper=0)
    return exceeded[np.searchsorted(levels, costs)]


def _most_spacing(table: Floats, k: int) -> float:
    """A small M. If the sites are put in k - 1 groups, two of any k sites share a group."""
    group = np.zeros(len(table), dtype=np.int64)
    to_centre = table[0]
    for number in range(1, k - 1):
        to_next = table[np.argmax(to_centre)]
        group[to_next < to_centre] = number
        to_centre = np.minimum(to_centre, to_next)
    return float(table[group[:, None] == group].max())


def _whole_blocks(problem: "Dispersion") -> list[str]:
    return ["spacing"] if problem.objective_step else []
