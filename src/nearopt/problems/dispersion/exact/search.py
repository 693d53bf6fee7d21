"""The steps of the exact method, from the greedy rule to the proof."""

import math
from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.checks import number
from nearopt.base.run import OutOfTime, Run
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Outcome
from nearopt.problems.dispersion.algorithms import spread
from nearopt.problems.dispersion.data import Gaps
from nearopt.problems.dispersion.exact.amended import AmendedPacker
from nearopt.problems.dispersion.exact.bracket import Bracket
from nearopt.problems.dispersion.exact.packer import Packer
from nearopt.siting.choices import Choices, Undecided
from nearopt.siting.distances import Distances, row_blocks
from nearopt.toolbox.overtime import overtime

if TYPE_CHECKING:
    from nearopt.problems.dispersion.problem import Dispersion


def exact(problem: "Dispersion", *, run: Run, seed: int, gap: float = 0.0) -> Outcome:
    """Find the widest spacing, and prove it.

    Args:
        problem: The instance.
        run: The clock.
        seed: For the local search.
        gap: Stop once the bound is within this share of the objective.
    """
    return solve(problem.gaps, problem.choices, run=run, seed=seed, gap=number("gap", gap))


def solve(gaps: Gaps, choices: Choices, *, run: Run, seed: int, gap: float) -> Outcome:
    """Do what `exact` does, under rules that may hold a user's rows."""
    if cause := choices.wrong_count():
        return Outcome(infeasible=True, reason=cause)

    bracket = Bracket(gaps, choices, run, gap)
    every_choice = choices.listed(choices.k**2)
    if every_choice is not None:
        _try_all(bracket, every_choice)
    else:
        try:
            _search(bracket, seed)
        except Undecided as doubt:
            return Outcome(bracket.best, bound=bracket.upper, reason=str(doubt), unfinished=True)

    if bracket.upper == -math.inf:
        reason = f"no choice of k = {choices.k} sites keeps the added rows"
        return Outcome(infeasible=True, reason=reason)
    return Outcome(bracket.best, bound=bracket.upper)


def _try_all(bracket: Bracket, every_choice: Ints) -> None:
    sites, places = np.unique(every_choice, return_inverse=True)
    places = places.reshape(every_choice.shape)
    first, second = np.triu_indices(bracket.choices.k, 1)
    spacings = bracket.gaps.between(sites, sites)[places[:, first], places[:, second]].min(axis=1)
    for at in np.argsort(-spacings, kind="stable").tolist():
        if bracket.offer(every_choice[at].tolist()):
            break
    bracket.cap(bracket.lower)


def _start(bracket: Bracket) -> list[Ints]:
    """Run the greedy rule, and return the allowed sites in fewer than k parts, around its sites.

    Two open sites must share a part, so the widest part gives a bound.
    """
    gaps, choices = bracket.gaps, bracket.choices
    sites = spread(gaps, choices, overtime(bracket.run))
    bracket.offer(choices.filled(sites))

    allowed = np.flatnonzero(choices.allowed)
    centres = sites[: choices.k - 1]
    owners, reaches = [], []
    for rows in row_blocks((len(allowed), len(centres))):
        block = gaps.between(allowed[rows], centres)
        owners.append(block.argmin(axis=1))
        reaches.append(block.min(axis=1))
    owner = np.concatenate(owners)
    parts = [allowed[owner == centre] for centre in np.unique(owner)]

    if isinstance(gaps.table, Distances):
        bracket.cap(gaps.by_detour(2 * float(np.concatenate(reaches).max())))
    else:
        bracket.cap(max(gaps.farthest_pair(part)[2] for part in parts))
    bracket.cap(gaps.least(np.flatnonzero(choices.required)))
    return parts


def _search(bracket: Bracket, seed: int) -> None:
    choices = bracket.choices
    parts = _start(bracket)
    if bracket.best is None:
        found = choices.any_in(choices.model()[0], bracket.run, seed)
        if found is None:
            bracket.cap(-math.inf)
        else:
            bracket.offer(found)
    if bracket.is_closed:
        return

    if choices.amendment is None:
        Packer(bracket, parts, seed).close_gap()
        return
    search = AmendedPacker(bracket, parts, seed)
    search.improve()
    if not bracket.is_closed:
        _relax(bracket, seed)
    search.close_gap()


def _relax(bracket: Bracket, seed: int) -> None:
    """The search without the added rows is far faster, and gives a bound and perhaps a solution."""
    run = bracket.run.part(bracket.run.remaining / 2)
    relaxed = Bracket(bracket.gaps, replace(bracket.choices, amendment=None), run, gap=0.0)
    with suppress(OutOfTime, Undecided):
        _search(relaxed, seed)
    bracket.cap(relaxed.upper)
    if relaxed.best is not None:
        bracket.offer(relaxed.best)
