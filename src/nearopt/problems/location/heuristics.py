"""The published combinatorial algorithms, as published: none has a clean-up added."""

import numpy as np

from nearopt.base.checks import whole_number
from nearopt.base.run import Run
from nearopt.base.typing import Bools
from nearopt.core.algorithm import Outcome
from nearopt.problems.location import offers
from nearopt.problems.location.adding import add_greedily
from nearopt.problems.location.data import SiteProblem
from nearopt.problems.location.instance import Instance
from nearopt.problems.location.swaps import descend, random_start

ARYA = (
    "Arya, Garg, Khandekar, Meyerson, Munagala and Pandit, "
    "Local Search Heuristics for k-Median and Facility Location Problems, 2004"
)
_MYZ_SCALING = 1.504


def greedy_medians(problem: SiteProblem, *, run: Run) -> Outcome:
    """Open the site that lowers the cost most, k times."""
    instance = problem.instance
    is_open = instance.required.copy()
    return outcome(instance, is_open, add_greedily(instance, is_open, run))


def local_search(
    problem: SiteProblem, rng: np.random.Generator, *, run: Run, starts: int = 1
) -> Outcome:
    """From a random start, make improving moves until there is none; so many times."""
    instance, found, finished = problem.instance, list[Bools](), True
    while finished and len(found) < whole_number("starts", starts, 1):
        found.append(is_open := random_start(instance, rng))
        finished = descend(instance, is_open, rng.permutation(len(is_open)), run)
        finished &= len(found) == starts or not run.expired
    return outcome(instance, found[0] if starts == 1 else min(found, key=instance.total), finished)


def greedy_stars(problem: SiteProblem, *, run: Run) -> Outcome:
    """Set cover's greedy rule, over all stars of one site and some clients."""
    instance = Instance.of(problem.siting, merge_clients=False)  # it counts the clients
    openings = offers.raise_offers(instance, offers.STARS, run)
    return outcome(instance, openings.rank > 0, openings.finished)


def primal_dual(problem: SiteProblem, *, run: Run) -> Outcome:
    """Raise the duals until sites are paid for, and keep sites that share no paying client."""
    instance = problem.instance
    openings = offers.raise_offers(instance, offers.FREEZE, run)
    return outcome(instance, offers.independent(instance, openings), openings.finished)


def jms(problem: SiteProblem, *, run: Run) -> Outcome:
    """Raise offers, with connected clients offering what they would save by switching."""
    instance = problem.instance
    openings = offers.raise_offers(instance, offers.SWITCH, run)
    return outcome(instance, openings.rank > 0, openings.finished)


def myz(problem: SiteProblem, *, run: Run) -> Outcome:
    """`jms` with opening costs scaled up, then greedy augmentation at the true costs."""
    instance = problem.instance
    openings = offers.raise_offers(instance, offers.SWITCH, run, _MYZ_SCALING)
    is_open = (openings.rank > 0) | instance.required
    return outcome(instance, is_open, openings.finished and add_greedily(instance, is_open, run))


def outcome(instance: Instance, is_open: Bools, finished: bool) -> Outcome:
    solution = instance.solution(is_open)
    if instance.penalty < np.inf and instance.total(is_open | instance.required) == np.inf:
        return Outcome(
            reason="the sites it chose do not reach every client", unfinished=not finished
        )
    return Outcome.of(solution, finished)
