"""The steps of the exact method, from the greedy rule to the proof."""

import math
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.checks import number
from nearopt.base.run import Run
from nearopt.base.typing import Ints
from nearopt.core.algorithm import Outcome
from nearopt.problems.dispersion.algorithms import spread
from nearopt.problems.dispersion.data import Gaps
from nearopt.problems.dispersion.exact.bracket import Bracket
from nearopt.problems.dispersion.exact.cliques import covering_cliques
from nearopt.problems.dispersion.exact.clusters import Clusters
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
        parts = _start(bracket)
        try:
            if choices.amendment is None:
                Packer(bracket, parts, seed).close_gap()
            else:
                _bisect_with_solver(bracket, parts, seed)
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


def _bisect_with_solver(bracket: Bracket, parts: list[Ints], seed: int) -> None:
    """Ask a MIP solver, for one spacing after another, for k sites in clusters that keep it."""
    choices = bracket.choices
    if bracket.best is None:
        found = choices.any_in(choices.model()[0], bracket.run, seed)
        if found is None:
            bracket.cap(-math.inf)
        else:
            bracket.offer(found)
    if bracket.is_closed:
        return

    clusters = Clusters(bracket.gaps, parts, bracket.run)
    while not bracket.is_closed:
        bracket.run.check()
        middle = bracket.lower + (bracket.upper - bracket.lower) / 2
        spacing = min(middle, math.nextafter(bracket.upper, 0))
        clusters.narrow_to(spacing)

        found = _sites_without_conflict(bracket, clusters, spacing, seed)
        if found is None:
            bracket.cap(clusters.largest_within(spacing))
            continue
        bracket.offer(found)
        _, costs = bracket.gaps.neighbours(np.array(found))
        too_near = np.array(found)[costs <= spacing]
        clusters.split(
            [
                cluster
                for cluster, sites in enumerate(clusters.members)
                if len(sites) > 1 and np.isin(sites, too_near).any()
            ]
        )


def _sites_without_conflict(
    bracket: Bracket, clusters: Clusters, spacing: float, seed: int
) -> list[int] | None:
    """k sites that keep the added rows, no two of whose clusters conflict, or None if none do."""
    model, opened = bracket.choices.model()
    used = model.add_variables("used", len(clusters), binary=True)
    numbers = np.arange(len(clusters))
    owners = np.repeat(numbers, [len(sites) for sites in clusters.members])
    terms = [(owners, opened[np.concatenate(clusters.members)], 1), (numbers, used, -1)]
    model.add_rows("cluster", len(clusters), terms, lower=0, upper=0)

    cliques = covering_cliques(clusters.conflicts(spacing))
    rows, members = np.nonzero(cliques)
    model.add_rows("clique", len(cliques), [(rows, used[members], 1)], upper=1)
    return bracket.choices.any_in(model, bracket.run, seed)
