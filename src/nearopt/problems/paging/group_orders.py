"""The dissertation's twelve orders of cells for several users."""

from collections.abc import Callable

import numpy as np

from nearopt.base.run import Run
from nearopt.base.typing import Floats, Ints
from nearopt.problems.paging.ordered import TIE, by_ratio

Score = Callable[[Floats], Floats]


def _all_there(shares: Floats) -> Floats:
    """Up to a factor, so that many users do not make it underflow."""
    with np.errstate(divide="ignore"):
        logs = np.log(shares).sum(axis=0)
    if len(shares) > 20 and np.isfinite(logs).any():
        return np.asarray(np.exp(logs - logs.max()))
    return np.asarray(shares.prod(axis=0))


def _any_there(shares: Floats) -> Floats:
    with np.errstate(divide="ignore"):
        return np.asarray(-np.expm1(np.log1p(-shares).sum(axis=0)))


SCORES: dict[str, tuple[Score, str]] = {
    "x": (_all_there, "the chance that all users are there"),
    "y": (_any_there, "the chance that any user is there"),
    "z": (lambda shares: shares.max(axis=0, initial=0.0), "the greatest chance of one user"),
    "s": (lambda shares: shares.sum(axis=0), "the expected number of users"),
}


def fixed(shares: Floats, costs: Floats, score: Score, run: Run) -> Ints:
    return by_ratio(score(shares), costs)


def best_first(shares: Floats, costs: Floats, score: Score, run: Run) -> Ints:
    return _one_at_a_time(shares, costs, score, True, run)


def worst_last(shares: Floats, costs: Floats, score: Score, run: Run) -> Ints:
    return _one_at_a_time(shares, costs, score, False, run)[::-1]


def _one_at_a_time(shares: Floats, costs: Floats, score: Score, best: bool, run: Run) -> Ints:
    """After each pick, scale the users' chances to the cells that are left, and score again."""
    left = np.arange(len(costs))
    picked: list[int] = []
    while len(left):
        if len(picked) % 50 == 49:
            run.check()
        totals = shares[:, left].sum(axis=1, keepdims=True)
        possible = totals[:, 0] > 0
        scores = score(shares[possible][:, left] / totals[possible])
        ratios = np.divide(
            scores, costs[left], out=np.full(len(left), np.inf), where=costs[left] > 0
        )
        tied = ratios >= ratios.max() * (1 - TIE) if best else ratios <= ratios.min() * (1 + TIE)
        at = np.flatnonzero(tied)[0 if best else -1]
        picked.append(left[at])
        left = np.delete(left, at)
    return np.array(picked)


MANNERS = {"": fixed, "best-first-": best_first, "worst-last-": worst_last}
