"""Each algorithm's entry function, with its guarantee, running time and source."""

import math
from typing import TYPE_CHECKING

import numpy as np

from nearopt.base.checks import number
from nearopt.base.run import Run
from nearopt.core.algorithm import Outcome
from nearopt.core.guarantee import Condition
from nearopt.problems.capacitated import by_splitting
from nearopt.problems.capacitated.exact import solve_exactly
from nearopt.problems.capacitated.explaining import explained

if TYPE_CHECKING:
    from nearopt.problems.capacitated.problem import CapacitatedLocation

AGGARWAL = (
    "Aggarwal, Louis, Bansal, Garg, Gupta, Gupta and Jain, A 3-Approximation Algorithm for the "
    "Facility Location Problem with Uniform Capacities, 2013"
)
BEASLEY = "Beasley, Lagrangean Heuristics for Location Problems, 1993"


def _has_few_pairs(problem: "CapacitatedLocation") -> bool:
    return math.prod(problem.shape) <= 200_000


FEW_PAIRS = Condition("at most 200,000 pairs", _has_few_pairs)


def exact(problem: "CapacitatedLocation", *, run: Run, seed: int = 0, gap: float = 0) -> Outcome:
    """Find the optimum. The time is exponential at worst.

    Args:
        problem: The instance.
        run: The clock, and where progress is reported.
        seed: For any randomness.
        gap: The search stops once its solution is proven to be within this share of the optimum.

    Returns:
        The best solution and a lower bound, or the proof that there is no solution.
    """
    gap = min(number("gap", gap), 1)
    return explained(problem, solve_exactly(problem, run=run, seed=seed, gap=gap))


def local_search(problem: "CapacitatedLocation", rng: np.random.Generator, *, run: Run) -> Outcome:
    """Add, drop or swap one site while that lowers the cost, as Kuehn and Hamburger (1963) did.

    Each choice of sites is judged by its best split service. With split demand, equal capacities,
    metric costs and no k, a local optimum costs at most 3 times the optimum (Aggarwal et al.,
    2013). With k only swaps are made. Where a client may not be split, each plan is rounded.

    Args:
        problem: The instance.
        rng: The source of the start.
        run: The clock, and where progress is reported.

    Returns:
        The solution, if one was found.
    """
    return by_splitting.local_search(problem.instance, rng, run)


def lagrangian(problem: "CapacitatedLocation", *, run: Run) -> Outcome:
    """Relax "each client is served", and turn the relaxation's sites into plans.

    This is the exact method for split demand without its branching. There is no guarantee in
    advance, but the bound says how good the solution is. An iteration takes time in proportion to
    the number of pairs at worst, and their number is capped.

    Args:
        problem: The instance.
        run: The clock, and where progress is reported.

    Returns:
        A solution if one was found, and a lower bound that is near the LP's or above it.
    """
    findings = by_splitting.Findings(problem.instance, run)
    return explained(problem, by_splitting.search(findings, np.random.default_rng(0), "root"))
