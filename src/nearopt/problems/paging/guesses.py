"""The approximation scheme's guesses of each round's cost and chance, by rising guessed cost.

The right guess is the optimum's own values, each rounded up to a power of 1 + `growth`. Only those
are left out that cannot be it.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.problems.paging.ordered import Curve

SLACK = 1 + 1e-9
"""Rounding error must not rule out the right guess."""


class Guess(NamedTuple):
    round_costs: Floats
    chances: Floats
    """That each round takes place. The first is 1."""

    @property
    def cost(self) -> float:
        return float(self.round_costs @ self.chances)


def by_rising_cost(
    shares: Floats, costs: Floats, curve: Curve, rounds: int, growth: float, run: Run
) -> Iterator[Guess]:
    """`curve` is that of the ratio order: no cells of some cost leave less than it shows."""
    total = float(curve.spent[-1])
    grids = _grid(costs, total, growth), _grid(shares, 1.0, growth)
    beyond = np.append(
        np.cumsum((np.diff(curve.spent) * (curve.going[:-1] + curve.going[1:]) / 2)[::-1])[::-1], 0
    )
    floor, ceiling = -1.0, max(float(beyond[0]), 1e-300)
    while floor < total * (1 + growth) * SLACK:
        ceiling *= 1 + growth / 2
        round_costs, chances = _up_to(ceiling, grids, curve, beyond, rounds, growth, run)
        guessed = (round_costs * chances).sum(axis=1)
        order = np.argsort(guessed, kind="stable")
        for at in order[(floor < guessed[order]) & (guessed[order] <= ceiling)]:
            yield Guess(round_costs[at], chances[at])
        floor = ceiling


def _grid(values: Floats, top: float, growth: float) -> Floats:
    steps = math.floor(
        (math.log(top) - math.log(values[values > 0].min())) / math.log1p(growth) + 1e-9
    )
    require_memory(8.0 * steps, f"a grid of {steps:,} guesses", "use a larger epsilon")
    grid = np.append(0, top * np.exp(-math.log1p(growth) * np.arange(steps, -1, -1)))
    if len(values) > 14:
        return grid
    # With so few cells, most powers are not what any set of them is rounded up to.
    sums = np.indices([2] * len(values)).reshape(len(values), -1).T @ values
    return grid[np.unique(np.searchsorted(grid, sums / (1 + 1e-10)))]


def _up_to(
    ceiling: float,
    grids: tuple[Floats, Floats],
    curve: Curve,
    beyond: Floats,
    rounds: int,
    growth: float,
    run: Run,
) -> tuple[Floats, Floats]:
    """A row for each guess that may cost at most the ceiling, built round by round."""
    (cost_grid, chance_grid), total = grids, curve.spent[-1]
    round_costs, chances = np.zeros((1, 0)), np.ones((1, 1))
    for turn in range(rounds):
        run.check()
        spent, is_last = round_costs.sum(axis=1), turn == rounds - 1
        # Cells that cost nothing can go in the first round, so no other need cost nothing.
        least = (
            np.maximum(total / SLACK - spent, 0)
            if is_last
            else np.where(spent * SLACK < total, cost_grid[min(turn, 1)], 0)
        )
        most = np.where(chances[:, -1] > 0, total * (1 + growth) * SLACK - spent, total)
        rows, values = _between(cost_grid, least, most)
        round_costs, chances = np.column_stack([round_costs[rows], values]), chances[rows]
        spent, so_far = spent[rows] + values, (round_costs * chances).sum(axis=1)
        at = np.searchsorted(curve.spent, spent * SLACK).clip(max=len(beyond) - 1)
        going = np.interp(spent * SLACK, curve.spent, curve.going) / SLACK
        rest = (
            beyond[at]
            + np.maximum(curve.spent[at] - spent * SLACK, 0) * (going + curve.going[at]) / 2
        )
        kept = (so_far + rest <= ceiling * SLACK) & (
            (values > 0) | (chances[:, -1] == 0) | (turn == 0)
        )
        round_costs, chances = round_costs[kept], chances[kept]
        if not is_last:
            most = chances[:, -1]
            if turn == rounds - 2:
                most = np.minimum(
                    most,
                    (ceiling * SLACK - so_far[kept])
                    / np.maximum(total / SLACK - spent[kept], 1e-30 * total),
                )
            rows, values = _between(chance_grid, going[kept], most)
            round_costs, chances = round_costs[rows], np.column_stack([chances[rows], values])
    return round_costs, chances


def _between(grid: Floats, least: Floats, most: Floats) -> tuple[Ints, Floats]:
    """Each row with each grid value in its range."""
    first = np.searchsorted(grid, least)
    counts = np.maximum(np.searchsorted(grid, most, "right") - first, 0)
    require_memory(
        1000.0 * counts.sum(), f"{counts.sum():,} guesses", "use a larger epsilon or fewer rounds"
    )
    rows = np.repeat(np.arange(len(counts)), counts)
    return rows, grid[np.arange(len(rows)) - (np.cumsum(counts) - counts - first)[rows]]
