"""The best rounds for cells in a given order."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from nearopt.base.limits import require_memory
from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.toolbox.compiled import SLICE
from nearopt.toolbox.monge import Lines, row_minima

Plan = tuple[tuple[int, ...], ...]

TIE = 1e-14
"""Ratios this near to each other differ only by rounding."""


class Curve(NamedTuple):
    """After each number of cells, from none to all: their cost, and the chance of going on."""

    spent: Floats
    going: Floats


def by_ratio(values: Floats, costs: Floats) -> Ints:
    """The cells by falling value per cost, free ones first. Ties keep their order."""
    with np.errstate(over="ignore"):
        ratios = np.divide(values, costs, out=np.full(len(costs), np.inf), where=costs > 0)
    order = np.argsort(-ratios)
    ratios = ratios[order]
    is_lower = ratios[1:] < ratios[:-1] * (1 - TIE)
    if is_lower.all():
        return order
    keys: Ints = np.append(0, np.cumsum(is_lower)) * len(order) + order
    return np.sort(keys) % len(order)


def going_on(remaining: Floats, need: int) -> Floats:
    """The chance that fewer than `need` users are found, from each user's chance of not being."""
    if need == 1:
        return np.asarray(remaining.prod(axis=0))
    exactly = np.zeros((need, *remaining.shape[1:]))
    exactly[0] = 1.0
    for missed in remaining:
        exactly[1:] = exactly[1:] * missed + exactly[:-1] * (1 - missed)
        exactly[0] *= missed
    return np.asarray(exactly.sum(axis=0))


def curve_of(probabilities: Floats, costs: Floats, need: int, order: Ints) -> Curve:
    remaining = np.zeros((len(probabilities), len(order) + 1))
    # From the end, so that a small remainder keeps its digits.
    np.cumsum(probabilities[:, order[::-1]], axis=1, out=remaining[:, -2::-1])
    going = np.minimum.accumulate(going_on(np.minimum(remaining, 1.0), need))
    return Curve(np.append(0, np.cumsum(costs[order])), going)


def sequential_cost(curve: Curve) -> float:
    return float(np.diff(curve.spent) @ curve.going[:-1])


def best_cuts(
    curve: Curve, rounds: int, run: Run, method: str = "speedup"
) -> tuple[list[int], float]:
    """Where the rounds end, and their cost. Every round gets a cell, which never costs more."""
    cells = len(curve.spent) - 1
    rounds = min(rounds, cells)
    width = cells - rounds + 1
    require_memory(
        4.0 * rounds * width, f"a table of {rounds:,} rounds by {cells:,} cells", "use fewer rounds"
    )
    least, ends, choices = curve.spent[1 : width + 1], np.arange(1, width + 1), []
    if width == 1:
        return list(range(1, cells + 1)), sequential_cost(curve)
    for done in range(1, rounds):
        least, columns = _one_more_round(curve, least, done, ends, method, run)
        choices.append(columns)
    cuts, at = [cells], width - 1
    for done in range(rounds - 1, 0, -1):
        at = int(choices[done - 1][at])
        cuts.append(done + at)
    return cuts[::-1], float(least[-1])


def costs_by_rounds(curve: Curve, most: int, run: Run) -> list[float]:
    """The least cost in 1, 2, ... rounds: each is on the way to the next."""
    least = curve.spent[1:]
    costs = [float(least[-1])]
    for done in range(1, min(most, len(least))):
        least, _ = _one_more_round(
            curve, least[:-1], done, np.arange(1, len(least)), "speedup", run
        )
        costs.append(float(least[-1]))
    return costs + costs[-1:] * (most - len(costs))


def _one_more_round(
    curve: Curve, least: Floats, done: int, ends: Ints, method: str, run: Run
) -> tuple[Floats, Ints]:
    if done * len(least) > SLICE // 10 or done > 1000:
        run.check()
    before, after = slice(done, done + len(least)), slice(done + 1, done + 1 + len(least))
    going = curve.going[before]
    return row_minima(
        Lines(least - curve.spent[before] * going, going, curve.spent[after], ends), method, run
    )


def plan_of(order: Ints, cuts: list[int]) -> Plan:
    return tuple(
        tuple(np.sort(order[start:end]).tolist())
        for start, end in pairwise([0, *cuts])
        if end > start
    )


def plan_from(round_of: Ints) -> Plan:
    """From each cell's round."""
    return plan_of(np.argsort(round_of, kind="stable"), np.cumsum(np.bincount(round_of)).tolist())
