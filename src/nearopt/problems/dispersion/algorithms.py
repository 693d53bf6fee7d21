"""The greedy rule, with its guarantee."""

from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.run import Run
from nearopt.core.algorithm import Outcome
from nearopt.core.guarantee import Condition, Guarantee
from nearopt.problems.dispersion.data import Gaps
from nearopt.siting.choices import Choices

if TYPE_CHECKING:
    from nearopt.problems.dispersion.problem import Dispersion

RAVI = "Ravi, Rosenkrantz and Tayi, 1994"


def greedy(problem: "Dispersion", *, run: Run) -> Outcome:
    """Start from the farthest pair, and add the site farthest from those that are open."""
    sites = spread(problem.gaps, problem.choices, run)
    return Outcome.of(problem.choices.filled(sites), len(sites) == problem.k)


def spread(gaps: Gaps, choices: Choices, run: Run) -> list[int]:
    """The greedy rule's sites, in order. Required sites take the place of the first pair.

    They are fewer than k if the time runs out.
    """
    allowed = np.flatnonzero(choices.allowed)
    sites: list[int] = np.flatnonzero(choices.required).tolist()
    if not sites:
        sites = list(gaps.farthest_pair(allowed)[:2])

    to_open = np.full(len(allowed), np.inf)

    def take_note_of(site: int) -> None:
        np.minimum(to_open, gaps.between([site], allowed)[0], out=to_open)
        to_open[np.searchsorted(allowed, site)] = -np.inf

    for site in sites:
        take_note_of(site)
    while len(sites) < choices.k and not run.expired:
        sites.append(int(allowed[np.argmax(to_open)]))
        take_note_of(sites[-1])
    return sites


def _is_metric(problem: "Dispersion") -> bool | str:
    return problem.metric_fault or True


GREEDY_RATIO = Guarantee(0.5, conditions=[Condition("metric costs", _is_metric)])
